"""The live detector's rule for the shown rate, given beats that lie ahead as well as behind."""

from bisect import bisect_left, bisect_right
from functools import cache

import numpy as np

from fetalbeat.hindsight.detected import Beats
from fetalbeat.model.beat_rate import AGE, LONGEST_PAUSE
from fetalbeat.model.fetal_noise import WINDOW_BLOCKS
from fetalbeat.model.fetal_rate import rate_of
from fetalbeat.model.fetal_viterbi import Beat
from fetalbeat.model.lead_history import BLOCK
from fetalbeat.stream import FRAMES_PER_TICK, INPUT_RATE_HZ

HISTORY = WINDOW_BLOCKS * BLOCK * FRAMES_PER_TICK
AFTER_LAST_BEAT = 3 * INPUT_RATE_HZ // 2
"""Shorter than the live detector's wait, since here it is known that no beat follows."""
QUALITY_SNRS = (2, 7)


class Rates:
    def __init__(self, beats: Beats) -> None:
        frames = np.rint(beats.ticks * FRAMES_PER_TICK).astype(int)
        starts = beats.after_hidden | (np.diff(frames, prepend=-np.inf) > LONGEST_PAUSE)
        self._frames: list[int] = frames.tolist()
        self._beats = [
            Beat(frame, 0, True, False, start)
            for frame, start in zip(self._frames, starts.tolist(), strict=True)
        ]
        self._ends: list[int] = frames[~starts].tolist()
        self._begins: list[int] = np.roll(frames, 1)[~starts].tolist()
        self._snrs: list[float] = np.minimum(beats.snrs[~starts], QUALITY_SNRS[1] + 1).tolist()
        self._cached = cache(self._until)

    def at(self, t_s: float) -> tuple[float | None, int]:
        """Return the rate in bpm, and its quality from 1 to 100; or None and 0."""
        now, ends = round(t_s * INPUT_RATE_HZ), self._ends
        after = bisect_right(ends, now)
        goes_on = after < len(ends) and ends[after] - now <= AGE
        fresh = after and now - ends[after - 1] <= (AGE if goes_on else AFTER_LAST_BEAT)
        if fresh and (shown := self._cached(ends[after - 1]))[0]:
            return shown
        # At the start of a sequence, the rate comes from the beats that follow.
        if goes_on and (fresh or self._begins[after] <= now):
            return self._until(now + AGE)
        return None, 0

    def _until(self, now: int) -> tuple[float | None, int]:
        first, stop = bisect_left(self._frames, now - HISTORY), bisect_right(self._frames, now)
        bpm_x10 = rate_of(self._beats[first:stop], now, lambda *_: False).bpm_x10
        if not bpm_x10:
            return None, 0
        snrs = self._snrs[bisect_left(self._ends, now - AGE) : bisect_right(self._ends, now)]
        low, high = QUALITY_SNRS
        quality = round(100 * (sum(snrs) / len(snrs) - low) / (high - low))
        return bpm_x10 / 10, min(max(quality, 1), 100)
