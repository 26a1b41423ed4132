"""Reads CSV, TSV and plain columns as people and their programs save them."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from fetalbeat.errors import RecordError
from fetalbeat.formats.decoding import encoding_of
from fetalbeat.formats.tables.table import Table
from fetalbeat.formats.text.columns import Columns
from fetalbeat.formats.text.headings import find_headings, find_rate
from fetalbeat.formats.text.layout import (
    Line,
    find_separator,
    first_data_row,
    is_data,
    split,
    to_rows,
    usual_width,
)
from fetalbeat.records.limits import MAX_SIGNALS, check_loaded_size, check_signal_count

_MAX_LINE_CHARACTERS = 2**23
_OPENING_LINES = 400
_OPENING_CHARACTERS = 2**25


def read_text(path: Path) -> tuple[Table, str]:
    """Return a file's table, and the text above its first row of samples."""
    check_loaded_size(path, path.stat().st_size)
    with path.open("rb") as binary:
        encoding = encoding_of(binary.read(2**16))
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            return _read(path, _lines(path, file))
    except csv.Error as error:
        raise _no_table(path) from error


def _lines(path: Path, file: TextIO) -> Iterator[Line]:
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE_CHARACTERS), ""), 1):
        if len(line) == _MAX_LINE_CHARACTERS:
            raise _too_wide(path)
        # Joined files carry a byte-order mark in the middle, and DOS ends a file with Ctrl-Z.
        if (line := line.strip("\ufeff\x1a\0")).strip(" \n"):
            yield number, line


def _read(path: Path, lines: Iterator[Line]) -> tuple[Table, str]:
    opening = _opening(path, lines)
    separator = find_separator(path, [line for _, line in opening])
    if len(split(opening[-1][1], separator)) > MAX_SIGNALS and len(opening) < _OPENING_LINES:
        table, above = _read(path, _transposed(path, opening, separator))
        note = "Each line of the table was taken as a signal."
        return replace(table, notes=[*table.notes, note]), above
    rows = list(to_rows(opening, separator))
    width = usual_width(rows[len(rows) // 2 :][:50]) or usual_width(rows)
    if not width:
        raise _no_table(path)
    check_signal_count(path, max(width - 2, 1))  # a time and a counter may come with the signals
    rows = rows[first_data_row(rows, width) :]
    above_lines = [line for line in opening if line[0] < rows[0][0]]
    first_row = (rows[0][1] + [""] * width)[:width]
    signals, notes = find_headings(path, above_lines, separator, first_row)
    columns = Columns(path, signals, separator)
    columns.read(chain(opening[len(above_lines) :], lines))
    table = columns.table()
    if not table.columns:
        raise _no_table(path)
    table = replace(table, rate_hz=find_rate(above_lines), notes=[*notes, *table.notes])
    return table, "".join(line for _, line in above_lines)


def _opening(path: Path, lines: Iterator[Line]) -> list[Line]:
    opening, size = [], 0
    for line in islice(lines, _OPENING_LINES):
        opening.append(line)
        if (size := size + len(line[1])) > _OPENING_CHARACTERS:
            raise _too_wide(path)
    if not opening:
        raise RecordError(f"{path} is empty but for blanks. Give a file that holds a recording.")
    return opening


def _transposed(path: Path, lines: Sequence[Line], separator: str) -> Iterator[Line]:
    rows = [
        cells for _, cells in to_rows(lines, separator) if len(cells) > 2 and is_data(cells[:50])
    ]
    if len({len(cells) for cells in rows}) != 1:
        raise RecordError(
            f"{path} seems to hold a lead on each line, but they are not numbers in lines of one "
            "length. Save it again with a column for each lead."
        )
    return enumerate(map("\t".join, zip(*rows, strict=True)), 1)


def _too_wide(path: Path) -> RecordError:
    return RecordError(
        f"{path} has lines of millions of characters, past the limit for a text table. If it is "
        "a recording, save it again with a column for each lead."
    )


def _no_table(path: Path) -> RecordError:
    return RecordError(
        f"{path} holds no samples: it is text, but has no rows of numbers. "
        "Give a file that holds a recording."
    )
