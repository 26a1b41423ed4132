"""Models how the maternal cycle varies from beat to beat, with breathing and ectopic beats.

For detection, the QRS is projected on its principal components, which is template subtraction with
PCA. That also takes a part of any fetal beat under it, so the waveform uses leave-one-out ridge
regression on the other cycles.
"""

from typing import NamedTuple

import numpy as np

from fetalbeat.ecg import loops
from fetalbeat.ecg.cancel import Cycles
from fetalbeat.ecg.loops import Floats, nonzero

QRS_REACH = 20  # samples at 250 Hz
MAX_COMPONENTS = 6
_OVER_CHANCE = 1.3  # times the largest eigenvalue of noise alone, by the Marchenko-Pastur law
_MEDIAN_SQUARE = 0.455  # of a normal variable
_RIDGE = 8  # times the noise power: a smaller change of the QRS is not followed
_FETAL_SHARE = 0.8  # of the fetal direction across the leads is projected out before the fit


class Components(NamedTuple):
    """The maternal residual's principal components, in leads that `whitener` decorrelates."""

    beats: Floats
    whitener: Floats
    shapes: Floats
    """Components by leads by taps, each of norm 1."""
    gains: Floats
    """The share of each coefficient that is maternal and not noise."""

    def subtract(self, residual: Floats) -> Floats:
        cuts = self.whitener @ loops.cut(residual, self.beats, QRS_REACH, QRS_REACH)
        sizes = np.tensordot(cuts, self.shapes, ((1, 2), (1, 2))) * self.gains
        fitted = np.tensordot(sizes, np.linalg.inv(self.whitener) @ self.shapes, 1)
        return loops.subtract(residual, self.beats, QRS_REACH, fitted)

    def retained(self, template: Floats, length: int) -> Floats:
        """Return the share of a beat's energy that `subtract` leaves, for a beat at each sample."""
        white = self.whitener @ template
        taps, reach = white.shape[1], QRS_REACH + white.shape[1] // 2
        padded = np.pad(self.shapes, ((0, 0), (0, 0), (taps - 1, taps - 1)))
        windows = np.lib.stride_tricks.sliding_window_view(padded, taps, axis=2)
        taken = self.gains @ np.einsum("mlpt,lt->mp", windows, white) ** 2
        taken /= (white**2).sum() + 1e-30
        kept = loops.subtract(np.ones((1, length), np.float32), self.beats, reach, taken[None])
        return np.asarray(np.maximum(kept[0], 0.05))


def principal_components(residual: Floats, beats: Floats, covariance: Floats) -> Components:
    """Return those whose variance is above what noise of this covariance would give."""
    whitener = np.linalg.inv(np.linalg.cholesky(covariance.astype(float))).astype(np.float32)
    cuts = whitener @ loops.cut(residual, beats, QRS_REACH, QRS_REACH)
    rows = cuts.reshape(len(beats), cuts.shape[1] * cuts.shape[2])
    if len(beats) < 4:
        return Components(beats, whitener, cuts[:0], np.zeros(0, np.float32))
    power = np.einsum("bt,bt->b", rows, rows) + 1e-9
    limited = rows * np.sqrt(np.minimum(1, np.median(power) / power))[:, None]
    _, mixes = np.linalg.eigh(limited @ limited.T)
    shapes = mixes[:, -min(MAX_COMPONENTS, len(beats) // 4) :].T @ limited
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-20
    # The median, so that one coincident fetal beat does not become a component.
    variances = np.median((rows @ shapes.T) ** 2, axis=0) / _MEDIAN_SQUARE
    chance = _OVER_CHANCE * (1 + np.sqrt(rows.shape[1] / len(rows))) ** 2
    real = variances > chance
    gains = (1 - chance / 2 / variances[real]).astype(np.float32)
    return Components(beats, whitener, shapes[real].reshape(-1, *cuts.shape[1:]), gains)


def regressed_deviations(cycles: Cycles, residual: Floats, fetal_qrs: Floats | None) -> Floats:
    """Return each cycle's deviation from the template, as far as the other cycles predict it.

    The regression is fitted over the QRS of all leads. An undetected fetal beat does not recur at
    the same phase, so most of it stays.
    """
    deviations = cycles.cut(residual) * cycles.masks
    qrs = detrended(deviations[:, :, cycles.qrs])
    _, leads, width = qrs.shape
    frames = detrended(residual[:, : residual.shape[1] // width * width].reshape(leads, -1, width))
    powers = np.einsum("lft,lft->lf", frames, frames)
    noise = nonzero(np.sqrt([np.median(each[each > 0]) if each.any() else 0 for each in powers]))
    qrs = qrs / noise[:, None].astype(float)
    if fetal_qrs is not None and leads > 1:
        mix = np.linalg.svd(detrended(fetal_qrs) / noise[:, None], False)[0][:, :1]
        qrs = (np.eye(leads) - _FETAL_SHARE * mix @ mix.T) @ qrs
    rows = qrs.reshape(len(qrs), -1)
    gram = rows @ rows.T / leads
    # A cycle with a burst of noise outside its QRS would pass that on to the others.
    errors = np.tensordot(_leave_one_out(gram, np.ones(len(gram))), deviations, 1)
    errors[:, :, cycles.qrs] = 0
    power = np.einsum("blt,blt->bl", errors, errors) @ noise**-2
    noisiness = np.maximum(power / nonzero(np.median(power)), 1)
    return np.asarray(deviations - np.tensordot(_leave_one_out(gram, noisiness), deviations, 1))


def _leave_one_out(gram: Floats, noisiness: Floats) -> Floats:
    """A row of the inverse, over its diagonal, gives the error of the regression on the others."""
    inverse = np.linalg.inv(gram + _RIDGE * np.diag(noisiness))
    return np.asarray(inverse / np.diag(inverse)[:, None], np.float32)


def detrended(cuts: Floats) -> Floats:
    """As `scipy.signal.detrend`, which takes ten times as long."""
    ramp = np.linspace(-1, 1, cuts.shape[-1])
    basis = np.linalg.qr(np.vander(ramp, 2))[0].astype(np.float32)
    return np.asarray(cuts - cuts @ basis @ basis.T)
