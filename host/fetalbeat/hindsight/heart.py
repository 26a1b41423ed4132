"""Learns one heart's shape and beats in turn, from a first guess at either."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight import loops
from fetalbeat.hindsight.cancel import mean_cut
from fetalbeat.hindsight.loops import SLOT, Floats, Rules, Train
from fetalbeat.hindsight.noise import Weighed
from fetalbeat.stream import TICK_RATE_HZ

REACH = 12
TAPER = np.minimum(1, (REACH + 1 - np.abs(np.arange(-REACH, REACH + 1))) / 5).astype(np.float32)
LEAST_BEATS = 4
GUESSED_HEIGHT = 3.2
_MEDIAN_SIZE = 0.6745  # of a normal variable


class Heart(NamedTuple):
    train: Train
    heights: Floats
    expected: Floats
    """The height that a beat should have at each tick, in units of the noise."""

    @property
    def ticks(self) -> Floats:
        return self.train.ticks

    @property
    def score(self) -> float:
        return float(self.train.gains.sum())

    @property
    def height(self) -> float:
        return float(np.median(self.train.heights))

    @property
    def bpm(self) -> float:
        intervals = self.intervals
        return 60 * TICK_RATE_HZ / float(np.median(intervals)) if len(intervals) else 0.0

    @property
    def intervals(self) -> Floats:
        """Those with no break and no unseen beat in them."""
        return np.compress(self.train.unseen[1:] == 0, np.diff(self.ticks))

    @property
    def span(self) -> float:
        """The ticks that its runs cover."""
        return float(np.diff(self.ticks)[self.train.unseen[1:] >= 0].sum())


class Finder(NamedTuple):
    """A signal to look in, and the rules to look by."""

    data: Weighed
    rules: Rules
    kept: Callable[[Floats, int], Floats] | None = None
    """The share of a shape that cancelling has left in the signal, at each tick."""

    def shape_at(self, beats: Floats) -> Floats:
        return mean_complex(self.data.signal, beats)

    def centred(self, beats: Floats) -> Floats:
        """Return the beats, moved together to the middle of their complex's energy."""
        usual = np.einsum("nii->i", self.data.inverses[::16])
        energy = usual @ self.shape_at(beats) ** 2
        return beats + float(energy @ np.arange(-REACH, REACH + 1) / (energy.sum() + 1e-30))

    def match(self, shape: Floats) -> tuple[Floats, Floats]:
        """Return the matched filter's output, and what a beat would give, in units of noise."""
        inverses = self.data.inverses
        energy = inverses.reshape(len(inverses), -1) @ (shape @ shape.T).ravel()
        smooth = np.convolve(energy, np.array([0.25, 0.5, 0.25], np.float32), "same").repeat(SLOT)
        if self.kept:
            smooth *= self.kept(shape, len(smooth))
        expected = np.sqrt(np.maximum(smooth, 1e-12))
        heights = loops.correlate(self.data.weighted, shape, REACH) / expected
        sizes = np.abs(heights[::5][expected[::5] > 0.03 * expected.max()])
        spread = np.partition(sizes, len(sizes) // 2)[len(sizes) // 2] / _MEDIAN_SIZE + 1e-3
        return heights / spread, expected / spread

    def from_shape(self, shape: Floats, bonus: float) -> Heart:
        """A guessed shape has no size, so it is given that of a heart that can just be followed."""
        heights, expected = self.match(shape)
        expected *= GUESSED_HEIGHT / np.quantile(expected[::16], 0.6)
        return Heart(
            loops.best_train(heights, expected, self.rules._replace(bonus=bonus)), heights, expected
        )

    def from_beats(self, beats: Floats, bonus: float = 0) -> Heart | None:
        if len(beats) < LEAST_BEATS:
            return None
        heights, expected = self.match(self.shape_at(beats))
        return Heart(
            loops.best_train(heights, expected, self.rules._replace(bonus=bonus)), heights, expected
        )

    def settled(self, beats: Floats, bonuses: tuple[float, ...]) -> Heart | None:
        """Learn the shape and the beats in turn, a pass for each bonus."""
        heart = None
        for bonus in bonuses:
            if not (heart := self.from_beats(beats, bonus)):
                return None
            beats = heart.ticks
        return heart if len(beats) >= LEAST_BEATS else None


def mean_complex(signal: Floats, beats: Floats) -> Floats:
    shape: Floats = mean_cut(loops.cut(signal, beats, REACH, REACH)) * TAPER
    return shape


def shared(beats: Floats, others: Floats) -> float:
    """Return the share of the beats that lie within the complex of one of the others."""
    near = np.searchsorted(others, beats + REACH) > np.searchsorted(others, beats - REACH)
    return float(near.mean()) if len(beats) else 0.0
