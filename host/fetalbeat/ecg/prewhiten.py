"""Prewhitens noise, so that a correlation with the template becomes a matched filter.

Each lead passes its own linear prediction-error filter (the autocorrelation method). The leads are
then weighted by the inverse of their covariance, which may vary in time. Signals are in microvolts,
at about 250 Hz.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from fetalbeat.ecg import loops
from fetalbeat.ecg.loops import SLOT, Floats, Mask

ORDER = 8
WHITE_SHARE = 0.003
"""Assumed in the noise, so that prewhitening does not lift an empty band far."""
FLOOR_UV2 = 1e-3
NEAR_SLOTS = 13
FAR_SLOTS = 61
NEAR_SHARE = 0.55
MEAN_SHARE = 0.15
RIDGE = 0.003
MATERNAL_REACH_SLOTS = 6
_BLOCK = 32
_UNUSABLE = 1e6


class Weighted(NamedTuple):
    """A signal, and the same times the inverse of its noise's covariance in each slot."""

    signal: Floats
    weighted: Floats
    inverses: Floats


def whitening_filters(residual: Floats) -> Floats:
    """Return each lead's prediction-error filter. Bursts are normalised first."""
    filters = []
    for lead in residual:
        power = ndimage.uniform_filter1d(lead * lead, _BLOCK)
        level = lead / np.sqrt(np.maximum(power, 0) + lead[::7].var() * 1e-4 + FLOOR_UV2)
        lags = np.array(
            [level[lag:] @ level[: len(level) - lag] for lag in range(ORDER + 1)], float
        )
        lags[0] = lags[0] * (1 + WHITE_SHARE) + 1
        filters.append([1, *-linalg.solve_toeplitz(lags[:-1], lags[1:], check_finite=False)])
    return np.array(filters, np.float32)


def prewhitened(signal: Floats, filters: Floats) -> Floats:
    rows = zip(signal[:, None], filters[:, None, ::-1], strict=True)
    return np.array([loops.correlate(row, taps, ORDER) for row, taps in rows])


def _limited_mean(products: Floats, usable: Mask | None = None) -> Floats:
    """Return the mean of covariances, in which no lead counts as over twice its median power."""
    powers = np.einsum("n...ii->n...i", products)
    if usable is None:
        typical = np.median(powers, axis=0)
    else:
        leads = zip(powers.T, usable, strict=True)
        typical = np.array([np.median(power[ok]) if ok.any() else 0 for power, ok in leads])
    scales = np.sqrt(np.minimum(1, (2 * typical + FLOOR_UV2) / np.maximum(powers, FLOOR_UV2)))
    if usable is not None:
        scales *= usable.T / np.sqrt(np.maximum(usable.mean(axis=1), 1e-3))
    mean: Floats = (products * scales[..., None] * scales[..., None, :]).mean(axis=0)
    return mean


def _running_mean(products: Floats, slots: int) -> Floats:
    mean: Floats = ndimage.uniform_filter1d(products, slots, axis=0)
    return mean


def mean_covariance(signal: Floats, usable: Mask) -> Floats:
    near = _running_mean(loops.covariances(signal), NEAR_SLOTS)
    return _regularised(_limited_mean(near[::8], usable[:, ::8]), RIDGE)


def _regularised(covariance: Floats, ridge: float) -> Floats:
    diagonal = np.einsum("...ii->...i", covariance)
    diagonal += ridge * np.abs(diagonal) + FLOOR_UV2
    return covariance


def local_covariances(noise: Floats, usable: Mask, maternal: Floats) -> Floats:
    """Return each slot's covariance, with the maternal residual's at that phase of its cycle."""
    products = loops.covariances(noise)
    near = _running_mean(products, NEAR_SLOTS)
    typical = _limited_mean(near[::8], usable[:, ::8])
    local = NEAR_SHARE * near + (1 - NEAR_SHARE - MEAN_SHARE) * _running_mean(near, FAR_SLOTS)
    local += MEAN_SHARE * typical
    slots = (maternal / SLOT).astype(int)
    slots = slots[(slots >= MATERNAL_REACH_SLOTS) & (slots < len(local) - MATERNAL_REACH_SLOTS)]
    if len(slots) > 4:
        around = slots[:, None] + np.arange(-MATERNAL_REACH_SLOTS, MATERNAL_REACH_SLOTS + 1)
        by_phase = _limited_mean(ndimage.uniform_filter1d(products[around], 3, axis=1))
        root = np.linalg.cholesky(_regularised(typical.astype(float), RIDGE))
        white = np.linalg.inv(root)
        sizes, directions = np.linalg.eigh(white @ by_phase @ white.T)
        directions = root @ directions
        excess = directions * np.maximum(sizes - 1, 0)[:, None] @ directions.transpose(0, 2, 1)
        local[around] += excess
    return _without_unusable(_regularised(local, RIDGE), usable)


def slow_covariances(signal: Floats, usable: Mask, slots: int, ridge: float) -> Floats:
    """Return each slot's covariance over so many slots, for a heart that is itself most of it."""
    local = _running_mean(loops.covariances(signal), slots)
    local += _limited_mean(local[::8], usable[:, ::8])
    return _without_unusable(_regularised(local, ridge), usable)


def _without_unusable(covariances: Floats, usable: Mask) -> Floats:
    if not usable.all():
        diagonal = np.einsum("nii->ni", covariances)
        diagonal += ~usable.T * (_UNUSABLE * (1 + diagonal.max(axis=0)))
    return covariances


def weighted(signal: Floats, covariances: Floats) -> Weighted:
    return Weighted(signal, *loops.weight(signal, covariances))
