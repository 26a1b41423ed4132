"""Learns how a column counts, and reads the lost rows from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fetalbeat.records.file_contents import Column

Flags = NDArray[np.bool_]

MAX_COUNT = 1e15
_BYTE = 256
# A longer jump that ends on the lowest number is far more likely a restart than a loss.
_RESTART_ROWS = 16


@dataclass(frozen=True)
class Counter:
    """It gives `lowest` to `lowest_rows` rows, then numbers from `second` on to `repeats` each.

    A Cyton counts 0, 1, ... 255, and in twos with a Daisy. A Ganglion numbers its packets of two
    rows: 0, 0, 1, 1, ... 99, 99, or with older firmware 0, 101, 101, ... 200, 200.
    """

    lowest: float
    lowest_rows: int
    second: float
    stride: float
    repeats: int
    lap: int | None
    """The rows after which it starts again; None if it only rises."""

    def losses(self, column: Column) -> tuple[Column, Flags]:
        """Return the rows lost before each row, and where the count makes no sense."""
        lost, odd = np.zeros(len(column)), np.zeros(len(column), bool)
        rows = np.flatnonzero(np.abs(column) < MAX_COUNT)
        if len(rows) > 2:
            lost[rows[1:]], odd[rows[1:]] = self._between(column[rows], rows)
        return lost, odd

    def _between(self, values: Column, rows: NDArray[np.intp]) -> tuple[Column, Flags]:
        ahead = self._places(values) - rows
        lost = self._forward(np.diff(ahead))
        odd = np.zeros(len(lost), bool)
        # A number is sure if a neighbour bears it out. Others count only if they lie on the way.
        sure = np.flatnonzero(np.append(lost == 0, False) | np.append(False, lost == 0))
        if len(sure) and len(sure) < len(values):
            direct = self._forward(np.diff(ahead[sure]))
            walked = np.add.reduceat(np.abs(lost[: sure[-1]]), sure[:-1])
            for n in np.flatnonzero(walked > np.abs(direct)):
                lost[sure[n] : sure[n + 1]] = 0
                lost[sure[n + 1] - 1] = direct[n]
                odd[sure[n]] = True
        restarts = (lost < 0) | ((lost > _RESTART_ROWS) & (values[1:] == self.lowest))
        restarts[-1] |= lost[-1] > _RESTART_ROWS  # nothing bears the last number out
        return np.where(restarts, 0, lost), odd | restarts

    def _forward(self, steps: Column) -> Column:
        """A number that comes again is a step back by one, and not a lap less one."""
        return (steps + 1) % self.lap - 1 if self.lap else steps

    def _places(self, values: Column) -> Column:
        places = self.lowest_rows + np.rint((values - self.second) / self.stride) * self.repeats
        places[values == self.lowest] = 0
        if self.repeats > 1:
            starts, lengths = _runs(values)
            again = np.arange(len(values)) - np.repeat(starts, lengths)
            places += np.minimum(again, self.repeats - 1)
        counted: Column = places
        return counted


def learn_counter(column: Column) -> Counter | None:
    """Return how these numbers count, or None if most of them follow no rule."""
    values = column[np.abs(column) < MAX_COUNT]
    steps = np.diff(values)
    if not (steps > 0).any():
        return None
    stride = _commonest(steps[steps > 0])
    counted = np.concatenate([values[:-1][steps == stride], values[1:][steps == stride]])
    lowest, highest = counted.min(), counted.max()
    second = lowest + stride
    falls = steps < (lowest - highest) / 2
    landings = values[1:][falls]
    if np.count_nonzero(landings < lowest) > max(1, len(landings) / 2):
        lowest, second = _commonest(landings), lowest
    starts, lengths = _runs(values)
    repeats = int(_commonest(lengths))
    lowest_rows = min(repeats, int(lengths[values[starts] == lowest].max()))
    whole_laps = np.count_nonzero((values[:-1][falls] == highest) & (landings == lowest))
    overflows = highest < _BYTE or (highest > 0 and np.log2(highest + stride) % 1 == 0)
    lap = lowest_rows + (round((highest - second) / stride) + 1) * repeats
    wraps = whole_laps > 1 or (falls.any() and overflows)
    counter = Counter(lowest, lowest_rows, second, stride, repeats, lap if wraps else None)
    lost, odd = counter.losses(values)
    return counter if np.mean((lost > 0) | odd) < 0.5 else None


def _runs(values: Column) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    return starts, np.diff(starts, append=len(values))


def _commonest(values: Column | NDArray[np.intp]) -> float:
    kinds, counts = np.unique(values, return_counts=True)
    return float(kinds[counts.argmax()])
