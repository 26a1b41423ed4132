"""The train of peaks with the most evidence and the smoothest intervals: the twin of `train.c`."""

from collections import deque
from typing import NamedTuple

from fetalbeat.model.fetus_noise import SLOT
from fetalbeat.model.fixed import clamp

SLOTS = 128
NEAREST = 3
LAGS = 18
RECENT = NEAREST + LAGS
BEATS = 34
SLOT_FRAMES = 2 * SLOT
SHORTEST_FRAMES = 122
LONGEST_FRAMES = 620
NOISE_PEAK_Q8 = 384
HIGHEST_Q8 = 1920
COST_PER_OCTAVE_Q8 = 2688
DEAREST_Q8 = 1536
OVERDUE_PER_FRAME_Q8 = 3
NEVER = -(2**29)


class Peak(NamedTuple):
    evidence_q8: int
    expected_q8: int
    frame: int
    covered: bool

    @property
    def gain_q8(self) -> int:
        bar_q8 = clamp(self.expected_q8 // 4, NOISE_PEAK_Q8, 2 * NOISE_PEAK_Q8)
        return min(self.evidence_q8, HIGHEST_Q8) - bar_q8


class Beat(NamedTuple):
    frame: int
    peak: Peak
    rival_q8: int


class Ending(NamedTuple):
    """The best train that ends with a given pair of beats."""

    score_q8: int
    frames: int
    log: int
    back: int | None
    """How many slots lie between the two beats before the last."""


class Slot(NamedTuple):
    frame: int
    peak: Peak
    endings: dict[int, Ending]
    """By how many slots back the beat before it lies."""


def _overdue_q8(frames: int) -> int:
    return max(frames, 0) * OVERDUE_PER_FRAME_Q8


def _logarithm(frames: int) -> int:
    octave = frames.bit_length() - 1
    part_q10 = (frames << 10 >> octave) - 1024
    part_q10 += part_q10 * (1024 - part_q10) * 355 >> 20
    return ((octave - 6) * 1024 + part_q10) * COST_PER_OCTAVE_Q8 >> 10


class Train:
    def __init__(self, start: int) -> None:
        self.start, self.count = start, 0
        self.slots: deque[Slot] = deque(maxlen=SLOTS)
        """The newest first."""

    def add(self, peak: Peak) -> None:
        slot = Slot(self.count * SLOT_FRAMES + peak.frame - 1, peak, {})
        self.slots.appendleft(slot)
        for apart in range(NEAREST, min(RECENT, self.count + 1)):
            before = self.slots[apart]
            frames = slot.frame - before.frame
            if not SHORTEST_FRAMES <= frames <= LONGEST_FRAMES:
                continue
            log = _logarithm(frames)
            options: dict[int | None, int] = {}
            if self.count - apart < RECENT:
                options[None] = before.peak.gain_q8 - _overdue_q8(before.frame - frames)
            for other, ending in before.endings.items():
                options[other] = ending.score_q8 - min(abs(log - ending.log), DEAREST_Q8)
            back = max(options, key=options.__getitem__)
            slot.endings[apart] = Ending(options[back] + peak.gain_q8, frames, log, back)
        self.count += 1

    def best(self, since: int) -> tuple[list[Beat], int]:
        """Return the best train's last beats from the tick `since` on, and its score."""
        now = self.count * SLOT_FRAMES
        options = {
            (age, apart): ending.score_q8 - _overdue_q8(now - slot.frame - ending.frames)
            for age, slot in zip(range(RECENT), self.slots, strict=False)
            for apart, ending in slot.endings.items()
        }
        if not options:
            return [], NEVER
        apart: int | None
        age, apart = end = max(options, key=options.__getitem__)
        held = min(len(self.slots), self.count - (since - self.start) // SLOT)
        beats: list[Beat] = []
        while age < held and len(beats) < BEATS:
            slot = self.slots[age]
            rivals = [self.slots[n].peak.evidence_q8 for n in (age - 2, age + 2) if 0 <= n < held]
            beats.append(
                Beat(2 * self.start + slot.frame, slot.peak, min(rivals, default=2**15 - 1))
            )
            if apart is None:
                break
            age, apart = age + apart, slot.endings[apart].back
        return beats[::-1], options[end]
