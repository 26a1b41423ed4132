"""Learns one heart's shape and beats in turn, from a first guess at either."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight import loops
from fetalbeat.hindsight.cancel import mean_cut
from fetalbeat.hindsight.loops import SLOT, Floats, Mask, Rules, Train
from fetalbeat.hindsight.noise import Weighed
from fetalbeat.stream import TICK_RATE_HZ

REACH = 12
TAPER = np.minimum(1, (REACH + 1 - np.abs(np.arange(-REACH, REACH + 1))) / 5).astype(np.float32)
LEAST_BEATS = 4
GUESSED_HEIGHT = 3.2
COVERED_HEIGHT = 5
COVERED_SHARE = 0.7
"""Of a beat under her QRS, the fit to her complex takes about the rest along."""
PART = 5 * TICK_RATE_HZ
CHANCE_MARGIN = 2
_NO_SIGNAL = 0.03
_SMOOTH = np.array([0.25, 0.5, 0.25], np.float32)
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
        return float(np.median(self.train.heights)) if len(self.ticks) else 0.0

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
    covered: Mask | None = None
    """The ticks under the mother's QRS."""

    def _strung(self, heights: Floats, expected: Floats, bonus: float = 0) -> Heart:
        """A tall peak under her QRS may be hers, so it counts only as a modest one."""
        scales: Floats | int = 1
        if self.covered is not None:
            expected = np.where(self.covered, COVERED_SHARE * expected, expected)
            scales = np.where(self.covered, np.minimum(COVERED_HEIGHT / expected, 1), 1)
        train = loops.best_train(
            heights * scales, expected * scales, self.rules._replace(bonus=bonus)
        )
        return Heart(train, heights, expected)

    def shape_at(self, beats: Floats) -> Floats:
        return mean_complex(self.data.signal, beats)

    def centred(self, beats: Floats) -> Floats:
        """Return the beats, moved together to the middle of their complex's energy."""
        usual = np.einsum("nii->i", self.data.inverses[::16])
        energy = usual @ self.shape_at(beats) ** 2
        return beats + float(energy @ np.arange(-REACH, REACH + 1) / (energy.sum() + 1e-30))

    def match(self, shape: Floats, local: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        """Return the matched filter's output, and what a beat would give, in units of noise.

        `local` shapes replace `shape`, each in an equal part of the signal.
        """
        weighted, shapes = self.data.weighted, local or [shape]
        inverses = self.data.inverses.reshape(len(self.data.inverses), -1)
        edges = np.linspace(0, len(inverses), len(shapes) + 1).astype(int).tolist()
        energies, outputs = [], []
        for own, first, stop in zip(shapes, edges, edges[1:], strict=False):
            energies.append(inverses[first:stop] @ (own @ own.T).ravel())
            start = max(first * SLOT - REACH, 0)
            output = loops.correlate(weighted[:, start : stop * SLOT + REACH], own, REACH)
            outputs.append(output[first * SLOT - start : stop * SLOT - start])
        energy = np.convolve(np.concatenate(energies), _SMOOTH, "same").repeat(SLOT)
        if self.kept:
            energy *= self.kept(shape, len(energy))
        expected = np.sqrt(np.maximum(energy, 1e-12))
        heights = np.concatenate(outputs) / expected
        sizes = np.abs(heights[::5][expected[::5] >= _NO_SIGNAL * expected[::5].max()])
        spread = np.partition(sizes, len(sizes) // 2)[len(sizes) // 2] / _MEDIAN_SIZE + 1e-3
        return heights / spread, expected / spread

    def following(self, beats: Floats) -> Heart | None:
        """As `from_beats`, with a shape that changes as far as the beats show that it does."""
        if len(beats) < LEAST_BEATS:
            return None
        cuts = loops.cut(self.data.signal, beats, REACH, REACH) * TAPER
        shape = mean_cut(cuts)
        scatter = np.median(((cuts - shape) ** 2).sum(axis=2), axis=0)
        length = self.data.signal.shape[1]
        parts = max(length // PART, 1)
        local = []
        for centre in (np.arange(parts) + 0.5) * length / parts:
            near = np.abs(beats - centre) < PART
            change = mean_cut(cuts[near]) - shape if near.sum() >= 2 * LEAST_BEATS else 0 * shape
            by_chance = CHANCE_MARGIN * scatter / max(near.sum(), 1)
            real = 1 - by_chance / np.maximum((change**2).sum(axis=1), by_chance + 1e-20)
            local.append(shape + real[:, None].astype(np.float32) * change)
        heights, expected = self.match(shape, local)
        return self._strung(heights, expected)

    def from_shape(self, shape: Floats, bonus: float) -> Heart:
        """A guessed shape has no size, so it is given that of a heart that can just be followed."""
        heights, expected = self.match(shape)
        expected *= GUESSED_HEIGHT / usual_height(expected)
        return self._strung(heights, expected, bonus)

    def from_beats(self, beats: Floats, bonus: float = 0) -> Heart | None:
        if len(beats) < LEAST_BEATS:
            return None
        heights, expected = self.match(self.shape_at(beats))
        return self._strung(heights, expected, bonus)

    def settled(self, beats: Floats, bonuses: tuple[float, ...]) -> Heart | None:
        """Learn the shape and the beats in turn, a pass for each bonus."""
        heart = None
        for bonus in bonuses:
            if not (heart := self.from_beats(beats, bonus)):
                return None
            beats = heart.ticks
        return heart if len(beats) >= LEAST_BEATS else None


def usual_height(expected: Floats) -> float:
    """Return the median where there is a signal."""
    some = expected[::32]
    return float(np.median(some[some >= _NO_SIGNAL * some.max()]))


def mean_complex(signal: Floats, beats: Floats) -> Floats:
    shape: Floats = mean_cut(loops.cut(signal, beats, REACH, REACH)) * TAPER
    return shape


def shared(beats: Floats, others: Floats) -> float:
    """Return the share of the beats that lie within the complex of one of the others."""
    near = np.searchsorted(others, beats + REACH) > np.searchsorted(others, beats - REACH)
    return float(near.mean()) if len(beats) else 0.0
