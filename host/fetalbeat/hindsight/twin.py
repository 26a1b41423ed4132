"""Looks for a second fetus, once the mother and the first are taken out."""

import numpy as np
from scipy import ndimage

from fetalbeat.hindsight import fetus, owner
from fetalbeat.hindsight.heart import LEAST_BEATS, Heart
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.proof import fetal_proof, keeps_step, proven

TRUST = 100
APART = 35
"""Ticks between the bursts that give the first guess."""


def has_twin(leads: Leads, her: Heart, first: Heart, residue: fetus.Residue) -> bool:
    """Only a twin whose beats stand out singly is found: the full search would treble the time."""
    rest = fetus.without(leads.less(fetus.waves(residue.signal, first.ticks)), her.ticks)
    data = rest.search.data
    energy = ndimage.uniform_filter1d(np.einsum("lt,lt->t", data.signal, data.weighted), 5)
    bursts = np.flatnonzero(energy == ndimage.maximum_filter1d(energy, 2 * APART + 1))
    found = rest.search.settled(bursts.astype(float), (1, 0.5, 0))
    second = found and proven(found, her.ticks)
    return bool(
        second
        and len(second.ticks) >= LEAST_BEATS
        and not keeps_step(second, first.ticks)
        and owner.is_sharp(owner.traits(rest.signal, second))
        and min(fetal_proof(second, other.ticks) for other in (her, first)) > TRUST
    )
