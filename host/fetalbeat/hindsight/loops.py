"""Wraps the loops of `hindsight_c`. A signal is a row a lead and a column a tick."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fetalbeat._native import ffi, lib

SLOT: int = lib.HS_SLOT
Floats = NDArray[Any]
"""Signals are of 32 bits, and times of 64."""
Mask = NDArray[np.bool_]
_BEAT = np.dtype(
    [("tick", "f8"), ("height", "f4"), ("evidence", "f4"), ("gain", "f4"), ("unseen", np.intc)],
    align=True,
)


class Rules(NamedTuple):
    """What a train of beats is scored by. `hindsight_train.h` says what each means."""

    shortest: float
    longest: float
    least_height: float = 0.7
    freedom: float = 26
    size_spread: float = 0.1
    bonus: float = 0
    start_cost: float = 14
    unseen_cost: float = 1
    place: float = 1.7
    least_spread: float = 1.3
    least_repeat: float = 0.02
    least_other: float = 0.03
    memory: float = 10
    paths: int = 3
    most_unseen: int = 4


class Train(NamedTuple):
    """Beats, in one or more unbroken runs. The fields are those of `hs_beat`."""

    ticks: Floats
    heights: Floats
    evidence: Floats
    gains: Floats
    unseen: NDArray[np.intc]

    def where(self, chosen: Mask) -> "Train":
        return Train(*(self[n][chosen] for n in range(len(self))))


def _floats(values: Floats) -> Any:
    return ffi.from_buffer("float[]", np.ascontiguousarray(values, np.float32))


def _doubles(values: Floats) -> Any:
    return ffi.from_buffer("double[]", np.ascontiguousarray(values, np.float64))


def cut(signal: Floats, beats: Floats, before: int, after: int) -> Floats:
    """Return the signal around each beat: beats by leads by taps."""
    cuts = np.empty((len(beats), len(signal), before + after + 1), np.float32)
    starts = _doubles(beats - before)
    lib.hs_cut(_floats(signal), *signal.shape, starts, len(beats), cuts.shape[2], _floats(cuts))
    return cuts


def less(signal: Floats, beats: Floats, before: int, cuts: Floats) -> Floats:
    """Return the signal less a cut at each beat, or less the same cut at all."""
    rest = np.array(signal, np.float32, order="C")
    each = np.broadcast_to(-cuts, (len(beats), len(signal), cuts.shape[-1]))
    starts = _doubles(beats - before)
    lib.hs_add(_floats(rest), *rest.shape, starts, len(beats), each.shape[2], _floats(each))
    return rest


def correlate(signal: Floats, shape: Floats, centre: int) -> Floats:
    """Return the sum over the leads of each one's correlation with its row of `shape`."""
    out = np.zeros(signal.shape[1], np.float32)
    for row, taps in zip(signal, shape, strict=True):
        lib.hs_correlate(_floats(row), len(row), _floats(taps), len(taps), centre, _floats(out))
    return out


def _slots(signal: Floats) -> int:
    assert signal.shape[1] % SLOT == 0 and len(signal) <= lib.HS_MOST_LEADS
    return int(signal.shape[1] // SLOT)


def covariances(signal: Floats) -> Floats:
    """Return each slot's mean product of every two leads."""
    out = np.empty((_slots(signal), len(signal), len(signal)), np.float32)
    lib.hs_covariances(_floats(signal), len(signal), len(out), _floats(out))
    return out


def weigh(signal: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Return the signal times the inverse of each slot's covariance, and those inverses."""
    inverses = np.array(noise, np.float32, order="C")
    assert inverses.shape == (_slots(signal), len(signal), len(signal))
    weighted = np.empty(signal.shape, np.float32)
    lib.hs_weigh(_floats(signal), len(signal), len(inverses), _floats(inverses), _floats(weighted))
    return weighted, inverses


def best_train(heights: Floats, expected: Floats, rules: Rules) -> Train:
    assert heights.shape == expected.shape
    assert 0 < rules.paths <= lib.HS_MOST_PATHS
    beats = np.empty(int(len(heights) / rules.shortest) + 2, _BEAT)
    count = lib.hs_best_trains(
        _floats(heights),
        _floats(expected),
        len(heights),
        ffi.new("hs_rules *", rules._asdict()),
        ffi.from_buffer("hs_beat[]", beats),
    )
    if count < 0:
        raise MemoryError
    beats = beats[:count]
    return Train._make(beats[name] for name in _BEAT.names or ())


def steady_chances(ratios: Floats) -> tuple[Floats, float]:
    """Return the chance of a steady heart's beat at each pair of ticks, and that heart's score."""
    chances = np.empty(len(ratios), np.float32)
    score = lib.hs_steady_chances(_floats(ratios), len(ratios), _floats(chances))
    if np.isnan(score):
        raise MemoryError
    return chances, score
