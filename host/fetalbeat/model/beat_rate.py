"""A heart's last beats, and their rate: the twin of `beat_rate.c`."""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

from fetalbeat.model.numeric import quartile
from fetalbeat.stream import INPUT_RATE_HZ, RateClass, Status

# 15 s at 160 bpm.
BEATS = 40
# A reading describes no interval that ended longer ago than this: 3 s.
AGE = 3 * INPUT_RATE_HZ
# Beats whose median change of interval is over this are noise more often than a heart.
ROUGHEST_Q10 = 300
MINUTE = 60 * INPUT_RATE_HZ
LONGEST_PAUSE = 2 * INPUT_RATE_HZ
MOST_INTERVALS = 12
LOW_BPM_X10 = 1100
HIGH_BPM_X10 = 1600


class FetalReading(NamedTuple):
    """A fetal rate and its quality, or a reason for none."""

    status: Status
    bpm_x10: int = 0
    quality: int = 0


class Rate:
    def __init__(self) -> None:
        self.beats: deque[int] = deque(maxlen=BEATS)
        """Frames, the newest first."""
        self.unbroken = 0
        """How many have come since the last gap."""

    def beat(self, frame: int) -> None:
        after_gap = not self.beats or frame - self.beats[0] > LONGEST_PAUSE
        self.unbroken = 1 if after_gap else self.unbroken + 1
        self.beats.appendleft(frame)

    def intervals(self) -> list[int]:
        return [min(later - earlier, MINUTE) for later, earlier in pairwise(self.beats)]

    def bpm_x10(self, now: int) -> int:
        """Return the rate of the median recent interval, or 0 with fewer than two intervals."""
        recent = sum(now - beat <= AGE for beat in self.beats)
        intervals = self.intervals()[: min(recent, MOST_INTERVALS, max(self.unbroken - 1, 0))]
        return rate_of_median(intervals) if len(intervals) >= 2 else 0

    def usual_interval(self, quarters: int) -> int:
        return quartile(self.intervals()[:MOST_INTERVALS] or [0], quarters)

    def roughness_q10(self, quarters: int) -> int:
        changes = [change_q10(*pair) for pair in pairwise(self.intervals()[: MOST_INTERVALS + 1])]
        return quartile(changes, quarters) if changes else 1024


def rate_of_median(intervals: list[int]) -> int:
    ordered, n = sorted(intervals), len(intervals)
    twice = max(ordered[(n - 1) // 2] + ordered[n // 2], 1)
    return min((2 * 10 * MINUTE + twice // 2) // twice, 2**16 - 1)


def change_q10(interval: int, following: int) -> int:
    return abs(following - interval) * 2048 // (following + interval)


def classify(bpm_x10: int) -> RateClass:
    if bpm_x10 == 0:
        return RateClass.NONE
    if bpm_x10 < LOW_BPM_X10:
        return RateClass.LOW
    return RateClass.HIGH if bpm_x10 > HIGH_BPM_X10 else RateClass.NORMAL
