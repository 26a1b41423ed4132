"""Times beats to a fraction of a sample, by their match with the mean beat in every lead."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from fetalbeat.ecg.band import Leads, Mask
from fetalbeat.ecg.cycles import Places

REACH_S = 0.02
"""How far from the R peak a detector usually puts a beat."""
PRESENT = 0.5
"""Of the usual beat's match: with more, a beat is likelier there than not."""
_FARTHEST_S = 0.06
_OVER_NOISE = 4  # below this, noise can lift a neighbouring wave above the R peak
_NOISE_S = 0.4
_OUT_OF_STEP = 6  # times the usual change from one interval to the next
_ODD_OVER_NOISE, _ODD_PRESENT = 8, 0.75
_FRAME_S = 0.256  # over which the noise's spectrum is measured
_QRS_BAND_HZ = (10, 100)
_LOADING = 0.02  # of each lead's noise is taken as its own, so that no mix of leads seems silent
_FLOOR = 1e-3  # nor any frequency


def matched_filter(qrs: Leads, noise: Leads, rate_hz: float) -> Leads:
    """Return the taps that best find a QRS in such noise, whose colour and mix they undo."""
    width = 2 * round(_FRAME_S * rate_hz / 2)
    hertz = fft.rfftfreq(width, 1 / rate_hz)
    band = (hertz > _QRS_BAND_HZ[0]) & (hertz < _QRS_BAND_HZ[1])
    frames = noise[:, : noise.shape[1] // width * width].reshape(len(noise), -1, width)
    spectra = fft.rfft(frames * signal.get_window("hann", width)).transpose(2, 0, 1)
    sizes = nonzero(np.sqrt(np.median(np.mean(np.abs(spectra[band]) ** 2, axis=2), axis=0)))
    spectra /= sizes[:, None]
    bursts = np.mean(np.abs(spectra[band]) ** 2, axis=(0, 1))
    spectra /= np.sqrt(np.maximum(bursts / nonzero(np.median(bursts)), 1))
    cross = spectra @ spectra.conj().swapaxes(1, 2) / spectra.shape[2]
    own = np.arange(len(noise))
    cross[:, own, own] = cross[:, own, own] * (1 + _LOADING) + _FLOOR

    middle, half = width // 2, qrs.shape[1] // 2
    padded = np.zeros((len(qrs), width))
    taper = signal.windows.tukey(qrs.shape[1])
    padded[:, middle - half : middle + half + 1] = signal.detrend(qrs) * taper
    wanted = fft.rfft(padded).T / sizes
    spectrum = np.linalg.solve(cross, wanted[..., None])[..., 0] / sizes
    spectrum /= 1 + (hertz[:, None] / _QRS_BAND_HZ[1]) ** 8
    taps: Leads = fft.irfft(spectrum.T, width)[:, middle - 2 * half : middle + 2 * half + 1]
    return taps


def matches(leads: Leads, taps: Leads) -> NDArray[np.float64]:
    """Return how well the taps, centred on each sample, match the leads."""
    match: NDArray[np.float64] = signal.oaconvolve(leads, taps[:, ::-1], "same", axes=1).sum(axis=0)
    return match


def best_places(match: NDArray[np.float64], places: Places, reach: int) -> Places:
    """Move each beat to the peak of the match within reach. One that has none stays."""
    at = np.rint(places).astype(np.int64)
    near = match[(at[:, None] + np.arange(-reach - 1, reach + 2)).clip(0, len(match) - 1)]
    best = near[:, 1:-1].argmax(axis=1)
    left, top, right = (near[np.arange(len(at)), best + step] for step in range(3))
    bend = left - 2 * top + right
    peaked = (top >= left) & (top >= right) & (bend < 0)
    fraction = np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=peaked)
    return np.where(peaked, at + best - reach + fraction, places)


def retimed(match: NDArray[np.float64], places: Places, rate_hz: float) -> Places:
    """Move each beat to its peak, or to a higher one where its neighbours would put it.

    Under the mother's QRS a detector can be some tens of milliseconds off.
    """
    places = best_places(match, places, round(REACH_S * rate_hz))
    between = np.concatenate([places[:1], (places[2:] + places[:-2]) / 2, places[-1:]])
    rivals = best_places(match, between, round(REACH_S * rate_hz / 2))
    near = np.abs(rivals - places) < _FARTHEST_S * rate_hz
    return np.where(near & (height(match, rivals) > height(match, places)), rivals, places)


def height(match: NDArray[np.float64], places: Places) -> NDArray[np.float64]:
    return np.interp(places, np.arange(len(match)), match)


def stand_out(
    match: NDArray[np.float64], noise: NDArray[np.float64], places: Places, rate_hz: float
) -> Mask:
    """Return which beats are plainly there, given the match of the leads without them."""
    heights = height(match, places)
    power = ndimage.uniform_filter1d(noise**2, round(_NOISE_S * rate_hz))
    # One misplaced beat can double RMSSD, so a beat that is out of step needs more proof.
    steps = np.abs(np.diff(places, 2))
    odd = np.pad(steps > _OUT_OF_STEP * np.median(steps), 1, mode="edge")
    loud = heights**2 > np.where(odd, _ODD_OVER_NOISE, _OVER_NOISE) ** 2 * height(power, places)
    plain: Mask = loud & (heights > np.where(odd, _ODD_PRESENT, PRESENT) * np.median(heights))
    return plain


def nonzero(sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return sizes to divide by. What has none then counts for nothing."""
    return np.where(sizes > 0, sizes, np.inf)
