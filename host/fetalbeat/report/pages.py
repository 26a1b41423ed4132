"""Lays out the report: the first strip with the summary, then as many strips a page as fit."""

import io
import threading
from datetime import timedelta
from math import ceil
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages

from fetalbeat.ctg import words
from fetalbeat.ctg.grid import Grid
from fetalbeat.plots.palette import FAINT_INK
from fetalbeat.report import panels, strips
from fetalbeat.report.chart import Chart
from fetalbeat.report.legend import draw_legend
from fetalbeat.report.sheet import Sheet
from fetalbeat.safe_text import printable
from fetalbeat.version import __version__

STRIP_TOPS_CM = (1.8, 10.9)

# A user's matplotlibrc could crop the page or send names to LaTeX. TrueType keeps text searchable.
_STYLE: list[str | dict[str, Any]] = ["default", {"pdf.fonttype": 42}]
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def render_pages(chart: Chart, paper_cm: tuple[float, float], grid: Grid) -> bytes:
    """Return the PDF."""
    cut = strips.Strips(chart, grid)
    a_page = 1 if chart.has_lower_strip else 2
    pages = 1 + ceil((cut.count - 1) / a_page)
    left = (paper_cm[0] - strips.WIDTH_CM) / 2
    output = io.BytesIO()
    metadata = {
        "Title": f"Cardiotocogram of {printable(chart.name)}",
        "Creator": f"fetalbeat {__version__}",
    }
    with (
        _ONE_AT_A_TIME,
        matplotlib.style.context(_STYLE),
        PdfPages(output, metadata=metadata) as pdf,
    ):
        for page in range(pages):
            sheet = Sheet(*paper_cm)
            _heading(sheet, left, chart, grid)
            numbers = range(max(0, a_page * (page - 1) + 1), min(a_page * page + 1, cut.count))
            for number, top in zip(numbers, STRIP_TOPS_CM, strict=False):
                cut.draw(sheet, number, left, top)
            below = STRIP_TOPS_CM[0] + cut.height_cm + 0.6
            if page == 0:
                panels.draw_summary(sheet, left, below, chart)
            elif a_page == 1:
                panels.draw_events(sheet, left, below, chart.summary, *cut.extent_s(page))
            draw_legend(sheet, left, sheet.height_cm - 1.27, chart)
            _footer(sheet, left, f"fetalbeat {__version__}, page {page + 1} of {pages}")
            pdf.savefig(sheet.figure)
    return output.getvalue()


def _heading(sheet: Sheet, left: float, chart: Chart, grid: Grid) -> None:
    y, right = 1.1, left + strips.WIDTH_CM
    scale = (
        f"{words.duration(chart.end_s - chart.start_s)}; {grid.title} grid, "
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
