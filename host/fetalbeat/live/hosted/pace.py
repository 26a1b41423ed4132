"""Finds a board's true rate, and the rows that it lost, from when its rows arrive.

A row can arrive late but never early. So the least delayed rows of each moment lie on the board's
own clock, whatever USB and the scheduler do, and a delay that is never made up is a loss.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fetalbeat.device.samplers.listener import Arrival
from fetalbeat.device.samplers.sampler import Counter
from fetalbeat.records.record import Samples

MEASURED_AFTER_S = 2.5
MEASURED_OVER_S = 8.0

_MOMENT_S = 0.5
_PACE_STEP = 0.025  # the latest second is this far from the rate after a change of pace, or a loss
_CLOCK_OVER_S = 30.0  # a converter's clock is steady, so a longer measurement serves it
_CLOCK_JITTER_S = 0.03
_CLOCK_TOLERANCE = 0.003
_CLOCK_RANGE = 1.5  # no clock is off by more than this factor; a replay may be
_PAUSE_S = 0.1  # between arrivals; after a longer one, rows may be missing
_LASTING_S = 0.05
_CATCH_UP_S = 0.3  # in which rows that were only held up will have come
_RESTART_S = 0.8  # a pause that spoils a first measurement, as when an Arduino restarts
_ANCHOR_S = 1.0


class Stretch(NamedTuple):
    lost: int
    """Rows that never came, before these."""
    rows: Samples


class _Mark(NamedTuple):
    rows: int
    """So many had been taken, when the last of them arrived."""
    at_s: float


class Pace:
    def __init__(self, rate_hz: float, counter: Counter | None) -> None:
        self.rate_hz = rate_hz
        self.known = counter is not None
        """Whether `rate_hz` is true: measured, or that of a board that numbers its packets."""
        self.steps = 0
        """How often the rate has jumped, so that the rows just before were wrongly timed."""
        self._stated_hz = rate_hz
        self._counter = counter
        self._last_number: int | None = None
        self._rows = 0
        self._run = 0
        self._anchors: deque[_Mark] = deque()
        self._history: deque[_Mark] = deque()
        self._measured_at_s = 0.0
        self._held: list[tuple[list[Stretch], float]] = []
        self._reopened = False

    def add(self, arrival: Arrival) -> Iterator[Stretch]:
        """Yield the rows that can now be placed. After a pause, some wait for later ones."""
        if arrival.run != self._run:
            yield from self._release(0)
            self._run, self._last_number, self._reopened = arrival.run, None, True
        self._held.append((self._numbered(arrival), arrival.at_s))
        lost = self._lost_in_pause()
        if lost is not None:
            yield from self._release(lost)

    def _numbered(self, arrival: Arrival) -> list[Stretch]:
        rows, numbers, counter = arrival.batch.rows, arrival.batch.numbers, self._counter
        if counter is None or numbers is None:
            return [Stretch(0, rows)]
        before = numbers[0] - counter.step if self._last_number is None else self._last_number
        self._last_number = int(numbers[-1])
        steps = np.diff(numbers, prepend=before) % counter.modulus // counter.step
        rows, steps = rows[steps > 0], steps[steps > 0]  # a repeated number is a repeated packet
        starts = sorted({0, *np.flatnonzero(steps > 1).tolist()}) if len(rows) else []
        return [
            Stretch(int(steps[start]) - 1, rows[start:stop])
            for start, stop in zip(starts, [*starts[1:], None], strict=False)
        ]

    def _lost_in_pause(self) -> int | None:
        """How many more rows are missing before the held ones; None if it is too soon to say."""
        if not self._anchors:
            return 0
        pause_s = self._held[0][1] - self._anchors[-1].at_s
        if pause_s < 0 or self._reopened or (pause_s > _RESTART_S and not self.known):
            self._history.clear()
        if pause_s < 0:  # the clock was set back
            self._anchors.clear()
            return 0
        if not self._reopened and (pause_s < _PAUSE_S or not self.known):
            return 0
        rows, delays_s = self._rows, []
        for stretches, at_s in self._held:
            rows += sum(one.lost + len(one.rows) for one in stretches)
            delays_s.append(at_s - rows / self.rate_hz)
        late_s = min(delays_s) - self._origin_s()
        lap = self._counter.lap if self._counter and not self._reopened else 1
        lost = round(late_s * self.rate_hz / lap) * lap
        if late_s < _LASTING_S or not lost:
            return 0
        return lost if abs(self._held[-1][1] - self._held[0][1]) >= _CATCH_UP_S else None

    def _origin_s(self) -> float:
        """When row 0 would have arrived, going by the least delayed of the latest rows."""
        return min(mark.at_s - mark.rows / self.rate_hz for mark in self._anchors)

    def _release(self, lost: int) -> Iterator[Stretch]:
        held, self._held, self._reopened = self._held, [], False
        for stretches, at_s in held:
            for stretch in stretches:
                self._rows += lost + stretch.lost
                rows = stretch.rows
                if self._counter is None and np.isinf(rows).all():
                    rows = self._by_the_clock(rows, at_s)
                self._rows += len(rows)
                yield Stretch(lost + stretch.lost, rows)
                lost = 0
            self._mark(_Mark(self._rows, at_s))
        if held and abs(held[-1][1] - self._measured_at_s) >= _MOMENT_S / 2:
            self._measured_at_s = held[-1][1]
            self._measure()

    def _by_the_clock(self, rows: Samples, at_s: float) -> Samples:
        """A sketch has another pace while it prints that the electrodes are off."""
        self._history.clear()
        if not self._anchors:
            return rows
        due = int((at_s - self._origin_s()) * self.rate_hz) - self._rows
        return rows[:1].repeat(min(max(due, 0), round(MEASURED_OVER_S * self.rate_hz)), axis=0)

    def _mark(self, mark: _Mark) -> None:
        history_s = _CLOCK_OVER_S if self._counter else MEASURED_OVER_S
        for marks, kept_s in ((self._anchors, _ANCHOR_S), (self._history, history_s)):
            marks.append(mark)
            while mark.at_s - marks[0].at_s > kept_s:
                marks.popleft()

    def _measure(self) -> None:
        rows, times_s = (np.array(self._history) - self._history[-1]).T  # counted back from now
        span_s = -times_s[0]
        running = self.known and not self._counter
        if span_s < (3 * _MOMENT_S if running else MEASURED_AFTER_S) or not rows[0]:
            return
        delays_s = times_s - rows * times_s[0] / rows[0]
        moments = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(-times_s // _MOMENT_S)) + 1)
        # Just after a stall, no row of the newest moment may have come on time.
        if len(moments) < 3 or -times_s[moments[-1][0]] < _MOMENT_S / 2:
            return
        least = [moment[delays_s[moment].argmin()] for moment in moments]
        rate_hz = float(np.polyfit(times_s[least], rows[least], 1)[0])
        if self._counter:
            tolerance = max(_CLOCK_TOLERANCE, _CLOCK_JITTER_S / span_s)
            if tolerance < abs(np.log(rate_hz / self._stated_hz)) < np.log(_CLOCK_RANGE):
                self.rate_hz = rate_hz
            elif span_s > MEASURED_OVER_S:
                self.rate_hz = self._stated_hz
            return
        # Against the last moment but two, since the marks of neighbours can be side by side.
        last = least[-1], least[-3]
        latest_hz = float(np.subtract(*rows[[*last]]) / np.subtract(*times_s[[*last]]))
        if running and latest_hz and abs(latest_hz / self.rate_hz - 1) > _PACE_STEP:
            self.steps += 1
            rate_hz = latest_hz
            for _ in range(moments[-2][0]):
                self._history.popleft()
        self.rate_hz, self.known = rate_hz, True
