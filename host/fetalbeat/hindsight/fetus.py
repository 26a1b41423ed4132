"""Seeks a second heart in what is left when the first is taken out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight import cancel, loops, noise
from fetalbeat.hindsight.guess import guessed_shapes
from fetalbeat.hindsight.heart import LEAST_BEATS, Finder, Heart, shared
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.loops import Floats, Rules
from fetalbeat.hindsight.proof import proven, trimmed
from fetalbeat.stream import TICK_RATE_HZ

RULES = Rules(shortest=0.17 * TICK_RATE_HZ, longest=1.45 * TICK_RATE_HZ)
BEFORE, AFTER = 16, 20
HER_REACH = 9
FIRST_BONUS = 0.5
BONUSES = (0.3, 0)
FOLLOWING_PASSES = 2
SAME_SHARE = 0.8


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
    covered = np.zeros(flat.shape[1], bool)
    under = np.rint(hers).astype(int)[:, None] + np.arange(-HER_REACH, HER_REACH + 1)
    covered[under.clip(0, len(covered) - 1)] = True
    return Residue(residue, filters, Finder(data, RULES, modes.kept, covered))


def candidates(residue: Residue, guesses: list[Floats]) -> Iterator[Heart]:
    """Yield the heart that each first guess leads to: the given beats, and then the best spikes."""
    search = residue.search
    for beats in guesses:
        if heart := search.settled(beats, (0, 0)):
            yield heart
    tried: list[Floats] = []
    for shape in guessed_shapes(search, residue.filters):
        beats = search.from_shape(shape, FIRST_BONUS).ticks
        if len(beats) >= LEAST_BEATS and all(shared(beats, other) < SAME_SHARE for other in tried):
            tried.append(beats)
            if heart := search.settled(search.centred(beats), BONUSES):
                yield heart


def refined(residue: Residue, heart: Heart, hers: Floats) -> Heart | None:
    """Find the heart again in a better residue, with a shape that may change as time goes on."""
    search = residue.search
    found = search.settled(search.centred(heart.ticks), (0,))
    for _ in range(FOLLOWING_PASSES):
        found = found and search.following(found.ticks)
    found = found and trimmed(proven(found, hers), hers)
    return found if found and len(found.ticks) >= LEAST_BEATS else None
