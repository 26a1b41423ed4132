"""Detects the wide QRS complexes of highest SNR: the mother's, unless a wider QRS turns up."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from fetalbeat.ecg import prewhiten
from fetalbeat.ecg.loops import SLOT, Floats
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.llr import llr
from fetalbeat.hindsight.matched_filter import Detector, Heart, shared
from fetalbeat.hindsight.viterbi import BeatModel
from fetalbeat.stream import TICK_RATE_HZ

HIGH_SNR = 11
"""Rhythmic motion artefacts, as in walking, reach nearly this SNR."""
MODEL = BeatModel(
    shortest=0.26 * TICK_RATE_HZ,
    longest=2 * TICK_RATE_HZ,
    min_snr=1.5,
    freedom=10,
    start_cost=10,
    place=4,
    min_spread=3,
    min_other=0.1,
    missed_cost=3,
    paths=2,
)
BAND_HZ = 30
NOISE_SLOTS = 125
RIDGE = 0.1
SAME_SHARE = 0.9
KEPT_SHARE = 0.8
GUESS_HZ = 15
GUESS_APART = 85


def _low_passed(signal: Floats, hz: float) -> Floats:
    smooth: Floats = ndimage.gaussian_filter1d(signal, TICK_RATE_HZ / (2 * np.pi * hz), truncate=3)
    return smooth


def _detector(leads: Leads) -> Detector:
    smooth = _low_passed(leads.signal, BAND_HZ)
    covariances = prewhiten.slow_covariances(smooth, leads.usable, NOISE_SLOTS, RIDGE)
    return Detector(prewhiten.weighted(smooth, covariances), MODEL)


def _largest_bursts(search: Detector) -> Floats:
    """Return the peaks of low-frequency energy that have no larger one near them."""
    slow = _low_passed(search.data.signal, GUESS_HZ)
    scales = np.einsum("nii->in", search.data.inverses).repeat(SLOT, axis=1)
    energy = ndimage.gaussian_filter1d((slow * slow * scales).sum(axis=0), 4)
    peaks = np.flatnonzero(
        (energy == ndimage.maximum_filter1d(energy, 2 * GUESS_APART + 1)) & (energy > 0)
    )
    if len(peaks):
        peaks = peaks[energy[peaks] > 0.4 * np.quantile(energy[peaks], 0.7)]
    return peaks.astype(float)


def find_mother(leads: Leads, guesses: Iterable[Floats]) -> Heart | None:
    search = _detector(leads)
    hearts: list[Heart] = []
    for beats in (*guesses, _largest_bursts(search)):
        if any(shared(beats, heart.ticks) > SAME_SHARE for heart in hearts):
            continue
        first = search.iterated(beats, (0,))
        if first and (heart := search.iterated(search.centred(first.ticks), (0, 0))):
            hearts.append(heart)
    return max(hearts, key=llr, default=None)


def wide_beats(leads: Leads) -> Floats:
    """Return an initial estimate of the maternal beats."""
    return _largest_bursts(_detector(leads))


def refined_mother(leads: Leads, mother: Heart) -> Heart:
    """Detect the maternal beats again, in leads without the fetal QRS."""
    search = _detector(leads)
    found = search.iterated(search.centred(mother.ticks), (0,))
    return found if found and shared(mother.ticks, found.ticks) > KEPT_SHARE else mother
