"""Goes through a table's counter and stamps, a block at a time, and places every row."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fetalbeat.formats.clock.counter import Counter, Flags, learn_counter
from fetalbeat.formats.clock.places import Places
from fetalbeat.formats.clock.stamps import HORIZON_ROWS, Line, Stamps, learn_stamps
from fetalbeat.records.file_contents import Column

ReadColumn = Callable[[int, int], Column]

BLOCK_ROWS = 2**18
"""The first block teaches how the counter counts and the stamps tick."""

_MARGIN_ROWS = 2 * HORIZON_ROWS
_FITTED_TICKS = 2**16
# A number that has lost its first digit is off by ten at least.
_CUT_ROWS = 9


@dataclass
class Tally:
    count: int = 0
    first_row: int = 0
    last_row: int = 0

    def add(self, start: int, flags: Flags) -> None:
        if len(rows := start + np.flatnonzero(flags)):
            self.first_row = self.first_row if self.count else int(rows[0])
            self.last_row = int(rows[-1])
            self.count += len(rows)

    def __str__(self) -> str:
        return f"{self.count} time(s), first at row {self.first_row + 1}"


@dataclass
class Placing:
    rows: int
    counter: Counter | None = None
    stamps: Stamps | None = None
    line: Line | None = None
    places: Places = field(default_factory=Places)
    miscounts: Tally = field(default_factory=Tally)
    overruled: Tally = field(default_factory=Tally)
    setbacks: Tally = field(default_factory=Tally)
    strays: Tally = field(default_factory=Tally)

    @property
    def in_order(self) -> bool:
        """The stamps go back, if at all, only among a few rows left over at either end."""
        back = self.setbacks
        return not back.count or min(back.last_row, self.rows - back.first_row) < self.rows / 10

    def notes(self) -> Iterator[str]:
        """Say where the counter and the stamps could not be taken at their word."""
        if self.places.first_row:
            yield "The first row is far from the next in time, as if cut, and was left out."
        if self.miscounts.count:
            rule = (
                "The time stamps decide there."
                if self.stamps
                else "No gap was put there, so the record may be shorter than the capture was."
            )
            yield f"The counter is damaged or starts again {self.miscounts}. {rule}"
        if self.counter and self.overruled.count:
            yield (
                f"The counter and the time stamps disagree {self.overruled}. The gaps follow the "
                "time stamps."
            )
        if self.strays.count:
            yield f"A time stamp is out of order {self.strays}, and was passed over."
        if self.setbacks.count:
            yield (
                f"The times go back {self.setbacks}. The rows were taken as evenly spaced there, "
                "so the record may be shorter than the capture was."
            )


def place_rows(
    rows: int, counts: ReadColumn | None, times: ReadColumn | None, steps: Sequence[float] = ()
) -> Placing | None:
    """Return the placing, or None if `times` are no steady clock. `steps` are likely for a row."""
    taught = min(rows, BLOCK_ROWS)
    placing = Placing(rows, learn_counter(counts(0, taught)) if counts else None)
    lap = placing.counter.lap if placing.counter else None

    def proposed(first: int, last: int) -> tuple[Column, Flags]:
        if counts and placing.counter:
            return placing.counter.losses(counts(first, last))
        return np.zeros(last - first), np.zeros(last - first, bool)

    if times:
        placing.stamps = learn_stamps(times(0, taught), proposed(0, taught)[0], lap, steps)
        if not placing.stamps:
            return None
    ticks, run = [], 0
    for start in range(0, rows, BLOCK_ROWS):
        first, last = max(0, start - _MARGIN_ROWS), min(rows, start + BLOCK_ROWS + _MARGIN_ROWS)
        own = slice(start - first, start - first + BLOCK_ROWS)
        lost, odd = proposed(first, last)
        tallies = [(placing.miscounts, odd)]
        jumped = odd
        if times and placing.stamps:
            found = placing.stamps.weigh(values := times(first, last), lost, lap)
            lost, jumped = found.lost, found.set_back
            tallies += [
                (placing.overruled, found.overruled & ~odd),
                (placing.setbacks, found.set_back),
                (placing.strays, found.stray),
            ]
            places = placing.places.length + np.cumsum(lost[own] + 1)
            runs = run + np.cumsum(found.breaks[own])
            run = runs[-1]
            kept = np.flatnonzero(found.ticks[own])
            kept = kept[:: 1 + len(kept) * (rows // BLOCK_ROWS + 1) // _FITTED_TICKS]
            ticks.append(np.array([places[kept], values[own][kept], runs[kept]]))
        if start == 0 and (lost[1] >= _CUT_ROWS or jumped[1]):
            placing.places, own = Places(first_row=1), slice(1, BLOCK_ROWS)
            ticks = [block[:, block[0] > 1] for block in ticks]
            for values_of_rows in (lost, *(flags for _, flags in tallies)):
                values_of_rows[1] = 0
        placing.places.extend(lost[own])
        for tally, flags in tallies:
            tally.add(first + own.start, flags[own])
    if placing.stamps:
        placing.line = placing.stamps.fit(*np.hstack(ticks))
        if not placing.line or not placing.line.steady:
            return None
    return placing
