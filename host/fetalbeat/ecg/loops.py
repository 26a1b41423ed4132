"""Wraps the C loops of `c/ecg_loops.h`. A signal has a row for each lead."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat._native import ffi, lib

SLOT: int = lib.ECG_SLOT
Floats = NDArray[Any]
"""Signals have 32 bits. Beats are fractional sample numbers of 64 bits, in rising order."""
Mask = NDArray[np.bool_]


def c_floats(values: Floats) -> Any:
    return ffi.from_buffer("float[]", np.ascontiguousarray(values, np.float32))


def _starts(beats: Floats, before: int) -> Any:
    return ffi.from_buffer("double[]", np.ascontiguousarray(beats - before, np.float64))


def cut(signal: Floats, beats: Floats, before: int, after: int) -> Floats:
    """Return the interpolated signal around each beat: beats by leads by taps."""
    cuts = np.empty((len(beats), len(signal), before + after + 1), np.float32)
    starts = _starts(beats, before)
    lib.ecg_cut(c_floats(signal), *signal.shape, starts, len(beats), cuts.shape[2], c_floats(cuts))
    return cuts


def subtract(signal: Floats, beats: Floats, before: int, cuts: Floats) -> Floats:
    """Return the signal minus a cut at each beat, or minus the same cut at all."""
    rest, taps = np.array(signal, np.float32, order="C"), cuts.shape[-1]
    each = c_floats(np.broadcast_to(cuts, (len(beats), len(signal), taps)))
    lib.ecg_subtract(c_floats(rest), *rest.shape, _starts(beats, before), len(beats), taps, each)
    return rest


def correlate(signal: Floats, template: Floats, centre: int) -> Floats:
    """Return the sum over the leads of each one's correlation with its row of the template."""
    out = np.zeros(signal.shape[1], np.float32)
    for row, taps in zip(signal, template, strict=True):
        lib.ecg_correlate(c_floats(row), len(row), c_floats(taps), len(taps), centre, c_floats(out))
    return out


def covariances(signal: Floats) -> Floats:
    """Return each whole slot's mean product of every two leads."""
    out = np.empty((signal.shape[1] // SLOT, len(signal), len(signal)), np.float32)
    whole = c_floats(signal[:, : len(out) * SLOT])
    lib.ecg_covariances(whole, len(signal), len(out), c_floats(out))
    return out


def weight(signal: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Return the signal times the inverse of each slot's covariance, and those inverses."""
    inverses, leads = np.array(noise, np.float32, order="C"), len(signal)
    assert inverses.shape == (signal.shape[1] / SLOT, leads, leads) and leads <= lib.ECG_MAX_LEADS
    weighted = np.empty(signal.shape, np.float32)
    lib.ecg_weight(c_floats(signal), leads, len(inverses), c_floats(inverses), c_floats(weighted))
    return weighted, inverses


def nonzero(sizes: Floats) -> Floats:
    """Return divisors, with infinity for zero, so that a silent lead gets no weight."""
    return np.where(sizes > 0, sizes, np.inf)
