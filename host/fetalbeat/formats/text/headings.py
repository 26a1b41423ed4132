"""Finds a text table's rate, and its columns' names and units, in the lines above its data."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from fetalbeat.errors import RecordError
from fetalbeat.formats.text.cells import clean, is_missing, is_value
from fetalbeat.formats.text.layout import BLANKS, is_comment, split
from fetalbeat.formats.text.lines import Line
from fetalbeat.records.file_contents import Signal
from fetalbeat.records.units import is_unit, seconds_per, split_unit

_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs|srate)[ _]*(?:[(\[]?(k?hz)[)\]]?)?[\s\"':=,;]+"
    r"(\d\d?[, ]\d{3}(?= ?hz)|\d+(?:\.\d+)?)(?![.,]?\d)[\s\"',;]*(k?hz)?",
    re.IGNORECASE,
)
# LabChart's "Interval= 0.001 s" and AcqKnowledge's "1 msec/sample".
_INTERVAL = re.compile(r"(?:Interval=\s*|(?=.*/sample))(\d+(?:[.,]\d+)?) (\w+)")
_HEADING_LINES = 4


def find_rate(above: Sequence[Line]) -> float | None:
    """Return the rate in a line such as "Sample Rate = 250 Hz"."""
    for _, line in above:
        if found := _RATE.search(line):
            kilo = (found[1] or found[3] or "").lower() == "khz"
            return float(re.sub("[, ]", "", found[2])) * (1000 if kilo else 1)
        if (found := _INTERVAL.match(line)) and (unit_s := seconds_per(found[2])):
            interval_s = float(found[1].replace(",", ".")) * unit_s
            return 1 / interval_s if interval_s else None
    return None


def find_headings(
    path: Path,
    above: Sequence[Line],
    separator: str,
    first_row: Sequence[str],
    widths: Collection[int],
) -> tuple[list[Signal], list[str]]:
    """Return each column's name and unit from the lines above the data, and notes.

    `widths` are those of all the first rows, of which some may have more cells than is usual.
    """
    width = len(first_row)
    if names := _labchart_row("ChannelTitle=", above, separator, width):
        return to_signals(names, _labchart_row("UnitName=", above, separator, width)), []
    if names := _listed("Labels", above, width):
        return to_signals(names, _listed("Units", above, width)), []
    lines = [(number, line) for number, line in above if re.search(r"\w", line)]
    rows: list[list[str]] = []
    below = False
    for _, line in reversed(lines[-_HEADING_LINES:]):
        row = _heading_cells(line, separator, first_row, widths)
        # A comment's words pass for headings by chance, unless the data follow at once.
        if row and not (below and is_comment(line) and separator not in line.strip("#%/ ")):
            rows.insert(0, row)
        below = below or not row
    units = None
    while rows and (_is_units(rows[-1]) or (len(rows) > 1 and _repeats(rows[-1]))):
        row = rows.pop()
        units = row if _is_units(row) else units or row
    if rows and not all(name.isdigit() for name in rows[-1] if name):
        return to_signals(rows[-1], units), []
    if rows or units or not lines or is_comment(lines[-1][1]):
        return to_signals([""] * width, units), []
    number, line = lines[-1]
    count = sum(bool(clean(cell)) for cell in split(line, separator))
    if separator != BLANKS and 2 < count != width:
        raise RecordError(
            f"{path}: line {number} has {count} headings, but the rows below it have {width} "
            "cells. Give each column one heading."
        )
    note = f"Line {number} does not name {width} columns, so it was taken as a title."
    return to_signals([""] * width, None), [note]


def to_signals(names: Sequence[str], units: Sequence[str] | None) -> list[Signal]:
    pairs = zip(map(split_unit, names), units or [""] * len(names), strict=True)
    return [Signal(name, unit.strip("()[]*- ") or own) for (name, own), unit in pairs]


def _labchart_row(key: str, above: Sequence[Line], separator: str, width: int) -> list[str] | None:
    """LabChart puts a key before one cell for each channel, and none for the time or date."""
    for _, line in above:
        if line.startswith(key):
            cells = [clean(cell) for cell in split(line.rstrip(), separator)[1:]]
            return [""] * (width - len(cells)) + cells if len(cells) <= width else None
    return None


def _listed(key: str, above: Sequence[Line], width: int) -> list[str] | None:
    """BioSPPy and BITalino's tools write "# Labels:= ECG", with tabs between several."""
    for _, line in above:
        if found := re.match(rf"[#%/ ]*{key} *:?[=:](.+)", line, re.IGNORECASE):
            for separator in ("\t", ",", None):
                if len(cells := found[1].strip().split(separator)) == width:
                    return [clean(cell) for cell in cells]
            if key == "Units" and is_unit(found[1]):
                return [found[1]] * width
    return None


def _heading_cells(
    line: str, separator: str, first_row: Sequence[str], widths: Collection[int]
) -> list[str] | None:
    """Return a line's cells if they can be one for each column."""
    width, comment = len(first_row), is_comment(line)
    line = line.strip(" \n").lstrip("#%/ ") if comment else line
    ways = [split(line, separator)]
    if separator == BLANKS:
        glued = re.findall(r"\S+(?: \d+\b)?(?: [(\[][^)\]]*[)\]])?", line)
        ways += [glued, re.split(r"\s{2,}|\t|,", line.strip())]
    if comment:
        ways += [line.split(), line.split(",")]
    ways = [[clean(cell) for cell in way] for way in ways]
    if not clean(first_row[-1]):  # the rows of data end in a separator
        ways = [[*cells, ""] for cells in ways]
    elif _has_row_numbers(line, first_row):
        ways += [["", *cells] for cells in ways]
    for cells in ways:
        fits = len(cells) >= width and (len(cells) in widths or not any(cells[width:]))
        if fits and sum(map(bool, cells)) >= min(2, width) and not _is_setting(cells):
            return cells[:width]
    return None


def _has_row_numbers(line: str, first_row: Sequence[str]) -> bool:
    """R's write.table and pandas' to_string give their row numbers no heading."""
    first = clean(first_row[0])
    return first == "1" or (first == "0" and line.startswith(" "))


def _is_setting(cells: Sequence[str]) -> bool:
    """Tell a line such as "Rate: 500 Hz", "Patient,17,,," or ",900 samples" from headings."""
    filled = list(filter(None, cells))
    mixed = any(map(is_value, filled)) and not all(map(is_value, filled))
    labelled = any(re.search(r"[:=]$|:=|^\d+ samples$", cell) for cell in filled)
    labelled |= len(filled) == 1 and bool(re.search(r"=|: *\d", filled[0]))
    return labelled or (mixed and len(filled) == 2)


def _is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_unit, filled)) > len(filled)


def _repeats(cells: Sequence[str]) -> bool:
    """Tell a row that describes the columns, by their type or in a unit that we do not know."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return len(set(filled)) < len(filled) and len(set(filled)) <= 2
