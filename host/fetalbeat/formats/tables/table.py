"""Sorts the columns of a table, from text or from an array, into leads, times and counters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.formats.tables.clock import (
    as_pauses,
    count_missing,
    is_counter,
    is_rising,
    read_times,
)
from fetalbeat.records.file_contents import Column, Contents, Signal
from fetalbeat.records.leads import DAISY_ROLES, role_in_name
from fetalbeat.records.limits import MAX_RATE_HZ, MIN_RATE_HZ, check_signal_count
from fetalbeat.records.units import seconds_per

MIN_ROWS = 32
"""With fewer, a lead cannot be told from a counter."""

_TIME_NAME = re.compile(r"(?<![a-z])(time|date|elapsed|zeit|tiempo|temps)", re.IGNORECASE)
_COUNTER_NAME = re.compile(r"sample[ _]?(#|no\.?|number|index)|index|counter", re.IGNORECASE)
_SPACING_ROWS = 2


@dataclass(frozen=True)
class Table:
    format: str
    signals: Sequence[Signal]
    columns: Sequence[Column]
    rate_hz: float | None = None
    """A rate that the file states apart from the columns."""
    rate_source: str = "the header"
    empty_rows: dict[int, int] = field(default_factory=dict)
    """For a row, how many rows of empty cells stood before it."""
    notes: Sequence[str] = ()


def table_contents(path: Path, table: Table) -> Contents:
    """Take a table's leads, with the rate and the gaps that its other columns show."""
    check_row_count(path, len(table.columns[0]))
    clocks = [n for n in range(len(table.columns)) if _is_clock(table.signals[n], table.columns[n])]
    counters = [n for n in clocks if _counts_rows(table.signals[n], table.columns[n])]
    times = [n for n in clocks if n not in counters]
    contents = select(path, table, [n for n in range(len(table.columns)) if n not in clocks])
    notes = list(table.notes)
    notes += [f"{_label(table, n)} counts the rows, so it is not a lead." for n in counters]
    if counters:
        contents = replace(contents, pauses=as_pauses(count_missing(table.columns[counters[0]])))
    if times:
        contents, used = _timed(contents, table, times)
        if used is None:
            notes.append(
                "The times are missing, uneven or out of order, so the rows were taken as evenly "
                "spaced. If any were lost, the heart rates are too high."
            )
        notes += [
            f"{_label(table, n)} looks like a time, so it is not a lead."
            for n in times
            if used not in (n, None) or not (n == 0 or _TIME_NAME.search(table.signals[n].name))
        ]
    if table.empty_rows and not clocks:
        runs = {row: float(n) for row, n in table.empty_rows.items() if n > _SPACING_ROWS}
        contents = replace(contents, pauses=runs)
        notes.append(
            f"The table has empty rows and no time column: up to {_SPACING_ROWS} together were "
            "skipped, and more were taken as a gap."
        )
    unnamed = not any(signal.name for signal in contents.signals)
    daisy = bool(times) and unnamed and len(contents.signals) == len(DAISY_ROLES)
    return replace(contents, notes=notes, daisy_layout=daisy)


def check_row_count(path: Path, rows: int) -> None:
    if rows < MIN_ROWS:
        raise RecordError(
            f"{path} holds only {rows} sample(s) a lead, which is too short to hold a heart "
            "rate. Give a recording of 10 s or more."
        )


def select(path: Path, table: Table, leads: Sequence[int]) -> Contents:
    """Return some columns of a table as its signals."""
    check_signal_count(path, len(leads))
    columns = [table.columns[n] for n in leads]
    return Contents(
        table.format,
        [_with_flag_unit(table.signals[n], table.columns[n]) for n in leads],
        len(columns[0]),
        lambda first, last: [column[first:last] for column in columns],
        table.rate_hz,
        table.rate_source,
        "has no time column, so its sampling rate is unknown",
        notes=table.notes,
    )


def _with_flag_unit(signal: Signal, column: Column) -> Signal:
    """A column of zeros and ones is no lead. It may well mark the fetal beats: the answer."""
    ones = column == 1
    is_flag = not signal.unit and ones.any() and (ones | (column == 0) | np.isnan(column)).all()
    return replace(signal, unit="boolean") if is_flag else signal


def _label(table: Table, column: int) -> str:
    name = table.signals[column].name
    return f'The column "{name}"' if name else f"Column {column + 1}"


def _is_clock(signal: Signal, column: Column) -> bool:
    named = _TIME_NAME.search(signal.name) or _COUNTER_NAME.fullmatch(signal.name)
    return role_in_name(signal.name) is None and (bool(named) or is_rising(column))


def _counts_rows(signal: Signal, column: Column) -> bool:
    if _seconds(signal) or _TIME_NAME.search(signal.name):
        return False
    return bool(_COUNTER_NAME.fullmatch(signal.name)) or is_counter(column)


def _seconds(signal: Signal) -> float | None:
    return seconds_per(signal.unit) or seconds_per(signal.name)


def _timed(contents: Contents, table: Table, times: Sequence[int]) -> tuple[Contents, int | None]:
    """Apply the first steady time column. Return which that is."""
    for column in times:
        if clock := read_times(table.columns[column]):
            break
    else:
        uneven = "has times that are missing, uneven or out of order, so they give no rate"
        return replace(contents, no_rate=uneven), None
    seconds = _seconds(table.signals[column])
    rate_hz = clock.rows_per_unit / (seconds or 1)
    contents = replace(contents, pauses=clock.pauses)
    if table.rate_hz is None:
        if not seconds and MIN_RATE_HZ <= 1000 * rate_hz <= MAX_RATE_HZ:
            doubt = (
                f"has times with no unit: as seconds they give only {rate_hz:g} Hz, and as "
                f"milliseconds {1000 * rate_hz:g} Hz"
            )
            return replace(contents, no_rate=doubt), column
        source = "the time column" if seconds else "the time column in seconds"
        return replace(contents, frames_per_s=rate_hz, rate_source=source), column
    # Times with no unit may be in milliseconds, microseconds or nanoseconds.
    scales = [1] if seconds else [1, 1e3, 1e6, 1e9]
    if np.isclose(np.multiply(rate_hz, scales), table.rate_hz, rtol=0.01).any():
        return contents, column
    conflict = (
        f"gives {table.rate_hz:g} Hz in {table.rate_source} but {rate_hz:g} Hz in the time column"
    )
    return replace(contents, frames_per_s=None, no_rate=conflict), column
