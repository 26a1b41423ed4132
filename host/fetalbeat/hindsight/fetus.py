"""Seeks a second heart in what is left when the first is taken out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight import cancel, loops, noise
from fetalbeat.hindsight.heart import LEAST_BEATS, REACH, Finder, Heart, shared
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.loops import Floats, Rules
from fetalbeat.hindsight.proof import proof, proven
from fetalbeat.stream import TICK_RATE_HZ

RULES = Rules(shortest=0.17 * TICK_RATE_HZ, longest=1.45 * TICK_RATE_HZ)
BEFORE, AFTER = 16, 20
FIRST_BONUS = 2.0
BONUSES = (1.5, 1.0, 0.5)
FOLLOWED = 4
SAME_SHARE = 0.7
ROUGH_RULES = RULES._replace(least_height=1.2, start_cost=9, paths=1, most_unseen=0)
SPIKE_TICKS = 1.6


class Residue(NamedTuple):
    signal: Floats
    """Less her mean cycle, and not flattened."""
    filters: Floats
    search: Finder


def waves(signal: Floats, beats: Floats) -> Floats:
    """Return a signal that holds only the mean complex, at each beat."""
    shape = cancel.mean_cut(loops.cut(signal, beats, BEFORE, AFTER))
    shape *= np.minimum(
        1, np.minimum(np.arange(1, BEFORE + AFTER + 2), np.arange(BEFORE + AFTER + 1, 0, -1)) / 5
    )
    return loops.less(np.zeros_like(signal), beats, BEFORE, -shape)


def without(leads: Leads, hers: Floats, fetal: Floats | None = None) -> Residue:
    """Cancel her. With the `fetal` waves known, she and the noise are learned without them."""
    known = 0 if fetal is None else fetal
    cycles = cancel.mean_cycles(leads.signal - known, hers)
    residue = loops.less(leads.signal, hers, cancel.BEFORE, cycles)
    if not leads.usable.all():
        residue *= leads.usable.repeat(loops.SLOT, axis=1)
    filters = noise.flatteners(residue - known)
    flat = noise.flattened(residue, filters)
    rest = flat if fetal is None else noise.flattened(residue - fetal, filters)
    modes = cancel.learn_modes(rest, hers, noise.usual_covariance(rest, leads.usable))
    flat = modes.removed(flat)
    rest = flat if fetal is None else modes.removed(rest)
    data = noise.weighed(flat, noise.local_covariances(rest, leads.usable, hers))
    return Residue(residue, filters, Finder(data, RULES, modes.kept))


def _spikes(filters: Floats) -> Iterator[Floats]:
    """An even and an odd narrow wave, either way up, in each lead."""
    widths = np.arange(-REACH, REACH + 1, dtype=np.float32) / SPIKE_TICKS
    bell = np.exp(-(widths**2) / 2)
    for wave in ((1 - widths**2) * bell, widths * bell):
        for sign in (1, -1):
            for lead in range(len(filters)):
                shape = np.zeros((len(filters), len(wave)), np.float32)
                shape[lead] = sign * wave
                yield noise.flattened(shape, filters)


def candidates(residue: Residue, hers: Floats, guesses: list[Floats]) -> Iterator[Heart]:
    """Yield the heart that each first guess leads to: the given beats, and then the best spikes."""
    search = residue.search
    for beats in guesses:
        if heart := search.settled(beats, (0, 0)):
            yield heart
    rough = Finder(search.data, ROUGH_RULES)
    starts = (rough.from_shape(shape, FIRST_BONUS).ticks for shape in _spikes(residue.filters))
    hearts = [heart for beats in starts if (heart := rough.settled(beats, BONUSES[:1]))]
    hearts.sort(key=lambda heart: proof(heart, hers), reverse=True)
    tried: list[Floats] = []
    for first in hearts:
        if len(tried) < FOLLOWED and all(
            shared(first.ticks, beats) < SAME_SHARE for beats in tried
        ):
            tried.append(first.ticks)
            heart = rough.settled(search.centred(first.ticks), BONUSES[1:])
            if heart and (heart := search.settled(search.centred(heart.ticks), (0,))):
                yield heart


def refined(residue: Residue, heart: Heart, hers: Floats) -> Heart | None:
    """Find the heart again in a better residue, with a shape that may change as time goes on."""
    search = residue.search
    found = search.settled(search.centred(heart.ticks), (0, 0))
    found = found and proven(found, hers)
    return found if found and len(found.ticks) >= LEAST_BEATS else None
