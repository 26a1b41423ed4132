"""A table of numbers, from text or from arrays, and what each of its columns is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.records.file_contents import Column, Signal
from fetalbeat.records.names import COUNTER_NAME, TIME_NAME, role_in_name
from fetalbeat.records.units import seconds_per

MIN_ROWS = 32
"""With fewer, a lead cannot be told from a counter."""
SPACING_ROWS = 2
"""So many empty rows together are layout, and more are a gap."""
NO_TIMES = "has no time column, so its sampling rate is unknown"

_SHORT_SHARE = 0.05  # a heart beats under five times in 100 samples
_BLOCK_VALUES = 2**20


@dataclass(frozen=True)
class Parts:
    """The positions of a table's columns, by what they hold."""

    leads: Sequence[int]
    counters: Sequence[int] = ()
    times: Sequence[int] = ()
    lists: Sequence[int] = ()
    """Short lists, such as beat times, that only share the rows with the samples."""


@dataclass(frozen=True)
class Table:
    format: str
    signals: Sequence[Signal]
    length: int
    read: Callable[[int, int, Sequence[int]], list[Column]]
    """Gives some columns, from one row to before another."""
    rate_hz: float | None = None
    """A rate that the file states apart from the columns."""
    rate_source: str = "the header"
    no_rate: str = NO_TIMES
    preamble: str = ""
    """The text above the first row."""
    spaced: bool = False
    """There were empty rows among the others."""
    empty_rows: dict[int, int] = field(default_factory=dict)
    """For a row, how many empty ones stood before it, if more than `SPACING_ROWS`."""
    notes: Sequence[str] = ()
    parts: Parts | None = None
    """Known for the files of some boards."""

    def blocks(self, columns: Sequence[int]) -> Iterator[list[Column]]:
        rows = _BLOCK_VALUES // len(self.signals)
        for first in range(0, self.length, rows):
            yield self.read(first, min(first + rows, self.length), columns)

    @cached_property
    def opening(self) -> list[Column]:
        """The first rows of every column: enough to tell what it holds."""
        return next(self.blocks(range(len(self.signals))))

    def seconds_per_unit(self, column: int) -> float | None:
        signal = self.signals[column]
        return seconds_per(signal.unit) or seconds_per(signal.name)


def of_columns(kind: str, signals: Sequence[Signal], columns: Sequence[Column]) -> Table:
    """Return a table of columns that are in memory."""
    length = len(columns[0]) if columns else 0
    return Table(
        kind, signals, length, lambda first, last, some: [columns[n][first:last] for n in some]
    )


def check_row_count(path: Path, rows: int) -> None:
    if rows < MIN_ROWS:
        raise RecordError(
            f"{path} holds only {rows} sample(s) a lead, which is too short to hold a heart "
            "rate. Give a recording of 10 s or more."
        )


def sort_columns(table: Table) -> Parts:
    """Tell the leads from the times and counters, by their names and how they move."""
    leads, counters, times, lists = [], [], [], []
    ending = table.read(max(0, table.length - MIN_ROWS), table.length, range(len(table.signals)))
    filled = [np.flatnonzero(np.nan_to_num(column))[-1:].sum() for column in table.opening]
    for n, (signal, column) in enumerate(zip(table.signals, table.opening, strict=True)):
        timed = signal.is_clock or TIME_NAME.search(signal.name)
        counted = COUNTER_NAME.fullmatch(signal.name)
        share = 0.5 if is_rising(column[: filled[n] + 1]) else _SHORT_SHARE
        if role_in_name(signal.name):
            leads.append(n)
        elif 0 < filled[n] < share * max(filled) and not np.nan_to_num(ending[n]).any():
            lists.append(n)
        elif not (timed or counted or is_rising(column)):
            leads.append(n)
        elif not (timed or table.seconds_per_unit(n)) and (counted or is_counter(column)):
            counters.append(n)
        else:
            times.append(n)
    return Parts(leads, counters, times, lists)


def is_rising(column: Column) -> bool:
    """Tell whether a column climbs as times and counters do, and no ECG can."""
    steps = np.diff(column[np.isfinite(column)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises > 10 * falls + 1 and (not falls or rises > len(steps) / 20))


def is_counter(column: Column) -> bool:
    """Whole numbers that go up in ones, or that go round and round in any one stride."""
    known = column[np.isfinite(column)]
    if not len(steps := np.diff(known)):
        return False
    rises = steps[steps > 0]
    laps = np.count_nonzero(steps < -np.ptp(known) / 2) > 1 and len(rises)
    even = np.mean(steps == 1) > 0.8 or (laps and np.mean(rises == np.median(rises)) > 0.6)
    return bool(even and (known == np.rint(known)).all())
