"""Brings counts at any rate to the pipeline's rate.

A frame is a windowed-sinc sum of samples that all lie before it, so cutting a record changes no
frame. The price is a constant delay. Counts and weights are whole numbers whose sums are exact in
floating point, so neither the block size nor the machine changes a bit.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.stream import INPUT_RATE_HZ, SAMPLE_MISSING, SAMPLE_RAIL, Frames

Counts = NDArray[np.float64]
"""Whole input counts, a row a lead."""

# Four lobes a side keep what would fold into the pipeline's band about 60 dB down.
LOBES = 4
KAISER_BETA = 6.0
MAX_PHASES = 1024
WEIGHT_ONE = 2**24
WINDOW_VALUES = 2**16  # gathered at a time: few enough to stay in the cache
SHORTEST_TILE, LONGEST_TILE = 16, 125  # in frames; 125 covers every power of two
# Recorders mark the clipped tip of a QRS as invalid. So short a gap is bridged, to keep the beat.
BRIDGED_MS = 10


class Resampler:
    """Frame `n` shows the signal at `(n - delay) / INPUT_RATE_HZ` seconds.

    Counts at that rate already, as in a board's recording, pass untouched.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step = Fraction(rate_hz).limit_denominator(10**5) / INPUT_RATE_HZ
        if self._step == 1:
            self._taps, self._margin, self.delay = 1, 0, 0
            return
        self._lobe = max(float(self._step), 1.0)  # in samples
        reach = math.ceil(LOBES * self._lobe)
        self._taps = 2 * reach
        self._longest_gap = math.floor(BRIDGED_MS * rate_hz / 1000)
        self._margin = self._longest_gap + 1  # to see past such a gap, on either side
        # An even delay is a whole number of the pipeline's ticks.
        self.delay = 2 * math.ceil((reach + self._margin) / self._step / 2)
        self._weights = self._design(reach, min(self._step.denominator, MAX_PHASES))

    def frames_in(self, samples: int) -> int:
        """Return how many frames last as long as this many samples, rounded down."""
        return math.floor(samples / self._step)

    def span(self, start: int, stop: int) -> tuple[int, int]:
        """Return the samples that the frames from `start` to before `stop` need."""
        first, last = (math.floor((n - self.delay) * self._step) for n in (start, stop - 1))
        before, after = (self._taps - 1) // 2, self._taps // 2
        return first - before - self._margin, last + after + self._margin + 1

    def convert(self, counts: Counts, start: int, stop: int) -> Frames:
        """Make frames from the samples of their `span`. Rails and long gaps keep their extent."""
        if self._taps == 1:
            return counts.T.astype(np.int32, order="C")
        for lead in np.flatnonzero(counts.min(axis=1) == SAMPLE_MISSING):
            _bridge(counts[lead], self._longest_gap)
        counts = counts[:, self._margin : -self._margin]
        broken = max(counts.max(), -counts.min()) >= SAMPLE_RAIL
        if not broken and self._step.denominator <= LONGEST_TILE:
            return self._weigh_in_tiles(counts, start, stop)
        places, phases = self._positions(start, stop)
        windows = sliding_window_view(counts, self._taps, axis=1)
        weigh = self._weigh_around_breaks if broken else self._weigh
        frames = np.empty((stop - start, len(counts)), np.int32)
        size = max(1, WINDOW_VALUES // (self._taps * len(counts)))
        for at in range(0, len(frames), size):
            part = slice(at, at + size)
            frames[part] = weigh(windows[:, places[part]], phases[part]).T
        return frames

    def _positions(self, start: int, stop: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where each frame's window begins, after the first's, and which weights it takes."""
        numerator, denominator = self._step.as_integer_ratio()
        origin = (start - self.delay) * numerator % denominator
        places, remainders = np.divmod(origin + np.arange(stop - start) * numerator, denominator)
        return places, remainders * len(self._weights) // denominator

    def _weigh_in_tiles(self, counts: Counts, start: int, stop: int) -> Frames:
        """The same sums, faster: at usual rates the weights soon repeat, so one matrix serves."""
        tile = math.ceil(SHORTEST_TILE / self._step.denominator) * self._step.denominator
        places, phases = self._positions(start, start + tile)
        matrix = np.zeros((places[-1] + self._taps, tile))
        rows = places[:, None] + np.arange(self._taps)
        matrix[rows, np.arange(tile)[:, None]] = self._weights[phases]
        stride, tiles = int(tile * self._step), math.ceil((stop - start) / tile)
        frames = np.empty((stop - start, len(counts)), np.int32)
        padded = np.zeros(tiles * stride + len(matrix))
        windows = sliding_window_view(padded, len(matrix))[::stride][:tiles]
        for column, lead in enumerate(counts):
            padded[: len(lead)] = lead
            frames[:, column] = _rounded(windows.copy() @ matrix).reshape(-1)[: len(frames)]
        return frames

    def _design(self, reach: int, phases: int) -> NDArray[np.float64]:
        distance = np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases
        window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2))
        shape = np.sinc(distance / self._lobe) * window
        weights: NDArray[np.float64] = np.rint(WEIGHT_ONE * shape / shape.sum(axis=1)[:, None])
        # With sums of exactly one, an electrode's offset passes without ripple.
        weights[:, reach - 1] += WEIGHT_ONE - weights.sum(axis=1)
        return weights

    def _weigh(self, windows: NDArray[np.float64], phases: NDArray[np.int64]) -> Counts:
        return _rounded(np.einsum("lnt,nt->ln", windows, self._weights[phases]))

    def _weigh_around_breaks(
        self, windows: NDArray[np.float64], phases: NDArray[np.int64]
    ) -> Counts:
        """A frame on a missing or railed sample copies it; near one, a good sample is held."""
        centre = (self._taps - 1) // 2
        leads, frames = np.nonzero((np.abs(windows) >= SAMPLE_RAIL).any(axis=2))
        touched = windows[leads, frames]
        good = np.abs(touched) < SAMPLE_RAIL
        first = centre - good[:, centre - 1 :: -1].cumprod(axis=1).sum(axis=1)
        last = centre + good[:, centre + 1 :].cumprod(axis=1).sum(axis=1)
        held = np.arange(self._taps).clip(first[:, None], last[:, None])
        windows[leads, frames] = np.take_along_axis(touched, held, axis=1)
        middle = windows[:, :, centre]
        return np.where(np.abs(middle) >= SAMPLE_RAIL, middle, self._weigh(windows, phases))


def _rounded(sums: NDArray[np.float64]) -> Counts:
    """Turn weighted sums into counts, in place."""
    sums *= 1 / WEIGHT_ONE
    sums += 0.5
    np.floor(sums, out=sums)
    sums.clip(-SAMPLE_RAIL, SAMPLE_RAIL, out=sums)
    return sums


def _bridge(lead: NDArray[np.float64], longest: int) -> None:
    """Fill each short gap with the cubic through two samples a side, or else with a line."""
    good = np.abs(lead) < SAMPLE_RAIL
    known = np.flatnonzero(good[1:-1]) + 1
    holes = np.flatnonzero(lead == SAMPLE_MISSING)
    following = np.searchsorted(known, holes)
    inside = (following > 0) & (following < len(known))
    holes, left, right = holes[inside], known[following[inside] - 1], known[following[inside]]
    short = right - left <= longest + 1
    holes, left, right = holes[short], left[short], right[short]

    slope = (lead[right] - lead[left]) / (right - left)
    after, before, width = holes - left, right - holes, right - left
    bend_left = (lead[left] - lead[left - 1] - slope) * (before + 1)
    bend_right = (lead[right] - lead[right + 1] + slope) * (after + 1)
    bulge = after * before * (bend_left + bend_right) / ((width + 1) * (width + 2))
    filled = lead[left] + slope * after + bulge * (good[left - 1] & good[right + 1])
    lead[holes] = np.rint(filled).clip(1 - SAMPLE_RAIL, SAMPLE_RAIL - 1)
