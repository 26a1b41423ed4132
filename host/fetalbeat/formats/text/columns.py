"""Turns the rows of a text table into columns of numbers, or names the line that is none."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.formats.tables.table import Table
from fetalbeat.formats.text.cells import clean, is_clock, parse
from fetalbeat.formats.text.layout import (
    BLANKS,
    Line,
    Row,
    find_decimal_mark,
    is_comment,
    is_data,
    split,
    to_rows,
)
from fetalbeat.records.file_contents import Column, Signal
from fetalbeat.records.leads import role_in_name
from fetalbeat.records.limits import check_loaded_size
from fetalbeat.records.record import Role

_BATCH_CELLS = 2**16
_MARK_ROWS = 500
_FOOTER_ROWS = 8
_DAY_S = 86400
_SWAP_MARKS = str.maketrans(",.", ".,")
# What pandas' melt, R's pivot_longer and people call the column that says whose a value is.
_KEY_NAME = re.compile(r"variable|name|key|channel|lead|signal|electrode", re.IGNORECASE)


class Columns:
    def __init__(self, path: Path, signals: Sequence[Signal], separator: str) -> None:
        self._path = path
        self._separator = separator
        self._signals = signals
        self._parts: list[list[Column]] = [[] for _ in signals]
        self._length = 0
        self._mark: str | None = None
        self._empty_rows: Counter[int] = Counter()
        self._last_line = 0
        self._first_text: dict[int, tuple[int, str]] = {}
        self._varied_text: set[int] = set()
        self._numeric: set[int] = set()
        self._clocks: set[int] = set()
        self._notes: list[str] = []

    def read(self, lines: Iterator[Line]) -> None:
        """Take all the lines. The last are held back until it is known that they end the file."""
        held: list[Line] = []
        while batch := list(islice(lines, _BATCH_CELLS // len(self._signals))):
            held += batch
            self._add(held[:-_FOOTER_ROWS])
            held = held[-_FOOTER_ROWS:]
        while len(held) > 1 and not self._is_whole(cells := split(held[-1][1], self._separator)):
            number, line = held.pop()
            if any(map(clean, cells)) and not is_comment(line):
                self._notes.append(f"Line {number}, at the end, is no whole row and was left out.")
        self._add(held)

    def table(self) -> Table:
        """Return the columns, but for those of text and the unnamed empty ones at the edges."""
        signals, columns = [], []
        inner = range(min(self._numeric, default=0), max(self._numeric, default=-1) + 1)
        for n, signal in enumerate(self._signals):
            if n not in self._numeric and n in self._first_text:
                self._check_key(n)
                self._notes.append(f"Column {signal.name or n + 1} holds text and was left out.")
            elif signal.name or n in inner:
                column = np.concatenate(self._parts[n])
                self._parts[n].clear()
                if n in self._clocks:
                    known = np.isfinite(column)
                    column[known] = np.unwrap(column[known], period=_DAY_S)
                    signal = replace(signal, unit="s")
                signals.append(signal)
                columns.append(column)
        # AcqKnowledge begins with a row that counts the samples below it.
        counts = {column[0] for column in columns if len(column) and not np.isnan(column[0])}
        first = int(counts == {self._length - 1})
        columns = [column[first:] for column in columns]
        empty_rows = {
            row - first: n for row, n in self._empty_rows.items() if first < row < self._length
        }
        return Table("text table", signals, columns, empty_rows=empty_rows, notes=self._notes)

    def _is_whole(self, cells: list[str]) -> bool:
        """Tell a last row of samples from a half-written one, a total or a closing remark."""
        return (
            len(cells) > max(self._numeric, default=len(self._signals) - 2)
            and is_data(cells)
            and all(parse(clean(cells[n]), self._mark or ".") is not None for n in self._numeric)
        )

    def _add(self, lines: list[Line]) -> None:
        if not lines:
            return
        if self._mark is None:
            some = to_rows(lines[:: len(lines) // _MARK_ROWS + 1], self._separator)
            self._mark = find_decimal_mark(self._path, list(some))
        columns = self._parse_plain(lines) or self._parse_rows(lines)
        for n, values in enumerate(columns):
            values[np.isinf(values)] = np.nan
            if not np.isnan(values).all():
                self._numeric.add(n)
            self._parts[n].append(values)
            self._check_text(n)
        self._length += len(columns[0]) if columns else 0
        self._last_line = lines[-1][0]
        check_loaded_size(self._path, 8 * self._length * len(self._signals))

    def _parse_plain(self, lines: list[Line]) -> list[Column] | None:
        """The quick way, for lines with a plain number in every cell."""
        if len(self._signals) == 1 and lines[-1][0] - self._last_line != len(lines):
            return None
        texts = [line for _, line in lines]
        separator = None if self._separator == BLANKS else self._separator
        if self._mark == ",":
            texts = "".join(texts).translate(_SWAP_MARKS).split("\n")
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(texts, comments=None, delimiter=separator, ndmin=2)
            if table.shape == (len(lines), len(self._signals)):
                return [column.copy() for column in table.T]
        return None

    def _parse_rows(self, lines: list[Line]) -> list[Column]:
        rows = list(self._full_rows(to_rows(lines, self._separator)))
        columns = zip(*(cells for _, cells in rows), strict=True)
        return [self._parse(n, cells, rows) for n, cells in enumerate(columns)]

    def _full_rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        width, position = len(self._signals), self._length
        for number, cells in rows:
            if width == 1 and (blank_lines := number - self._last_line - 1):
                self._empty_rows[position] += blank_lines
            self._last_line = number
            if not (cells and cells[0].strip(' "')) and not any(map(clean, cells)):
                self._empty_rows[position] += 1
                continue
            if len(cells) != width:
                cells = self._fitted(number, cells)
            position += 1
            yield number, cells

    def _fitted(self, number: int, cells: list[str]) -> list[str]:
        """Allow for a separator, or a remark such as LabChart's, at the end of some lines only."""
        width = len(self._signals)
        if len(cells) > width and cells[width].lstrip().startswith("#"):
            return cells[:width]
        if len(cells) == width - 1 and self._length and width - 1 not in self._numeric:
            return [*cells, ""]
        if len(cells) < width or any(map(clean, cells[width:])):
            raise RecordError(
                f"{self._path}, line {number}: the row has {len(cells)} cell(s), and the others "
                f"have {width}. Mend the line; write NaN for a missing value."
            )
        return cells[:width]

    def _parse(self, column: int, cells: Sequence[str], rows: list[Row]) -> Column:
        plain = [cell.translate(_SWAP_MARKS) for cell in cells] if self._mark == "," else cells
        with suppress(ValueError):
            return np.fromiter(map(float, plain), np.float64, len(cells))
        values = np.empty(len(cells))
        for row, cell in enumerate(map(clean, cells)):
            value = parse(cell, self._mark or ".")
            if value is None:
                if self._first_text.setdefault(column, (rows[row][0], cell))[1] != cell:
                    self._varied_text.add(column)
            elif column not in self._clocks and (":" in cell or " " in cell) and is_clock(cell):
                self._clocks.add(column)
            values[row] = np.nan if value is None else value
        return values

    def _check_key(self, column: int) -> None:
        name = self._signals[column].name
        if column in self._varied_text and _KEY_NAME.fullmatch(name):
            raise RecordError(
                f'{self._path} seems to hold all its leads in one column, told apart by "{name}". '
                "Save it again with a column for each lead."
            )

    def _check_text(self, column: int) -> None:
        name = self._signals[column].name
        mixed = column in self._numeric and column in self._first_text
        if mixed and role_in_name(name) is not Role.UNUSED:
            number, cell = self._first_text[column]
            raise RecordError(
                f'{self._path}, line {number}: "{cell[:40]}" in column {name or column + 1} is '
                "not a number like the others. Mend it, or write NaN for a missing value."
            )
