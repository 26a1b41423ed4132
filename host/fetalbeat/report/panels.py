"""Draws what stands under a strip: the summary on the first page, and a list on later ones."""

from collections.abc import Sequence

from fetalbeat.ctg import words
from fetalbeat.ctg.summary import ABSENT, TOO_SHORT, Summary
from fetalbeat.plots.palette import BOLD_LINE, FAINT_INK, INK
from fetalbeat.report import ecg_sample, mean_beat
from fetalbeat.report.chart import Chart
from fetalbeat.report.sheet import Sheet
from fetalbeat.report.strips import WIDTH_CM

SUMMARY_WIDTH_CM, _RIGHT_WIDTH_CM = 12.2, 11.4
MAX_SETTINGS = 6
_LIST_COLUMNS, _LIST_ROWS = 3, 15


def draw_summary(sheet: Sheet, left: float, top: float, chart: Chart) -> None:
    measures, terms = chart.rows
    row_cm = 0.35 if chart.has_lower_strip else 0.48
    y = _title(sheet, left, top, SUMMARY_WIDTH_CM, "Summary of the whole record")
    y = _table(sheet, left, y, measures, row_cm, (4.0, 6.7))
    y = _title(sheet, left, y + row_cm + 0.2, SUMMARY_WIDTH_CM, "Settings")
    for number, (name, value) in enumerate(list(chart.settings.items())[:MAX_SETTINGS]):
        # The first names the leads, and has a row to itself.
        row, column = divmod(number + 1, 2) if number else (0, 0)
        x, width_cm = left + column * 6.7, 5.5 + (not column) if number else SUMMARY_WIDTH_CM
        sheet.text(x, y + 0.3 * (row + 1), name, 7, FAINT_INK, width_cm=1.8)
        sheet.text(x + 1.9, y + 0.3 * (row + 1), value, 7, width_cm=width_cm - 1.9)

    right = left + WIDTH_CM - _RIGHT_WIDTH_CM
    if terms:
        y = _title(sheet, right, top, _RIGHT_WIDTH_CM, "FIGO 2015 terms")
        top = _table(sheet, right, y, terms, row_cm, (4.0, 6.0)) + row_cm + 0.2
    if chart.ecg:
        y = _title(sheet, right, top, ecg_sample.WIDTH_CM, "Sample of the ECG, at 25 mm/s")
        for sample in chart.ecg[:2]:
            ecg_sample.draw_ecg(sheet, right, y + 0.42, sample, chart)
            y += 0.42 + ecg_sample.HEIGHT_CM
    if chart.raw:
        right = left + WIDTH_CM - mean_beat.WIDTH_CM
        y = _title(sheet, right, top, mean_beat.WIDTH_CM, "Mean fetal beat")
        mean_beat.draw_mean_beat(sheet, right, y + 0.42, chart, chart.raw)


def draw_events(
    sheet: Sheet, left: float, top: float, summary: Summary, start_s: float, stop_s: float
) -> None:
    """List the episodes and contractions that start between two times."""
    rows = [row for t_s, row in words.events(summary) if start_s <= t_s < stop_s]
    room = _LIST_COLUMNS * _LIST_ROWS
    if len(rows) > room:
        rows[room - 1 :] = [("", f"and {len(rows) - room + 1} more", "")]
    y = _title(sheet, left, top, WIDTH_CM, "Episodes and contractions that start on this page")
    rows = rows or [("None", "", "")]
    for column in range(_LIST_COLUMNS):
        part = rows[column * _LIST_ROWS : (column + 1) * _LIST_ROWS]
        _table(sheet, left + column * WIDTH_CM / _LIST_COLUMNS, y, part, 0.38, (2.3, 4.5), 7)


def _title(sheet: Sheet, left: float, y: float, width_cm: float, title: str) -> float:
    """Start a section, and return where its rule lies."""
    sheet.text(left, y, title, 9, bold=True)
    sheet.line([left, left + width_cm], [y + 0.13] * 2, BOLD_LINE, 0.45)
    return y + 0.13


def _table(
    sheet: Sheet,
    left: float,
    y: float,
    rows: Sequence[words.Row],
    row_cm: float,
    columns_cm: tuple[float, float],
    size_pt: float = 8,
) -> float:
    for name, value, remark in rows:
        y += row_cm
        known = value not in (TOO_SHORT, ABSENT, words.UNKNOWN)
        sheet.text(left, y, name, size_pt)
        sheet.text(left + columns_cm[0], y, value, size_pt, INK if known else FAINT_INK, bold=known)
        sheet.text(left + columns_cm[1], y, remark, 7, FAINT_INK)
    return y
