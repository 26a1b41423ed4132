"""Looks for a second fetus, once the mother and the first are cancelled."""

import numpy as np
from scipy import ndimage

from fetalbeat.hindsight import attribution
from fetalbeat.hindsight.fetal_search import Residual, cancel_maternal, qrs_waves
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.llr import fetal_llr, is_phase_locked, supported
from fetalbeat.hindsight.matched_filter import MIN_BEATS, Heart

MIN_LLR = 100
APART = 35
"""Ticks between the bursts that give the first guess."""


def has_twin(leads: Leads, mother: Heart, first: Heart, residual: Residual) -> bool:
    """Only a twin with a high SNR is found: the full search would treble the time."""
    rest = cancel_maternal(leads.minus(qrs_waves(residual.signal, first.ticks)), mother.ticks)
    data = rest.search.data
    energy = ndimage.uniform_filter1d(np.einsum("lt,lt->t", data.signal, data.weighted), 5)
    bursts = np.flatnonzero(energy == ndimage.maximum_filter1d(energy, 2 * APART + 1))
    found = rest.search.iterated(bursts.astype(float), (1, 0.5, 0))
    second = found and supported(found, mother.ticks)
    return bool(
        second
        and len(second.ticks) >= MIN_BEATS
        and not is_phase_locked(second, first.ticks)
        and attribution.is_narrow(attribution.features(rest.signal, second))
        and min(fetal_llr(second, other.ticks) for other in (mother, first)) > MIN_LLR
    )
