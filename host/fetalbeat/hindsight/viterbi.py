"""Wraps the sequence searches of `c/`: Viterbi and forward-backward. Times are in ticks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fetalbeat._native import ffi, lib
from fetalbeat.ecg.loops import Floats, Mask, c_floats

_BEAT = np.dtype(
    [("tick", "f8"), ("snr", "f4"), ("peak_llr", "f4"), ("gain", "f4"), ("missed", np.intc)],
    align=True,
)


class BeatModel(NamedTuple):
    """How a beat sequence is scored. `c/viterbi.h` explains each field."""

    shortest: float
    longest: float
    min_snr: float = 0.7
    freedom: float = 26
    size_spread: float = 0.1
    bonus: float = 0
    start_cost: float = 14
    missed_cost: float = 1
    place: float = 1.7
    min_spread: float = 1.3
    min_repeat: float = 0.02
    min_other: float = 0.03
    memory: float = 10
    paths: int = 3
    max_missed: int = 4


class BeatSequence(NamedTuple):
    """Beats, in one or more unbroken runs. The fields are those of `hs_beat`."""

    ticks: Floats
    snrs: Floats
    peak_llr: Floats
    gains: Floats
    missed: NDArray[np.intc]

    def where(self, chosen: Mask) -> "BeatSequence":
        return BeatSequence(*(self[n][chosen] for n in range(len(self))))


def best_sequence(snrs: Floats, expected: Floats, model: BeatModel) -> BeatSequence:
    assert snrs.shape == expected.shape
    assert 0 < model.paths <= lib.HS_MAX_PATHS
    beats = np.empty(int(len(snrs) / model.shortest) + 2, _BEAT)
    count = lib.hs_best_sequences(
        c_floats(snrs),
        c_floats(expected),
        len(snrs),
        ffi.new("hs_model *", model._asdict()),
        ffi.from_buffer("hs_beat[]", beats),
    )
    if count < 0:
        raise MemoryError
    beats = beats[:count]
    return BeatSequence._make(beats[name] for name in _BEAT.names or ())


def beat_posteriors(ratios: Floats) -> tuple[Floats, float]:
    """Return the posterior of a beat at each pair of ticks in a steady rhythm, and the LLR."""
    posteriors = np.empty(len(ratios), np.float32)
    score = lib.hs_beat_posteriors(c_floats(ratios), len(ratios), c_floats(posteriors))
    if np.isnan(score):
        raise MemoryError
    return posteriors, score
