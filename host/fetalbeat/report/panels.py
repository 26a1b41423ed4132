"""Draws what stands around a strip: the cautions, the summary, and lists of episodes."""

from collections.abc import Sequence

from fetalbeat.ctg import words
from fetalbeat.ctg.summary import Summary
from fetalbeat.ctg.terms import ABSENT, TOO_SHORT, UNKNOWN
from fetalbeat.plots.palette import BOLD_LINE, FAINT_INK, INK
from fetalbeat.report import ecg_sample, mean_beat
from fetalbeat.report.chart import Chart
from fetalbeat.report.sheet import Sheet
from fetalbeat.report.strips import WIDTH_CM

SUMMARY_WIDTH_CM, _RIGHT_WIDTH_CM = 12.2, 11.4
MAX_SETTINGS = 7
_LIST_COLUMNS, _LIST_ROWS = 3, 15
ROOM_WITH_ECG_CM = 6.3
CAUTION_CM, _SETTINGS_CM = 0.36, 1.6


def draw_cautions(
    sheet: Sheet, left: float, top: float, sentences: Sequence[str], most: int
) -> float:
    """Draw up to `most` lines, and return the height that they take."""
    if len(sentences) > most:
        sentences = [*sentences[: most - 1], f"{len(sentences) - most + 1} more follow the trace."]
    height_cm = CAUTION_CM * len(sentences)
    if sentences:
        sheet.fill(left, top, left + 0.1, top + height_cm + 0.05, INK)
    for row, sentence in enumerate(sentences, 1):
        y = top + CAUTION_CM * row - 0.05
        sheet.text(left + 0.25, y, "Caution", 8, bold=True)
        sheet.text(left + 1.65, y, sentence, 8, width_cm=WIDTH_CM - 1.65)
    return height_cm


def draw_summary(sheet: Sheet, left: float, top: float, room_cm: float, chart: Chart) -> None:
    """The ECG is left out with less room than `ROOM_WITH_ECG_CM`."""
    (measures, terms), right = chart.rows, left + WIDTH_CM - _RIGHT_WIDTH_CM
    with_ecg = chart.has_ecg and room_cm >= ROOM_WITH_ECG_CM
    row_cm = min(0.48, (room_cm - _SETTINGS_CM) / (13 if with_ecg else 10.5))
    whose = "fetus 1" if chart.others else "the whole record"
    y = _title(sheet, left, top, SUMMARY_WIDTH_CM, f"Summary of {whose}")
    y = _table(sheet, left, y, measures, row_cm, (4.0, 6.7))
    if terms:
        top = _draw_terms(sheet, right, top, terms, row_cm, brief=with_ecg) + 0.55
    if with_ecg:
        _draw_settings(sheet, left, y + 0.55, SUMMARY_WIDTH_CM, chart)
        draw_ecg(sheet, right, top, chart)
    else:
        _draw_settings(sheet, right, top, _RIGHT_WIDTH_CM, chart)


def draw_other_fetus(sheet: Sheet, left: float, top: float, summary: Summary, number: int) -> None:
    y = _title(sheet, left, top, SUMMARY_WIDTH_CM, f"Summary of fetus {number}")
    _table(sheet, left, y, words.measures(summary), 0.48, (4.0, 6.7))
    _draw_terms(sheet, left + WIDTH_CM - _RIGHT_WIDTH_CM, top, words.terms(summary), 0.48)


def _draw_terms(
    sheet: Sheet,
    left: float,
    top: float,
    terms: list[words.Row],
    row_cm: float,
    brief: bool = False,
) -> float:
    """Brief terms stand in two columns, without their definitions."""
    y = _title(sheet, left, top, _RIGHT_WIDTH_CM, "FIGO 2015 terms")
    if not brief:
        return _table(sheet, left, y, terms, row_cm, (4.0, 6.0))
    rows, half = [(name, said, "") for name, said, _ in terms], len(terms) // 2
    _table(sheet, left + _RIGHT_WIDTH_CM / 2, y, rows[half:], row_cm, (3.9, 0))
    return _table(sheet, left, y, rows[:half], row_cm, (3.6, 0))


def _draw_settings(sheet: Sheet, left: float, top: float, width_cm: float, chart: Chart) -> None:
    y = _title(sheet, left, top, width_cm, "Settings")
    for number, (name, value) in enumerate(list(chart.settings.items())[:MAX_SETTINGS]):
        # The first names the leads, and has a row to itself.
        row, column = divmod(number + 1, 2) if number else (0, 0)
        x, room_cm = left + column * width_cm / 2, width_cm / (2 if number else 1)
        sheet.text(x, y + 0.28 * (row + 1), name, 7, FAINT_INK, width_cm=1.8)
        sheet.text(x + 1.9, y + 0.28 * (row + 1), value, 7, width_cm=room_cm - 2)


def draw_ecg(sheet: Sheet, left: float, top: float, chart: Chart) -> None:
    if chart.ecg:
        y = _title(sheet, left, top, ecg_sample.WIDTH_CM, "Sample of the ECG, at 25 mm/s")
        for sample in chart.ecg[:2]:
            ecg_sample.draw_ecg(sheet, left, y + 0.42, sample, chart)
            y += 0.42 + ecg_sample.HEIGHT_CM
    if chart.raw:
        right = left + _RIGHT_WIDTH_CM - mean_beat.WIDTH_CM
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
        # "Unknown" must not fade as "absent" does: it is no reassurance.
        quiet = value in (TOO_SHORT, ABSENT)
        bold = not quiet and value != UNKNOWN
        sheet.text(left, y, name, size_pt)
        sheet.text(left + columns_cm[0], y, value, size_pt, FAINT_INK if quiet else INK, bold=bold)
        sheet.text(left + columns_cm[1], y, remark, 7, FAINT_INK)
    return y
