"""Finds the plainest wide complexes, which are the mother's unless a wider heart turns up."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from fetalbeat.hindsight import noise
from fetalbeat.hindsight.heart import Finder, Heart, shared
from fetalbeat.hindsight.leads import Leads, low_passed
from fetalbeat.hindsight.loops import SLOT, Floats, Rules
from fetalbeat.hindsight.proof import proof
from fetalbeat.stream import TICK_RATE_HZ

PLAIN = 11
"""Electrodes that move in time, as in walking, give peaks up to nearly this height."""
RULES = Rules(
    shortest=0.26 * TICK_RATE_HZ,
    longest=2 * TICK_RATE_HZ,
    least_height=1.5,
    freedom=10,
    start_cost=10,
    place=4,
    least_spread=3,
    least_other=0.1,
    unseen_cost=3,
    paths=2,
)
BAND_HZ = 30
NOISE_SLOTS = 125
RIDGE = 0.1
SAME_SHARE = 0.9
KEPT_SHARE = 0.8
GUESS_HZ = 15
GUESS_APART = 85


def _finder(leads: Leads) -> Finder:
    smooth = low_passed(leads.signal, BAND_HZ)
    covariances = noise.slow_covariances(smooth, leads.usable, NOISE_SLOTS, RIDGE)
    return Finder(noise.weighed(smooth, covariances), RULES)


def _largest_bursts(search: Finder) -> Floats:
    """Return the peaks of slow energy that have no larger one near them."""
    slow = low_passed(search.data.signal, GUESS_HZ)
    scales = np.einsum("nii->in", search.data.inverses).repeat(SLOT, axis=1)
    energy = ndimage.gaussian_filter1d((slow * slow * scales).sum(axis=0), 4)
    peaks = np.flatnonzero(
        (energy == ndimage.maximum_filter1d(energy, 2 * GUESS_APART + 1)) & (energy > 0)
    )
    if len(peaks):
        peaks = peaks[energy[peaks] > 0.4 * np.quantile(energy[peaks], 0.7)]
    return peaks.astype(float)


def find_mother(leads: Leads, guesses: Iterable[Floats]) -> Heart | None:
    search = _finder(leads)
    hearts: list[Heart] = []
    for beats in (*guesses, _largest_bursts(search)):
        if any(shared(beats, heart.ticks) > SAME_SHARE for heart in hearts):
            continue
        first = search.settled(beats, (0,))
        if first and (heart := search.settled(search.centred(first.ticks), (0, 0))):
            hearts.append(heart)
    return max(hearts, key=proof, default=None)


def wide_beats(leads: Leads) -> Floats:
    """Return a first guess at her beats."""
    return _largest_bursts(_finder(leads))


def refined(leads: Leads, her: Heart) -> Heart:
    """Find her again, in leads that have lost the other heart."""
    search = _finder(leads)
    found = search.settled(search.centred(her.ticks), (0,))
    return found if found and shared(her.ticks, found.ticks) > KEPT_SHARE else her
