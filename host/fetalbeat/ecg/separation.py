"""Takes the mother out of a stretch of leads, and leaves the fetus whole.

Both hearts are fitted in turn, each to what the other leaves, so a fetal beat under her QRS is not
there when her cycle is fitted. Only her part and the hum are subtracted: the fetal model is never
drawn into the result.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fetalbeat.ecg.band import Leads, Mask, hum_in
from fetalbeat.ecg.beat_times import (
    PRESENT,
    REACH_S,
    best_places,
    height,
    matched_filter,
    matches,
    nonzero,
    retimed,
    stand_out,
)
from fetalbeat.ecg.cycles import FETUS, LEAST_BEATS, MOTHER, Cycles, Places, Stack

_ROUNDS = 3
_RIDGE = 8  # times the noise: a change of her QRS that is smaller is not followed
_FETAL_SHARE = 0.8  # of the fetus's mix of leads is left out when her beats are compared
_MISSED_MATCH = 0.6  # of her usual beat's match; a fetus's is far less
_REFRACTORY_S = 0.3
_DOUBLE_WITHIN = 0.5


class Separated(NamedTuple):
    leads: Leads
    """Without the mother."""
    fetal: Places
    """The fetal beats, timed exactly."""
    plain: Mask
    """Those of them that stand out of the noise."""


def separate(
    leads: Leads, seen: Mask, maternal: Places, fetal: Places, rate_hz: float
) -> Separated:
    """`leads` are band-passed, and `seen` is False in their gaps."""
    raw = leads * seen
    leads = raw - hum_in(raw, rate_hz)
    mother = fetus = np.zeros_like(leads)
    hers, her_cycle = None, np.empty(0)
    if len(maternal) >= LEAST_BEATS:
        hers = Cycles(_her_beats(leads, seen, maternal, rate_hz), MOTHER, seen, rate_hz)
        her_cycle = hers.median(leads)
        mother = hers.drawn(her_cycle)
    cycle = qrs = taps = None
    for turn in range(_ROUNDS):
        if len(fetal) >= LEAST_BEATS:
            rest, its = (leads - mother) * seen, Cycles(fetal, FETUS, seen, rate_hz)
            cycle = its.median(rest) if cycle is None else cycle + its.mean(rest - fetus)
            qrs = cycle[:, its.qrs]
            taps = matched_filter(qrs, (rest - its.drawn(cycle)) * seen, rate_hz)
            match = matches(rest, taps)
            fetal = retimed(match, fetal, rate_hz)
            every = np.sort(np.append(fetal, _hidden(match, fetal, rate_hz)))
            fetus = Cycles(every, FETUS, seen, rate_hz).drawn(cycle)
        if turn == _ROUNDS - 1:  # by now neither heart's harmonics can pass for hum
            leads = raw - hum_in((raw - mother - fetus) * seen, rate_hz)
        if hers:
            # Timed with the fetus in, a beat of hers would shift so as to cover it.
            hers = Cycles(_her_beats(leads - fetus, seen, maternal, rate_hz), MOTHER, seen, rate_hz)
            her_cycle = her_cycle + hers.mean(leads - fetus - hers.drawn(her_cycle))
            mother = hers.drawn(her_cycle)
            mother = mother + hers.joined(_her_changes(hers, (leads - fetus - mother) * seen, qrs))
    leads = leads - mother
    if taps is None:
        return Separated(leads, fetal, np.zeros(len(fetal), bool))
    match, noise = matches(leads * seen, taps), matches((leads - fetus) * seen, taps)
    return Separated(leads, fetal, stand_out(match, noise, fetal, rate_hz))


def _hidden(match: NDArray[np.float64], fetal: Places, rate_hz: float) -> Places:
    """Return the beats that show halfway through a double interval. They are fitted, not listed."""
    intervals = np.diff(fetal)
    double = np.abs(intervals / np.median(intervals) - 2) < _DOUBLE_WITHIN
    found = best_places(match, (fetal[:-1] + intervals / 2)[double], round(REACH_S * rate_hz))
    return found[height(match, found) > PRESENT * np.median(height(match, fetal))]


def _her_beats(leads: Leads, seen: Mask, places: Places, rate_hz: float) -> Places:
    """Time her beats exactly, and add those that a live detector missed as it started."""
    cycles = Cycles(places, MOTHER, seen, rate_hz)
    slopes = np.gradient(
        signal.sosfiltfilt(signal.butter(2, 40, fs=rate_hz, output="sos"), leads), axis=1
    )
    noise = nonzero(np.mean(np.abs(slopes), axis=1, keepdims=True))
    taps = cycles.median(slopes)[:, cycles.qrs] / noise**2
    match = matches(slopes * seen, taps)
    places = best_places(match, places, round(REACH_S * rate_hz))
    usual = np.median(match[cycles.at.clip(0, len(match) - 1)])
    apart = _REFRACTORY_S * rate_hz
    peaks = signal.find_peaks(match, _MISSED_MATCH * usual, distance=apart)[0].astype(float)
    missed = peaks[np.abs(peaks[:, None] - places).min(axis=1) > apart]
    return np.sort(np.append(places, best_places(match, missed, 1)))


def _her_changes(hers: Cycles, rest: Leads, fetal_qrs: Leads | None) -> Stack:
    """Return how each of her cycles departs from the mean, as far as her other cycles show it.

    Breathing and ectopic beats change her in ways that recur. Each departure is fitted, over the
    QRS of all leads at once, by a ridge regression on all the others. A fetal beat that nobody
    listed does not recur at that place, so most of it stays.
    """
    departures = hers.cut(rest) * hers.weights
    qrs = signal.detrend(departures[:, :, hers.qrs])
    width = qrs.shape[2]
    frames = signal.detrend(rest[:, : rest.shape[1] // width * width].reshape(len(rest), -1, width))
    powers = (frames**2).sum(axis=2)
    noise = nonzero(np.sqrt([np.median(each[each > 0]) if each.any() else 0 for each in powers]))
    qrs /= noise[:, None, None]
    if fetal_qrs is not None and len(qrs) > 1:
        mix = np.linalg.svd(signal.detrend(fetal_qrs) / noise[:, None], False)[0][:, :1]
        qrs = np.tensordot(np.eye(len(qrs)) - _FETAL_SHARE * mix @ mix.T, qrs, 1)
    gram = (qrs @ qrs.swapaxes(1, 2)).mean(axis=0)
    # A cycle with a burst of noise beyond its QRS would hand that on to the others.
    beyond = _unexplained(np.delete(departures, hers.qrs, axis=2), gram, np.ones(len(gram)))
    power = np.einsum("lbs,lbs,l->b", beyond, beyond, noise**-2)
    noisiness = np.maximum(power / nonzero(np.median(power)), 1)
    changes: Stack = departures - _unexplained(departures, gram, noisiness)
    return changes


def _unexplained(stack: Stack, gram: NDArray[np.float64], noisiness: NDArray[np.float64]) -> Stack:
    """A row of the inverse, over its diagonal, gives what the regression on the others leaves."""
    inverse = np.linalg.inv(gram + _RIDGE * np.diag(noisiness))
    left: Stack = inverse / np.diag(inverse)[:, None] @ stack
    return left
