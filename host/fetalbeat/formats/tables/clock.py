"""Reads a sampling rate and lost rows from a table's column of times or of sample numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fetalbeat.records.file_contents import Column

# If more rows than this share follow a jump, the jumps are rounding or jitter, not lost rows.
_MAX_JUMP_SHARE = 0.02
_MAX_STEPS = 1e12
_MAX_TIME = 1e20  # Unix time in nanoseconds is less


@dataclass(frozen=True)
class Clock:
    rows_per_unit: float
    pauses: dict[int, float]
    """For each row that follows a jump, how many rows are missing before it."""


def is_rising(column: Column) -> bool:
    """Tell whether a column climbs as times and counters do, and no ECG can."""
    steps = np.diff(column[np.isfinite(column)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises > 10 * falls + 1 and (not falls or rises > len(steps) / 20))


def is_counter(column: Column) -> bool:
    known = column[np.isfinite(column)]
    return bool((known == np.rint(known)).all() and np.mean(np.diff(known) == 1) > 0.8)


def read_times(column: Column) -> Clock | None:
    """Return the steady clock that gave these times, however rounded, or None if there is none."""
    known = np.flatnonzero(np.abs(column) < _MAX_TIME)
    if len(known) < len(column) / 2:
        return None
    times = np.interp(np.arange(known[0], known[-1] + 1), known, column[known] - column[known[0]])
    steps = np.diff(times)
    usual, coarse = np.percentile(steps, [50, 100 * (1 - _MAX_JUMP_SHARE)])
    if not 0 < times[-1] / _MAX_STEPS < coarse:
        return None
    fits = [
        (*_fit(times, missing := _missing(steps, jumps)), missing)
        for jumps in (steps > 1.6 * limit for limit in (np.inf, coarse, usual))
        if jumps.mean() <= _MAX_JUMP_SHARE and steps[~jumps].sum() > 0
    ]
    error, step, missing = min(fits, key=lambda fit: fit[0], default=(0, 0, steps))
    if error > 2 * coarse or step <= 0:
        # Rounding cannot explain so many jumps. If each spans whole steps, rows were lost.
        if usual <= 0 or steps.min() <= 0 or np.abs((steps / usual + 0.5) % 1 - 0.5).max() > 0.1:
            return None
        error, step = _fit(times, missing := _missing(steps, steps > 1.6 * usual))
    # The roundest rate that drifts no further from the times than they scatter anyway.
    slack = 2 * error / times[-1] + 1e-9
    rates = (float(f"{1 / step:.{digits}g}") for digits in range(1, 13))
    rate = next(rate for rate in rates if abs(rate * step - 1) <= slack)
    return Clock(rate, as_pauses(missing, int(known[0])))


def _missing(steps: Column, jumps: NDArray[np.bool_]) -> Column:
    return np.where(jumps, np.maximum(np.rint(steps / steps[~jumps].mean()) - 1, 0), 0)


def _fit(times: Column, missing: Column) -> tuple[float, float]:
    """Return the worst error, and the step, of a straight line through the times."""
    rows = np.concatenate([[0], np.cumsum(missing + 1)])
    rows -= rows.mean()
    centred = times - times.mean()
    step = float(rows @ centred / (rows @ rows))
    return float(np.abs(centred - step * rows).max()), step


def count_missing(counter: Column) -> Column:
    """Return the rows lost after each row but the last, by a counter that may wrap."""
    steps = np.nan_to_num(np.diff(counter), nan=1)
    stride = float(np.median(steps))
    if stride < 1:
        return np.zeros(len(steps))
    steps[steps < 0] += np.nanmax(counter) - np.nanmin(counter) + stride
    missing: Column = np.clip(np.rint(steps / stride) - 1, 0, _MAX_STEPS)
    return missing if np.mean(missing > 0) <= 10 * _MAX_JUMP_SHARE else np.zeros(len(steps))


def as_pauses(missing: Column, first_row: int = 0) -> dict[int, float]:
    return {first_row + int(row) + 1: float(missing[row]) for row in np.flatnonzero(missing)}
