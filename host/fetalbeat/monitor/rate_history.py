"""The readings, beats and event marks so far."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fetalbeat.formats.edf.recording import AFTER_HIDDEN
from fetalbeat.monitor.ring import Ring, Rows
from fetalbeat.stream import (
    INPUT_RATE_HZ,
    READINGS_PER_S,
    UTERINE_DELAY_S,
    LeadState,
    Output,
    RateClass,
    Reading,
    Status,
)

HEARTS = ("fetal", "maternal")
MAX_MARKS = 1000
ALARM_AFTER_S = 15
"""As long as the shortest deceleration, and longer than the search for a first rate."""

_BEAT_KINDS = (*HEARTS, AFTER_HIDDEN)
_FETAL, _MATERNAL, _STATUS, _QUALITY, _CLASS, _UTERINE, _HIGH_PASSED, _LEADS = range(8)


@dataclass(frozen=True)
class PackedReadings:
    """Readings that are quick to copy and to pickle, and are unpacked when they are used."""

    first: int
    rows: Rows

    def __iter__(self) -> Iterator[Reading]:
        for number, row in enumerate(self.rows, self.first):
            if not np.isnan(row[_STATUS]):
                yield _unpack(number, row.tolist())


class History:
    """Keeps the last `span_s` seconds. Readings are rows of numbers, so that a day is small."""

    def __init__(self, leads: int, span_s: float) -> None:
        self._readings = Ring(_row(span_s) + 1, _LEADS + leads)
        self._beats_s = {kind: array("d") for kind in _BEAT_KINDS}
        self._ends: list[tuple[float, float]] = []
        """The time and rate of the last reading of each unbroken run of fetal rates."""
        self.marks: deque[tuple[float, str]] = deque(maxlen=MAX_MARKS)

    @property
    def oldest_s(self) -> float:
        return self._readings.start / READINGS_PER_S

    @property
    def newest_s(self) -> float:
        return max(0, self._readings.stop - 1) / READINGS_PER_S

    def add(self, output: Output) -> None:
        if output.readings:
            self._readings.put(_row(output.readings[0].t_s), list(map(_pack, output.readings)))
        for reading in output.readings:
            if reading.fetal_bpm:
                if self._ends and _row(reading.t_s) - _row(self._ends[-1][0]) == 1:
                    self._ends.pop()
                self._ends.append((reading.t_s, reading.fetal_bpm))
        del self._ends[: max(0, bisect_left(self._ends, (self.oldest_s,)) - 1)]
        beats = (output.fetal_beats, output.maternal_beats, output.after_hidden)
        for kind, frames in zip(_BEAT_KINDS, beats, strict=True):
            beats_s = self._beats_s[kind]
            beats_s.extend(frame / INPUT_RATE_HZ for frame in frames)
            del beats_s[: bisect_left(beats_s, self.oldest_s)]

    def beats_s(self, kind: str, start_s: float = 0, stop_s: float = math.inf) -> list[float]:
        """Return the beats of one of `HEARTS`, or the fetal ones that come `AFTER_HIDDEN`."""
        beats_s = self._beats_s[kind]
        return beats_s[bisect_left(beats_s, start_s) : bisect_left(beats_s, stop_s)].tolist()

    def rates(self, start_s: float, stop_s: float) -> Rows:
        """Return the fetal and the maternal rate of each reading, NaN where there was none."""
        return self._between(start_s, stop_s)[:, [_FETAL, _MATERNAL]]

    def uterine_activity(self, start_s: float, stop_s: float) -> Rows:
        """Return it for the same moments as `rates`, so without its delay. NaN is unknown."""
        return self._between(start_s + UTERINE_DELAY_S, stop_s + UTERINE_DELAY_S)[:, _UTERINE]

    def readings(self, start_s: float, stop_s: float) -> PackedReadings:
        """Return a copy of the readings from `start_s` to `stop_s`."""
        return PackedReadings(_row(start_s), self._between(start_s, stop_s))

    def last_bpm(self, now_s: float) -> float | None:
        """Return the latest fetal rate up to `now_s`, however long ago it was shown."""
        if not math.isnan(bpm := self.rates(now_s, now_s)[0, 0]):
            return round(float(bpm), 1)
        earlier = bisect_right(self._ends, (now_s, math.inf))
        return self._ends[earlier - 1][1] if earlier else None

    def alarm(self, now_s: float) -> str | None:
        """Return "low", "high" or "lost" once no rate has been normal for `ALARM_AFTER_S`.

        A rate that is out of range and comes and goes raises the alarm as a steady one does.
        Until a first rate, nothing has been lost, and it is "not found".
        """
        if now_s < ALARM_AFTER_S:
            return None
        codes = self._between(now_s - ALARM_AFTER_S, now_s)[:, _CLASS]
        shown = [RateClass.from_code(int(code)) for code in codes[codes > RateClass.NONE.code]]
        if RateClass.NORMAL in shown:
            return None
        return shown[-1].value if shown else "lost" if self.last_bpm(now_s) else "not found"

    def _between(self, start_s: float, stop_s: float) -> Rows:
        return self._readings.get(_row(start_s), _row(stop_s) + 1)


def _row(t_s: float) -> int:
    return math.floor(t_s * READINGS_PER_S)


def _pack(reading: Reading) -> list[float]:
    return [
        reading.fetal_bpm or math.nan,
        reading.maternal_bpm or math.nan,
        reading.status.code,
        reading.quality,
        reading.rate_class.code,
        math.nan if reading.uterine_activity is None else reading.uterine_activity,
        reading.high_passed,
        *(state.code for state in reading.leads),
    ]


def _unpack(number: int, row: list[float]) -> Reading:
    fetal_bpm, maternal_bpm = (None if math.isnan(bpm) else round(bpm, 1) for bpm in row[:_STATUS])
    return Reading(
        t_s=number / READINGS_PER_S,
        fetal_bpm=fetal_bpm,
        maternal_bpm=maternal_bpm,
        status=Status.from_code(int(row[_STATUS])),
        quality=int(row[_QUALITY]),
        rate_class=RateClass.from_code(int(row[_CLASS])),
        leads=tuple(LeadState.from_code(int(code)) for code in row[_LEADS:]),
        uterine_activity=None if math.isnan(row[_UTERINE]) else int(row[_UTERINE]),
        high_passed=bool(row[_HIGH_PASSED]),
    )
