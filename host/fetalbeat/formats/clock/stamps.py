"""Learns how time stamps tick, and weighs them against the losses that a counter proposes.

A stamp may be late, since it is rounded or its row came in a burst, but it is never early. So only
a delay that is not made up is a loss.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.formats.clock.counter import MAX_COUNT, Flags
from fetalbeat.records.file_contents import Column

HORIZON_ROWS = 2**13
"""Within these, a delay must be made up."""

_MAX_TIME = 1e20  # Unix time in nanoseconds is less
_MIN_TICKS = 4
_SPANS = 8
_REFINEMENTS = 2
# A longer loss that only the stamps measure says nothing about the rate.
_COUNTABLE_ROWS = 64
_ROUNDING_ROWS = 256
_MAX_BURST_ROWS = 2000
_MAX_ROUNDING = 0.002  # of the rate
_MAX_WANDER = 0.01  # of the time that has passed


class Weighed(NamedTuple):
    """Each has a value for every row."""

    lost: Column
    overruled: Flags
    """The stamps changed the loss before this row, other than by whole laps of the counter."""
    set_back: Flags
    """The stamps start again from an earlier time."""
    stray: Flags
    """This stamp alone is out of order."""
    ticks: Flags
    """The stamp moves on after this row, which so has waited least for its own."""
    breaks: Flags
    """The rate cannot be measured across the step to this row."""


class Line(NamedTuple):
    """The steady clock that fits the stamps best, in their own unit."""

    rows_per_unit: float
    doubt: float
    """The share by which that may be wrong."""
    worst_rows: float
    """How far the stamps stray from it."""
    steady: bool


@dataclass(frozen=True)
class Stamps:
    step: float
    """The time of one row."""
    tick_rows: float
    """How far the stamps move at once: 1 if each row has its own, more if rounded or in bursts."""
    exact: bool
    """Each step is a whole number of rows."""
    disorder: float
    """A step back by less than this is scatter."""

    @property
    def tolerance(self) -> float:
        """The rows by which the stamps must differ from a count before they are believed."""
        return 1.25 * self.tick_rows - 0.75

    def weigh(self, times: Column, proposed: Column, lap: int | None) -> Weighed:
        found = Weighed(proposed.copy(), *np.zeros((5, len(times)), bool))
        rows, strays = _in_order(times, self.disorder)
        found.stray[strays] = True
        if len(rows) < 2:
            return found
        later = rows[1:]
        claims = np.diff(np.cumsum(proposed)[rows])
        elapsed = np.diff(times[rows])
        back = elapsed < -self.disorder
        moved = np.minimum(elapsed / self.step, MAX_COUNT)
        counted = np.diff(rows) + claims
        excess = np.where(back, 0, (np.rint(moved) if self.exact else moved) - counted)
        change = np.zeros(len(later))
        if np.abs(excess).max() > min(self.tolerance, _COUNTABLE_ROWS):
            change -= self._refuted(excess, claims)
            found.overruled[later] = change != 0
            unseen, unexplained = self._unseen(excess - change, claims + change, lap)
            change += unseen
            found.overruled[later] |= unexplained
        found.lost[later] = np.maximum(proposed[later] + change, 0)
        found.set_back[later] = back
        # The last row before a loss may have waited for the lost ones.
        found.ticks[rows[:-1]] = (moved > 0.5) & (self.exact | (change <= 0))
        found.breaks[later] = back | (np.abs(change) > (_COUNTABLE_ROWS if self.exact else 0))
        return found

    def _refuted(self, excess: Column, claims: Column) -> Column:
        """The part of each claimed loss for which the stamps leave no time."""
        lag = np.append(0, np.cumsum(excess))
        before = _least_ahead(lag[::-1], HORIZON_ROWS)[::-1][:-1]
        after = _least_ahead(lag, 1 if self.exact else math.ceil(2 * self.tick_rows))[1:]
        lacking = np.minimum(np.rint(before - after), claims)
        return np.where(lacking > self.tolerance, lacking, 0)

    def _unseen(self, excess: Column, claims: Column, lap: int | None) -> tuple[Column, Flags]:
        """The losses beyond the claims, and which of them are not whole laps of the counter."""
        rises = np.diff(_least_ahead(np.append(0, np.cumsum(excess)), HORIZON_ROWS))
        # A loss that takes the end of a burst shows in two parts, one on each side of what is left.
        steps = np.flatnonzero(rises >= 1)
        early = rises[steps[:-1]] * (np.diff(steps) + rises[steps[:-1]] <= self.tolerance)
        rises[steps[:-1]] -= early
        rises[steps[1:]] += early
        # A whole lap shows even among long bursts, except in the last, which may be cut short.
        least = np.full(
            len(rises), min(self.tolerance, max(0.75 * (lap or np.inf), _COUNTABLE_ROWS))
        )
        least[-math.ceil(self.tick_rows) :] = self.tolerance
        if not self.exact:  # the last rows have had no time to make up a delay
            least[-_COUNTABLE_ROWS:] = max(self.tolerance, _COUNTABLE_ROWS)
        unseen = np.where(rises > least, np.rint(rises), 0)
        unexplained = unseen > 0
        for step in np.flatnonzero(unseen > lap / 2) if lap else ():
            assert lap
            laps = round(unseen[step] / lap) * lap
            if abs(unseen[step] - laps) <= (0 if self.exact else max(self.tolerance, lap / 8)):
                # The stamps name only the burst. The counter's own jump names the row.
                jump = step + int(claims[step : step + math.ceil(self.tick_rows)].argmax())
                unseen[step], unexplained[step] = 0, False
                unseen[jump] += laps
        return unseen, unexplained

    def fit(self, places: Column, times: Column, runs: Column) -> Line | None:
        """Fit one rate to ticks. Each run of them, between two breaks, has its own start."""
        _, firsts, run = np.unique(runs, return_index=True, return_inverse=True)
        rows, elapsed = places - places[firsts][run], times - times[firsts][run]
        span = rows.max(initial=0)
        rows, elapsed = (x - (np.bincount(run, x) / np.bincount(run))[run] for x in (rows, elapsed))
        if not span or not (step := float(rows @ elapsed / (rows @ rows))) > 0:
            return None
        errors = np.abs(elapsed / step - rows)
        usual = float(np.percentile(errors, 98))
        # The roundest rate that drifts no further from the stamps than they scatter anyway.
        doubt = 2 * usual / span + 1e-9
        rates = (float(f"{1 / step:.{digits}g}") for digits in range(1, 13))
        rate = next(rate for rate in rates if abs(rate * step - 1) <= min(doubt, _MAX_ROUNDING))
        steady = usual <= 2 * self.tolerance + _MAX_WANDER * span
        return Line(rate, doubt, float(errors.max()), steady)


def learn_stamps(
    times: Column, proposed: Column, lap: int | None, stated: Sequence[float]
) -> Stamps | None:
    """Return how these stamps tick, or None if they do not. `stated` are likely steps."""
    places = np.cumsum(proposed + 1)
    rows = np.flatnonzero(np.abs(times) < _MAX_TIME)
    if len(rows) <= _SPANS or not (rough := _rough_step(times[rows], places[rows])) > 1e-30:
        return None
    disorder = max(3 * float(np.percentile(np.abs(np.diff(times[rows])), 99)), 10 * rough)
    rows, _ = _in_order(times, disorder)
    elapsed, counted = np.diff(times[rows]), np.diff(places[rows])
    if np.count_nonzero(elapsed > 0) < _MIN_TICKS:
        return None
    if step := _exact_step(elapsed, counted, rough, stated):
        stamps = Stamps(step, 1, True, disorder)
    else:
        ticks = np.flatnonzero(elapsed > rough / 2)
        if len(ticks) < _MIN_TICKS:
            return None
        tick_rows = np.percentile(elapsed[ticks] / rough - counted[ticks] + 1, 90, method="lower")
        stamps = Stamps(rough, max(1, float(tick_rows)), False, disorder)
    if stamps.tick_rows > HORIZON_ROWS / 2:
        return None
    for _ in range(_REFINEMENTS):
        found = stamps.weigh(times, proposed, lap)
        places = np.cumsum(found.lost + 1)
        runs = np.cumsum(found.breaks, dtype=np.float64)
        if not (line := stamps.fit(places[found.ticks], times[found.ticks], runs[found.ticks])):
            return None
        stamps = replace(stamps, step=1 / line.rows_per_unit)
    return stamps


def _rough_step(times: Column, places: Column) -> float:
    """The step over some long spans, each from a tick to a tick, so that bursts do not mislead.

    Losses make spans too long, and a step that is too long would hide them, so a low one is taken.
    """
    edges = np.linspace(0, len(times) - 1, _SPANS + 1).astype(int)
    steps = np.diff(times[edges]) / np.diff(places[edges])
    step = float(np.median(steps) or steps.mean())
    ticks = np.flatnonzero(np.diff(times) > step / 2)
    if len(ticks) < _MIN_TICKS:
        return step
    edges = np.unique(ticks[np.linspace(0, len(ticks) - 1, 4 * _SPANS + 1).astype(int)])
    return float(np.percentile(np.diff(times[edges]) / np.diff(places[edges]), 35))


def _exact_step(
    elapsed: Column, counted: Column, rough: float, stated: Sequence[float]
) -> float | None:
    """The time of one row, if nearly every step is a whole number of them."""
    usual = float(np.median(elapsed / counted))
    if not usual > 1e-30:
        return None
    multiples = np.rint(elapsed / usual)
    whole = (multiples > 0) & (np.abs(elapsed / usual - multiples) < 0.3)
    if np.mean(whole | (multiples > _COUNTABLE_ROWS)) < 0.98 or not (multiples == counted).any():
        return None
    if not np.isclose(stated, usual, rtol=0.01, atol=0).any():
        # The rows of a burst may be evenly stamped too, but most of the time lies between bursts.
        if usual < rough / 2 and np.mean(multiples > counted) > 1 / _MAX_BURST_ROWS:
            return None
        # 800 Hz in whole milliseconds also skips one now and then, but as regularly as can be.
        skips = multiples == counted + 1
        sums = np.convolve(skips, np.ones(min(_ROUNDING_ROWS, len(skips) // 2)), "valid")
        if skips.mean() > 0.03 and np.ptp(np.percentile(sums, [10, 90])) <= 1:
            return None
    single = multiples == counted
    return float(elapsed[single].sum() / counted[single].sum())


def _in_order(times: Column, disorder: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows with a usable stamp, and those whose stamp lies far from its neighbours'."""
    rows = np.flatnonzero(np.abs(times) < _MAX_TIME)
    if not (np.diff(times[rows]) < -disorder).any():
        return rows, rows[:0]
    middle = np.median(sliding_window_view(np.pad(times[rows], 2, "edge"), 5), axis=1)
    stray = np.abs(times[rows] - middle) > disorder
    return rows[~stray], rows[stray]


def _least_ahead(values: Column, width: int) -> Column:
    """The least of each value and the `width` - 1 after it, in linear time (van Herk 1992)."""
    count = len(values)
    padding = width + -count % width
    groups = np.pad(values, (0, padding), constant_values=np.inf).reshape(-1, width)
    to_end = np.minimum.accumulate(groups[:, ::-1], axis=1)[:, ::-1].ravel()
    from_start = np.minimum.accumulate(groups, axis=1).ravel()
    least: Column = np.minimum(to_end[:count], from_start[width - 1 : width - 1 + count])
    return least
