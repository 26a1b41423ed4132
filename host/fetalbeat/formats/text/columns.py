"""Turns the rows of a text table into columns of numbers, or names the line that is none."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.formats.spool import Spool
from fetalbeat.formats.tables.table import SPACING_ROWS, Table
from fetalbeat.formats.text.cells import clean, is_value, parse, split_quantity
from fetalbeat.formats.text.layout import (
    BLANKS,
    Row,
    find_decimal_mark,
    is_comment,
    is_data,
    split,
    to_rows,
)
from fetalbeat.formats.text.lines import Piece
from fetalbeat.formats.text.serial_line import LEADS_OFF
from fetalbeat.formats.text.times import Calendar
from fetalbeat.records.file_contents import Column, Signal
from fetalbeat.records.names import role_in_name
from fetalbeat.records.record import Role, Samples
from fetalbeat.records.units import microvolts_per, seconds_per

_MARK_ROWS = 500
_FOOTER_ROWS = 8
_SWAP_MARKS = str.maketrans(",.", ".,")
# What pandas' melt, R's pivot_longer and people call the column that says whose a value is.
_KEY_NAME = re.compile(r"variable|name|key|channel|lead|signal|electrode", re.IGNORECASE)


@dataclass
class _Seen:
    """What one column has held so far."""

    signal: Signal
    numeric: bool = False
    first_text: tuple[int, str] | None = None
    varied_text: bool = False
    calendar: Calendar | None = None
    cell_unit: str = ""

    def described(self) -> Signal:
        return replace(
            self.signal,
            unit=self.cell_unit or self.signal.unit,
            is_clock=bool(self.calendar),
            two_fields=bool(self.calendar and self.calendar.two_fields),
        )

    def value(self, cell: str, mark: str) -> float | None:
        if ":" in cell:
            calendar = self.calendar or Calendar()
            if (seconds := calendar.seconds(cell)) is not None:
                self.calendar, self.cell_unit = calendar, "s"
            return seconds
        if (value := parse(cell, mark)) is not None:
            return value
        number, unit = split_quantity(cell)
        if not unit or (value := parse(number, mark)) is None:
            return None
        self.cell_unit = self.cell_unit or unit
        if unit == self.cell_unit:
            return value
        for size in (seconds_per, microvolts_per):
            if (own := size(unit)) and (usual := size(self.cell_unit)):
                return value * own / usual
        return None


class Columns:
    def __init__(
        self, path: Path, signals: Sequence[Signal], separator: str, mark: str | None = None
    ) -> None:
        self._path = path
        self._separator = separator
        self._columns = [_Seen(signal) for signal in signals]
        self._spool = Spool(len(signals))
        self._mark = mark
        self._empty_run = 0
        self._spaced = False
        self._empty_rows: dict[int, int] = {}
        self._long_rows = 0
        self._first_long = 0
        self._notes: list[str] = []

    def read(self, pieces: Iterable[Piece]) -> None:
        """Take all the lines. The last are held back until it is known that they end the file."""
        held = Piece(0, [])
        for piece in pieces:
            texts = held.texts + piece.texts
            filled = (n for n in reversed(range(len(texts))) if texts[n].strip(" "))
            cut = min((n for n, _ in zip(filled, range(_FOOTER_ROWS), strict=False)), default=0)
            cut = max(cut, len(texts) - 2**16)
            first = piece.first - len(held.texts)
            self._add(Piece(first, texts[:cut]))
            held = Piece(first + cut, texts[cut:])
        lines = held.lines()
        while len(lines) > 1 and not self._is_whole(cells := split(lines[-1][1], self._separator)):
            number, line = lines.pop()
            if any(map(clean, cells)) and not is_comment(line):
                self._notes.append(f"Line {number}, at the end, is no whole row and was left out.")
        if lines:
            self._add(Piece(held.first, held.texts[: lines[-1][0] + 1 - held.first]))

    def table(self) -> Table:
        """Return the columns, but for those of text and the unnamed empty ones at the edges."""
        kept, numeric, spool = [], self._numeric(), self._spool
        inner = range(min(numeric, default=0), max(numeric, default=-1) + 1)
        for n, seen in enumerate(self._columns):
            if seen.first_text and not seen.numeric:
                self._check_key(seen)
                self._notes.append(
                    f"Column {seen.signal.name or n + 1} holds text and was left out."
                )
            elif seen.signal.name or n in inner:
                kept.append(n)
        if self._long_rows:
            self._notes.append(
                f"{self._long_rows} row(s) have more than {len(self._columns)} cells, the first in "
                f"line {self._first_long}. The cells after those were left out."
            )
        # AcqKnowledge begins with a row that counts the samples below it.
        top = np.ravel(spool.read(0, min(1, spool.length), kept))
        skip = int(set(top[~np.isnan(top)]) == {spool.length - 1})
        columns = [self._columns[n] for n in kept]
        return Table(
            "text table",
            [seen.described() for seen in columns],
            spool.length - skip,
            lambda first, last, some: spool.read(
                first + skip, last + skip, [kept[n] for n in some]
            ),
            spaced=self._spaced,
            empty_rows={row - skip: n for row, n in self._empty_rows.items() if row > skip},
            notes=self._notes,
        )

    def _numeric(self) -> list[int]:
        return [n for n, seen in enumerate(self._columns) if seen.numeric]

    def _is_whole(self, cells: list[str]) -> bool:
        """Tell a last row of samples from a half-written one, a total or a closing remark."""
        numeric = self._numeric()
        return _is_leads_off(cells) or (
            len(cells) > max(numeric, default=len(self._columns) - 2)
            and is_data(cells)
            and all(self._is_readable(clean(cells[n])) for n in numeric)
        )

    def _is_readable(self, cell: str) -> bool:
        return _Seen(Signal("")).value(cell, self._mark or ".") is not None

    def _add(self, piece: Piece) -> None:
        if not piece.texts:
            return
        marks = '."' if self._separator == "," else ".,"
        if self._mark is None and any(map("".join(piece.texts).__contains__, marks)):
            lines = piece.lines()
            some = to_rows(lines[:: len(lines) // _MARK_ROWS + 1], self._separator)
            self._mark = find_decimal_mark(self._path, list(some))
        rows = self._parse_plain(piece)
        if rows is None:
            rows = self._parse_rows(piece)
        rows[np.isinf(rows)] = np.nan
        for n, seen in enumerate(self._columns):
            seen.numeric = seen.numeric or not np.isnan(rows[:, n]).all()
            self._check_text(n)
        self._spool.append(rows)

    def _parse_plain(self, piece: Piece) -> Samples | None:
        """The quick way, for lines with a plain number in every cell."""
        texts, width = piece.texts, len(self._columns)
        separator = None if self._separator == BLANKS else self._separator
        if self._mark == ",":
            texts = "\n".join(texts).translate(_SWAP_MARKS).split("\n")
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            rows = np.loadtxt(texts, comments=None, delimiter=separator, ndmin=2)
            blank = texts.count("") if width > 1 and len(rows) < len(texts) else 0
            if rows.shape == (len(texts) - blank, width) and len(rows):
                self._end_empty_run(self._spool.length)
                return rows
        return None

    def _parse_rows(self, piece: Piece) -> Samples:
        rows = list(self._full_rows(piece))
        values = np.empty((len(rows), len(self._columns)))
        for n, cells in enumerate(zip(*(cells for _, cells in rows), strict=True)):
            values[:, n] = self._parse(self._columns[n], cells, rows)
        return values

    def _full_rows(self, piece: Piece) -> Iterator[Row]:
        width, position = len(self._columns), self._spool.length
        # In a single column, a blank line is an empty row.
        lines = enumerate(piece.texts, piece.first) if width == 1 else piece.lines()
        for number, cells in to_rows(lines, self._separator):
            if not (cells and cells[0].strip(' "')) and not any(map(clean, cells)):
                self._empty_run += 1
                continue
            if self._empty_run:
                self._end_empty_run(position)
            if len(cells) != width:
                cells = self._fitted(number, cells)
            position += 1
            yield number, cells

    def _end_empty_run(self, row: int) -> None:
        self._spaced |= bool(row and self._empty_run)
        if self._empty_run > SPACING_ROWS:
            self._empty_rows[row] = self._empty_run
        self._empty_run = 0

    def _fitted(self, number: int, cells: list[str]) -> list[str]:
        """Allow for what only some lines have: a last separator, a remark, or more values."""
        width = len(self._columns)
        if _is_leads_off(cells):
            return ["nan"] * width
        if len(cells) == width - 1 and self._spool.length and not self._columns[-1].numeric:
            return [*cells, ""]
        extra = [cell for cell in map(clean, cells[width:]) if cell]
        if len(cells) < width or (self._separator == "," and _may_be_grouped(cells, extra)):
            remedy = "Save it without thousands separators, or mend" if extra else "Mend"
            raise RecordError(
                f"{self._path}, line {number}: the row has {len(cells)} cell(s), and the others "
                f"have {width}. {remedy} the line; write NaN for a missing value."
            )
        if extra and not extra[0].startswith("#"):
            self._long_rows += 1
            self._first_long = self._first_long or number
        return cells[:width]

    def _parse(self, seen: _Seen, cells: Sequence[str], rows: list[Row]) -> Column:
        plain = [cell.translate(_SWAP_MARKS) for cell in cells] if self._mark == "," else cells
        with suppress(ValueError):
            return np.fromiter(map(float, plain), np.float64, len(cells))
        values = np.empty(len(cells))
        previous, value = None, None
        for row, cell in enumerate(cells):
            if cell != previous:
                previous, text = cell, clean(cell)
                if (value := seen.value(text, self._mark or ".")) is None:
                    seen.first_text = seen.first_text or (rows[row][0], text)
                    seen.varied_text |= seen.first_text[1] != text
            values[row] = np.nan if value is None else value
        return values

    def _check_key(self, seen: _Seen) -> None:
        if seen.varied_text and _KEY_NAME.fullmatch(name := seen.signal.name):
            raise RecordError(
                f'{self._path} seems to hold all its leads in one column, told apart by "{name}". '
                "Save it again with a column for each lead."
            )

    def _check_text(self, column: int) -> None:
        seen = self._columns[column]
        name = seen.signal.name
        if seen.numeric and seen.first_text and role_in_name(name) is not Role.UNUSED:
            number, cell = seen.first_text
            raise RecordError(
                f'{self._path}, line {number}: "{cell[:40]}" in column {name or column + 1} is '
                "not a number like the others. Mend it, or write NaN for a missing value."
            )


def _is_leads_off(cells: Sequence[str]) -> bool:
    return len(cells) == 1 and cells[0].strip() == LEADS_OFF


def _may_be_grouped(cells: Sequence[str], extra: Sequence[str]) -> bool:
    """Tell whether the commas of numbers such as 1,234 could have made the extra cells."""
    if not extra or not all(map(is_value, extra)):
        return False
    groups = sum(
        bool(re.fullmatch(r" *-?\d{1,3},\d{3}(\.\d+)?", f"{one},{other}"))
        for one, other in pairwise(cells)
    )
    # A counter and one value can look so by chance, but hardly as often as there are cells over.
    return groups >= len(extra) and not any(re.match(r" *-?\d{4}", cell) for cell in cells[1:])
