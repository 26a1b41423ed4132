"""Learns one heart's QRS template and beats in turn, from an estimate of either.

This is decision-directed learning: a matched filter gives the SNR at each tick, a Viterbi search
picks the beat sequence, and the mean over those beats is the next template.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fetalbeat.ecg import loops
from fetalbeat.ecg.cancel import robust_mean
from fetalbeat.ecg.loops import SLOT, Floats, Mask
from fetalbeat.ecg.prewhiten import Weighted
from fetalbeat.hindsight.viterbi import BeatModel, BeatSequence, best_sequence
from fetalbeat.stream import TICK_RATE_HZ

REACH = 12
TAPER = np.minimum(1, (REACH + 1 - np.abs(np.arange(-REACH, REACH + 1))) / 5).astype(np.float32)
MIN_BEATS = 4
GUESSED_SNR = 3.2
COVERED_SNR = 5
COVERED_SHARE = 0.7
"""The share of a beat under a maternal QRS that survives the cancellation."""
PART = 5 * TICK_RATE_HZ
CHANCE_MARGIN = 2
_NO_SIGNAL = 0.03
_SMOOTH = np.array([0.25, 0.5, 0.25], np.float32)
_MEDIAN_SIZE = 0.6745  # of a normal variable


class Heart(NamedTuple):
    sequence: BeatSequence
    snrs: Floats
    expected: Floats
    """The SNR that a beat would have at each tick."""

    @property
    def ticks(self) -> Floats:
        return self.sequence.ticks

    @property
    def score(self) -> float:
        return float(self.sequence.gains.sum())

    @property
    def snr(self) -> float:
        return float(np.median(self.sequence.snrs)) if len(self.ticks) else 0.0

    @property
    def bpm(self) -> float:
        intervals = self.intervals
        return 60 * TICK_RATE_HZ / float(np.median(intervals)) if len(intervals) else 0.0

    @property
    def intervals(self) -> Floats:
        """Those with no break and no missed beat in them."""
        return np.compress(self.sequence.missed[1:] == 0, np.diff(self.ticks))

    @property
    def span(self) -> float:
        """The ticks that its runs cover."""
        return float(np.diff(self.ticks)[self.sequence.missed[1:] >= 0].sum())


class Detector(NamedTuple):
    """A prewhitened signal, and the model by which beats are sought in it."""

    data: Weighted
    model: BeatModel
    retained: Callable[[Floats, int], Floats] | None = None
    """The share of a template that cancellation has left in the signal, at each tick."""
    covered: Mask | None = None
    """The ticks under a maternal QRS."""

    def _decoded(self, snrs: Floats, expected: Floats, bonus: float = 0) -> Heart:
        """A peak under a maternal QRS may be maternal residual, so its SNR is limited."""
        scales: Floats | int = 1
        if self.covered is not None:
            expected = np.where(self.covered, COVERED_SHARE * expected, expected)
            scales = np.where(self.covered, np.minimum(COVERED_SNR / expected, 1), 1)
        sequence = best_sequence(snrs * scales, expected * scales, self.model._replace(bonus=bonus))
        return Heart(sequence, snrs, expected)

    def template_at(self, beats: Floats) -> Floats:
        return mean_qrs(self.data.signal, beats)

    def centred(self, beats: Floats) -> Floats:
        """Return the beats, moved together to the middle of their complex's energy."""
        usual = np.einsum("nii->i", self.data.inverses[::16])
        energy = usual @ self.template_at(beats) ** 2
        return beats + float(energy @ np.arange(-REACH, REACH + 1) / (energy.sum() + 1e-30))

    def match(self, template: Floats, local: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        """Return the matched filter's output, and what a beat would give, both as SNR.

        `local` templates replace `template`, each in an equal part of the signal.
        """
        weighted, templates = self.data.weighted, local or [template]
        inverses = self.data.inverses.reshape(len(self.data.inverses), -1)
        edges = np.linspace(0, len(inverses), len(templates) + 1).astype(int).tolist()
        energies, outputs = [], []
        for own, first, stop in zip(templates, edges, edges[1:], strict=False):
            energies.append(inverses[first:stop] @ (own @ own.T).ravel())
            start = max(first * SLOT - REACH, 0)
            output = loops.correlate(weighted[:, start : stop * SLOT + REACH], own, REACH)
            outputs.append(output[first * SLOT - start : stop * SLOT - start])
        energy = np.convolve(np.concatenate(energies), _SMOOTH, "same").repeat(SLOT)
        if self.retained:
            energy *= self.retained(template, len(energy))
        expected = np.sqrt(np.maximum(energy, 1e-12))
        snrs = np.concatenate(outputs) / expected
        sizes = np.abs(snrs[::5][expected[::5] >= _NO_SIGNAL * expected[::5].max()])
        spread = np.partition(sizes, len(sizes) // 2)[len(sizes) // 2] / _MEDIAN_SIZE + 1e-3
        return snrs / spread, expected / spread

    def adapted(self, beats: Floats) -> Heart | None:
        """As `from_beats`, with a template that changes as far as the beats show that it does."""
        if len(beats) < MIN_BEATS:
            return None
        cuts = loops.cut(self.data.signal, beats, REACH, REACH) * TAPER
        template = robust_mean(cuts)
        scatter = np.median(((cuts - template) ** 2).sum(axis=2), axis=0)
        length = self.data.signal.shape[1]
        parts = max(length // PART, 1)
        local = []
        for centre in (np.arange(parts) + 0.5) * length / parts:
            near = np.abs(beats - centre) < PART
            change = (
                robust_mean(cuts[near]) - template if near.sum() >= 2 * MIN_BEATS else 0 * template
            )
            by_chance = CHANCE_MARGIN * scatter / max(near.sum(), 1)
            real = 1 - by_chance / np.maximum((change**2).sum(axis=1), by_chance + 1e-20)
            local.append(template + real[:, None].astype(np.float32) * change)
        snrs, expected = self.match(template, local)
        return self._decoded(snrs, expected)

    def from_template(self, template: Floats, bonus: float) -> Heart:
        """An initial template has no amplitude, so it gets the lowest that can be tracked."""
        snrs, expected = self.match(template)
        expected *= GUESSED_SNR / median_snr(expected)
        return self._decoded(snrs, expected, bonus)

    def from_beats(self, beats: Floats, bonus: float = 0) -> Heart | None:
        if len(beats) < MIN_BEATS:
            return None
        snrs, expected = self.match(self.template_at(beats))
        return self._decoded(snrs, expected, bonus)

    def iterated(self, beats: Floats, bonuses: tuple[float, ...]) -> Heart | None:
        """Learn the template and the beats in turn, a pass for each bonus."""
        heart = None
        for bonus in bonuses:
            if not (heart := self.from_beats(beats, bonus)):
                return None
            beats = heart.ticks
        return heart if len(beats) >= MIN_BEATS else None


def median_snr(expected: Floats) -> float:
    """Return the median where there is a signal."""
    some = expected[::32]
    return float(np.median(some[some >= _NO_SIGNAL * some.max()]))


def mean_qrs(signal: Floats, beats: Floats) -> Floats:
    template: Floats = robust_mean(loops.cut(signal, beats, REACH, REACH)) * TAPER
    return template


def shared(beats: Floats, others: Floats) -> float:
    """Return the share of the beats that lie within the complex of one of the others."""
    near = np.searchsorted(others, beats + REACH) > np.searchsorted(others, beats - REACH)
    return float(near.mean()) if len(beats) else 0.0
