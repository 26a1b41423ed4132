"""Turns a table into leads on a clock, with the rate and the gaps that its other columns show."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetalbeat.errors import SettingsError
from fetalbeat.formats.clock.placing import BLOCK_ROWS, Placing, ReadColumn, place_rows
from fetalbeat.formats.clock.rate import UNEVEN, possible_units, with_rate
from fetalbeat.formats.clock.trace import only_counts, stamped_times
from fetalbeat.formats.tables.boards import as_board_wrote
from fetalbeat.formats.tables.table import (
    SPACING_ROWS,
    Parts,
    Table,
    check_row_count,
    sort_columns,
)
from fetalbeat.records.file_contents import Column, Contents, Signal
from fetalbeat.records.leads import DAISY_ROLES
from fetalbeat.records.limits import check_loaded_size, check_signal_count
from fetalbeat.records.names import TIME_NAME


def table_contents(path: Path, table: Table, given_hz: float | None) -> Contents:
    """`given_hz` is the user's rate. It helps to read the stamps, and is checked against them."""
    check_row_count(path, table.length)
    table = as_board_wrote(path, table)
    parts = table.parts or sort_columns(table)
    check_signal_count(path, len(parts.leads))
    placing, timed, units_s = _placing(table, parts, given_hz)
    signals = _with_flag_units(table, parts.leads)
    unnamed = not any(signal.name for signal in signals)
    contents = Contents(
        table.format,
        signals,
        placing.places.length,
        placing.places.spread(lambda first, last: table.read(first, last, parts.leads)),
        table.rate_hz,
        table.rate_source,
        UNEVEN if parts.times else table.no_rate,
        gaps=placing.places.gaps,
        daisy_layout=bool(parts.times) and unnamed and len(signals) == len(DAISY_ROLES),
        timed=clock_column(table, parts) is not None,
        notes=[*table.notes, *_notes(table, parts, placing, timed), *placing.notes()],
    )
    return with_rate(contents, placing, units_s, given_hz) if placing.line else contents


def clock_column(table: Table, parts: Parts) -> int | None:
    """Return the finest column of true times. One of row numbers is none, whatever its heading."""

    def is_true(n: int) -> bool:
        in_ms = (table.seconds_per_unit(n) or 1) < 1  # as an ECG at 1 kHz has them
        return table.signals[n].is_clock or in_ms or not only_counts(table.opening[n])

    def ticks(n: int) -> int:
        return len(np.unique(table.opening[n]))

    return max((n for n in parts.times if is_true(n) and ticks(n) > 1), key=ticks, default=None)


def trace_times(
    path: Path, table: Table, parts: Parts, given_hz: float | None, fastest_hz: float
) -> tuple[Column, list[str]]:
    """Return the second of each row of a slow record, or NaN where it has none, and notes."""
    clock = clock_column(table, parts)
    counts = clock is not None and only_counts(table.opening[clock])
    if clock is not None and not given_hz and (table.signals[clock].is_clock or not counts):
        times_s = table.read(0, table.length, [clock])[0].copy()
        timed = np.isfinite(times_s)
        times_s[timed], notes = stamped_times(
            path,
            times_s[timed],
            table.seconds_per_unit(clock),
            two_fields=table.signals[clock].two_fields,
            fastest_hz=fastest_hz,
            stated_hz=table.rate_hz,
        )
        if not timed.all():
            notes.append(f"{np.count_nonzero(~timed)} row(s) have no time, and were left out.")
        return times_s, notes
    if not (rate_hz := given_hz or table.rate_hz):
        numbered = [n for n in (*parts.times, *parts.counters) if only_counts(table.opening[n])]
        cause = table.no_rate
        if numbered:
            name = table.signals[numbered[0]].name
            column = f'the column "{name}"' if name else f"column {numbered[0] + 1}"
            cause = f"has no clock: {column} rises by one, so it may only count the rows"
        raise SettingsError(
            f"{path} {cause}. Give the rows a second with --rate; most monitors save 4, and some 1."
        )
    placing, timed_by, _ = _placing(table, parts, rate_hz)
    read = placing.places.spread(lambda first, last: [np.arange(first, last, dtype=np.float64)])
    check_loaded_size(path, 8 * placing.places.length)
    rows = read(0, placing.places.length)[0]
    times_s = np.full(table.length, np.nan)
    times_s[placing.places.first_row :] = np.flatnonzero(np.isfinite(rows)) / rate_hz
    return times_s, [*_notes(table, parts, placing, timed_by), *placing.notes()]


def _placing(
    table: Table, parts: Parts, given_hz: float | None
) -> tuple[Placing, int | None, Sequence[float]]:
    """Place the rows by the first steady time column. Return which that is, and its units."""

    def reader(column: int) -> ReadColumn:
        return lambda first, last: table.read(first, last, [column])[0]

    counts = reader(parts.counters[0]) if parts.counters else None
    rates_hz = [hz for hz in (given_hz, table.rate_hz) if hz]
    for column in parts.times:
        known = table.opening[column][np.isfinite(table.opening[column])]
        middle = float(known[len(known) // 2]) if len(known) else 0
        units_s = possible_units(table.seconds_per_unit(column), middle)
        steps = [1 / hz / unit for hz in rates_hz for unit in units_s]
        if placing := place_rows(table.length, counts, reader(column), steps):
            return placing, column, units_s
    if counts and (placing := place_rows(table.length, counts, None)):
        return placing, None, ()
    placing = Placing(table.length)
    rows, lengths = np.array(list(table.empty_rows.items()), int).reshape(-1, 2).T
    for start in range(0, table.length, BLOCK_ROWS):
        lost = np.zeros(min(BLOCK_ROWS, table.length - start))
        here = (start <= rows) & (rows < start + len(lost)) & (not parts.times)
        lost[rows[here] - start] = lengths[here]
        placing.places.extend(lost)
    return placing, None, ()


def _notes(table: Table, parts: Parts, placing: Placing, timed: int | None) -> Iterator[str]:
    def label(column: int) -> str:
        name = table.signals[column].name
        return f'The column "{name}"' if name else f"Column {column + 1}"

    risk = "If any were lost, the heart rates are too high."
    yield from (f"{label(n)} is a short list, so it was left out." for n in parts.lists)
    if not table.parts:
        yield from (f"{label(n)} counts the rows, so it is not a lead." for n in parts.counters)
        for n in parts.times:
            if timed not in (n, None) or not (n == 0 or TIME_NAME.search(table.signals[n].name)):
                yield f"{label(n)} looks like a time, so it is not a lead."
    if parts.times and timed is None:
        rule = (
            "only the counter shows lost rows."
            if placing.counter
            else f"the rows were taken as evenly spaced. {risk}"
        )
        yield f"The times are missing, uneven or out of order, so {rule}"
    elif parts.counters and timed is None and not placing.counter:
        yield f"The counter follows no rule, so the rows were taken as evenly spaced. {risk}"
    if table.spaced and not (parts.times or parts.counters):
        yield (
            f"The table has empty rows and no time column: up to {SPACING_ROWS} together were "
            "skipped, and more were taken as a gap."
        )


def _with_flag_units(table: Table, leads: Sequence[int]) -> list[Signal]:
    """A column of zeros and ones is no lead. It may well mark the fetal beats: the answer."""
    flags = {n: False for n in leads if not table.signals[n].unit}
    columns = list(flags)
    for block in table.blocks(columns):
        for n, column in zip(columns, block, strict=True):
            ones = column == 1
            if n in flags and (ones | (column == 0) | np.isnan(column)).all():
                flags[n] |= bool(ones.any())
            else:
                flags.pop(n, None)
        if not flags:
            break
    return [
        replace(table.signals[n], unit="boolean") if flags.get(n) else table.signals[n]
        for n in leads
    ]
