"""Resamples a stream of counts as a file's would be, at a rate that may change."""

import numpy as np

from fetalbeat.feed.resample import Counts, Resampler
from fetalbeat.stream import INPUT_RATE_HZ, Frames


class Conversion:
    """Frame `n` shows the signal `n / INPUT_RATE_HZ` seconds after the first sample."""

    def __init__(self, leads: int, rate_hz: float) -> None:
        self._counts: Counts = np.empty((leads, 0))
        self._first = 0  # the number of the oldest sample that is kept
        self._next = 0  # the resampler's number of the next frame
        self._begin(rate_hz)

    def set_rate(self, rate_hz: float) -> None:
        """Go on at another rate, from the sample that is nearest to the next frame."""
        self._first -= round((self._next - self._resampler.delay) * self.rate_hz / INPUT_RATE_HZ)
        self._begin(rate_hz)

    def add(self, counts: Counts) -> Frames:
        """Return the frames that these samples complete."""
        self._counts = np.hstack([self._counts, counts])
        resampler, start = self._resampler, self._next
        end = self._first + self._counts.shape[1]
        stop = resampler.frames_in(end) + resampler.delay
        while stop > start and resampler.span(start, stop)[1] > end:
            stop -= 1
        if stop <= start:
            return np.empty((0, len(counts)), np.int32)
        first, last = resampler.span(start, stop)
        window = self._counts[:, (np.arange(first, last) - self._first).clip(0)]
        spent = max(first - self._first - 1, 0)
        self._counts, self._first, self._next = self._counts[:, spent:], self._first + spent, stop
        return resampler.convert(np.ascontiguousarray(window), start, stop)

    def _begin(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._resampler = Resampler(rate_hz)
        self._next = self._resampler.delay
