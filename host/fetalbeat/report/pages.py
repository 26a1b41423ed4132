"""Lays out the report: the first strip with the summary, then two strips a page."""

import io
import threading
from collections.abc import Sequence
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages

from fetalbeat.ctg import words
from fetalbeat.ctg.grid import NORMAL_BPM, Grid
from fetalbeat.ctg.summary import ABSENT, TOO_SHORT
from fetalbeat.plots.palette import BAND, BOLD_LINE, FAINT_INK, FETAL, INK, MATERNAL
from fetalbeat.report import ecg_sample, strips
from fetalbeat.report.chart import Chart
from fetalbeat.report.sheet import Sheet
from fetalbeat.safe_text import printable
from fetalbeat.version import __version__

STRIP_TOPS_CM = (2.05, 11.1)
PANEL_TOP_CM = 11.35
SUMMARY_WIDTH_CM = 13.0
MAX_SETTINGS = 6

# A user's matplotlibrc could crop the page or send names to LaTeX. TrueType keeps text searchable.
_STYLE: list[str | dict[str, Any]] = ["default", {"pdf.fonttype": 42}]
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def render_pages(chart: Chart, paper_cm: tuple[float, float], grid: Grid) -> bytes:
    """Return the PDF."""
    cut = strips.Strips(chart, grid)
    pages = 1 + cut.count // 2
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
            numbers = [0] if page == 0 else range(2 * page - 1, min(2 * page + 1, cut.count))
            for number, top in zip(numbers, STRIP_TOPS_CM, strict=False):
                cut.draw(sheet, number, left, top)
            if page == 0:
                _summary(sheet, left, chart)
                _ecg_and_settings(sheet, left + strips.WIDTH_CM - ecg_sample.WIDTH_CM, chart)
            _legend(sheet, left)
            _footer(sheet, left, f"fetalbeat {__version__}, page {page + 1} of {pages}")
            pdf.savefig(sheet.figure)
    return output.getvalue()


def _heading(sheet: Sheet, left: float, chart: Chart, grid: Grid) -> None:
    y, right = 1.25, left + strips.WIDTH_CM
    scale = (
        f"{words.duration(chart.end_s - chart.start_s)}; {grid.title} grid, "
        f"{grid.cm_per_minute} cm/min, {grid.bpm_per_cm} bpm/cm; print at 100%"
    )
    right -= sheet.text(right, y, scale, 8, FAINT_INK, align="right") + 0.5
    left += sheet.text(left, y, "Cardiotocogram", 14, bold=True) + 0.4
    sheet.text(left, y, chart.name, 12, width_cm=right - left)


def _legend(sheet: Sheet, x: float) -> None:
    y = sheet.height_cm - 1.05
    middle = y - 0.085
    for name, colour, width_pt, shape in (
        ("Fetus", FETAL, strips.FETAL_PT, ecg_sample.FETAL_SHAPE),
        ("Mother", MATERNAL, strips.MATERNAL_PT, ecg_sample.MATERNAL_SHAPE),
    ):
        sheet.line([x, x + 0.5], [middle, middle], colour, width_pt)
        sheet.symbols(x + 0.68, middle, shape, colour, 3.5)
        x += 1.4 + sheet.text(x + 0.85, y, name, 7)
    sheet.fill(x, middle - 0.13, x + 0.5, middle + 0.13, BAND)
    x += 1.15 + sheet.text(x + 0.6, y, "{}-{} bpm".format(*NORMAL_BPM), 7)
    for sign, meaning in (
        ("A", "acceleration"),
        ("D", "deceleration"),
        ("?", "coincides with the mother"),
        ("◆", "event"),
    ):
        sheet.text(x, y, sign, 7, bold=True)
        x += 0.85 + sheet.text(x + 0.3, y, meaning, 7)
    sheet.text(x, y, "Heart rates only: no contraction trace.", 7, FAINT_INK)


def _footer(sheet: Sheet, left: float, page: str) -> None:
    y = sheet.height_cm - 0.65
    sheet.text(left, y, words.DISCLAIMER, 7, bold=True)
    sheet.text(left + strips.WIDTH_CM, y, page, 7, FAINT_INK, align="right")


def _title(sheet: Sheet, left: float, y: float, width_cm: float, title: str) -> float:
    """Start a section, and return where its rule lies."""
    sheet.text(left, y, title, 9, bold=True)
    sheet.line([left, left + width_cm], [y + 0.17] * 2, BOLD_LINE, 0.45)
    return y + 0.17


def _table(sheet: Sheet, left: float, y: float, rows: Sequence[words.Row]) -> float:
    for name, value, remark in rows:
        y += 0.5
        known = value not in (TOO_SHORT, ABSENT)
        sheet.text(left, y, name, 8.5)
        sheet.text(left + 4.4, y, value, 8.5, INK if known else FAINT_INK, bold=known)
        sheet.text(left + 7.5, y, remark, 8, FAINT_INK)
    return y


def _summary(sheet: Sheet, left: float, chart: Chart) -> None:
    y = _title(sheet, left, PANEL_TOP_CM, SUMMARY_WIDTH_CM, "Summary of the whole record")
    y = _table(sheet, left, y, words.measures(chart.summary))
    y = _title(sheet, left, y + 0.85, SUMMARY_WIDTH_CM, "FIGO 2015 terms")
    _table(sheet, left, y, words.terms(chart.summary))


def _ecg_and_settings(sheet: Sheet, left: float, chart: Chart) -> None:
    y = _title(sheet, left, PANEL_TOP_CM, ecg_sample.WIDTH_CM, "Sample of the ECG")
    for sample in chart.ecg[:2]:
        ecg_sample.draw_ecg(sheet, left, y + 0.5, sample, chart)
        y += 0.5 + ecg_sample.HEIGHT_CM
    if not chart.ecg:
        y += 0.5
        sheet.text(left, y, "None is available.", 8, FAINT_INK)
    y = _title(sheet, left, y + 0.6, ecg_sample.WIDTH_CM, "Settings")
    for name, value in list(chart.settings.items())[:MAX_SETTINGS]:
        y += 0.35
        sheet.text(left, y, name, 7, FAINT_INK, width_cm=2.1)
        sheet.text(left + 2.2, y, value, 7, width_cm=ecg_sample.WIDTH_CM - 2.2)
