"""Lays out the report: cautions, a strip and the summary; more strips; then what had no room."""

import io
import threading
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages

from fetalbeat.ctg import words
from fetalbeat.ctg.grid import Grid
from fetalbeat.ctg.rate_trace import duration
from fetalbeat.plots.palette import FAINT_INK
from fetalbeat.report import panels, strips
from fetalbeat.report.chart import Chart
from fetalbeat.report.legend import draw_legend
from fetalbeat.report.sheet import Sheet
from fetalbeat.safe_text import printable
from fetalbeat.version import __version__

STRIP_TOPS_CM = (1.8, 10.9)
FIRST_PAGE_CAUTIONS, MOST_CAUTIONS = 4, 24
_CAUTIONS_TOP_CM, _LEGEND_CM = 1.35, 1.27

# A user's matplotlibrc could crop the page or send names to LaTeX. TrueType keeps text searchable.
_STYLE: list[str | dict[str, Any]] = ["default", {"pdf.fonttype": 42}]
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def render_pages(chart: Chart, paper_cm: tuple[float, float], grid: Grid) -> bytes:
    """Return the PDF."""
    left = (paper_cm[0] - strips.WIDTH_CM) / 2
    layout = _Layout(chart, grid, left, paper_cm[1])
    made = f"fetalbeat {__version__}, engine: {chart.engine}"
    made += f", SHA-256 {chart.source_sha256[:12]}" if chart.source_sha256 else ""
    output = io.BytesIO()
    metadata = {
        "Title": f"Cardiotocogram of {printable(chart.name)}",
        "Creator": f"fetalbeat {__version__}",
        "Subject": printable(chart.settings_line),
    }
    with (
        _ONE_AT_A_TIME,
        matplotlib.style.context(_STYLE),
        PdfPages(output, metadata=metadata) as pdf,
    ):
        for page, draw in enumerate(layout.pages, 1):
            sheet = Sheet(*paper_cm)
            _heading(sheet, left, chart, grid)
            draw(sheet)
            _footer(sheet, left, f"{made}, page {page} of {len(layout.pages)}")
            pdf.savefig(sheet.figure)
    return output.getvalue()


class _Layout:
    def __init__(self, chart: Chart, grid: Grid, left: float, height_cm: float) -> None:
        self.chart, self.left, self.strips = chart, left, strips.Strips(chart, grid)
        self.legend_y = height_cm - _LEGEND_CM
        lines = min(len(chart.cautions), FIRST_PAGE_CAUTIONS)
        self.first_top = STRIP_TOPS_CM[0] + panels.CAUTION_CM * lines + 0.15 * bool(lines)
        self.summary_top = self.first_top + self.strips.height_cm + 0.6
        self.room_cm = self.legend_y - 0.4 - self.summary_top
        self.ecg_later = chart.has_ecg and self.room_cm < panels.ROOM_WITH_ECG_CM

        self.a_page = 1 if chart.has_lower_strip else 2
        self.pages: list[Callable[[Sheet], None]] = [self._first]
        self.pages += [partial(self._later, n) for n in range(1, self.strips.count, self.a_page)]
        more = self.ecg_later or len(chart.cautions) > lines
        self.pages += [partial(self._last, n) for n in range(max(len(chart.others), more))]

    def _first(self, sheet: Sheet) -> None:
        chart, left = self.chart, self.left
        panels.draw_cautions(sheet, left, _CAUTIONS_TOP_CM, chart.cautions, FIRST_PAGE_CAUTIONS)
        self.strips.draw(sheet, 0, left, self.first_top)
        panels.draw_summary(sheet, left, self.summary_top, self.room_cm, chart)
        draw_legend(sheet, left, self.legend_y, chart)

    def _later(self, first: int, sheet: Sheet) -> None:
        for number, top in zip(
            range(first, self.strips.count), STRIP_TOPS_CM[: self.a_page], strict=False
        ):
            self.strips.draw(sheet, number, self.left, top)
        if self.a_page == 1:
            top = STRIP_TOPS_CM[0] + self.strips.height_cm + 0.6
            panels.draw_events(
                sheet, self.left, top, self.chart.summary, *self.strips.extent_s(first)
            )
        draw_legend(sheet, self.left, self.legend_y, self.chart)

    def _last(self, number: int, sheet: Sheet) -> None:
        chart, left = self.chart, self.left
        cautions = [] if number else chart.cautions[:MOST_CAUTIONS]
        top = 2.3 + panels.draw_cautions(sheet, left, _CAUTIONS_TOP_CM, cautions, MOST_CAUTIONS)
        if chart.others:
            panels.draw_other_fetus(
                sheet, left, top, chart.summary.other_fetuses[number], number + 2
            )
        elif self.ecg_later:
            panels.draw_ecg(sheet, left, top, chart)


def _heading(sheet: Sheet, left: float, chart: Chart, grid: Grid) -> None:
    y, right = 1.1, left + strips.WIDTH_CM
    scale = (
        f"{duration(chart.end_s - chart.start_s)}; {grid.title} grid, "
        f"{grid.cm_per_minute} cm/min, {grid.bpm_per_cm} bpm/cm; print at 100%"
    )
    if chart.started_at:
        start = chart.started_at + timedelta(seconds=chart.start_s)
        scale = f"From {start:%Y-%m-%d %H:%M:%S %Z}".rstrip() + f", {scale}"
    right -= sheet.text(right, y, scale, 8, FAINT_INK, align="right") + 0.5
    left += sheet.text(left, y, "Cardiotocogram", 14, bold=True) + 0.4
    sheet.text(left, y, chart.name, 12, width_cm=right - left)


def _footer(sheet: Sheet, left: float, page: str) -> None:
    y = sheet.height_cm - 0.6
    sheet.text(left, y, words.DISCLAIMER, 7, bold=True)
    sheet.text(left + strips.WIDTH_CM, y, page, 7, FAINT_INK, align="right")
