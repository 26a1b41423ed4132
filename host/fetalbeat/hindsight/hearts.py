"""Finds both hearts in one stretch of signal, each with the other taken out."""

from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight import fetus, mother, owner, verdict
from fetalbeat.hindsight.fetus import Residue
from fetalbeat.hindsight.heart import LEAST_BEATS, Heart, shared
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.loops import Floats
from fetalbeat.hindsight.proof import fetal_proof, keeps_step, proof, proven

FIRST_PROOF = 12
"""Asked before the hearts are learned together, which flatters any train."""
TRUST = 32
TRUST_IN_PART = 20
"""As much more for a train that covers next to nothing."""
TRUST_IF_FAINT = 35
FAINT_HEIGHTS = (3.5, 4.5)
"""As much more up to the first height, and none from the second."""
TRUST_IN_NOISE = 50
"""As much more where even the mother is not plain."""
FITTED = 10
"""The score that fitting a shape to noise gives, for each lead."""
SURE = 2.2
"""A proof for each beat that ends the search."""
MOST_OF_IT = 0.6
NEARLY_ALL = 0.9
COMPARABLE, UNMISTAKABLE = 0.5, 8
"""To be the mother, a second heart must stand this share as high as the first, or this high."""


class Guesses(NamedTuple):
    """Beats to start from. The first of each are those that the live pipeline trusted."""

    fetal: list[Floats]
    maternal: list[Floats]


class Hearts(NamedTuple):
    mother: Heart | None = None
    fetus: Heart | None = None
    residue: Residue | None = None
    doubtful: bool = False
    """What was found may be either heart's."""


def find_hearts(every: Leads, abdominal: int, guesses: Guesses) -> Hearts:
    """The first `abdominal` leads are those, and the rest are on her chest."""
    leads = every.first(abdominal)
    her = mother.find_mother(every, guesses.maternal) if leads.usable.any() else None
    if not her or not owner.is_a_heart(owner.traits(leads.signal, her)):
        return Hearts()
    on_chest = owner.traits(every.signal, her).size_uv > owner.traits(leads.signal, her).size_uv
    second, residue = _beside(leads, her, guesses.fetal, on_chest)
    if second and _may_be_motion(leads, her):
        fetal = owner.is_small_and_fast(owner.traits(residue.signal, second))
        if not (fetal and _vouched(second, her, guesses.fetal[0])):
            her = second
            second, residue = _beside(leads, her, guesses.fetal, on_chest)
    rounds = 1
    if second and not on_chest and _outranks(second, residue, her, owner.traits(leads.signal, her)):
        her, second = mother.refined(every.less(fetus.waves(leads.signal, her.ticks)), second), her
        residue, rounds = fetus.without(leads, her.ticks), 2
    for _ in range(rounds):
        if second:
            waves = fetus.waves(residue.signal, second.ticks)
            her = mother.refined(every.less(waves), her)
            residue = fetus.without(leads, her.ticks, waves)
            second = fetus.refined(residue, second, her.ticks)
    hers = owner.traits(leads.signal, her)
    if second and (_trusted(second, her, residue) or _vouched(second, her, guesses.fetal[0])):
        kept = verdict.accepted(second, residue.signal, her, leads.signal)
        if kept.sum() >= LEAST_BEATS:
            return Hearts(her, second._replace(train=second.train.where(kept)), residue)
    return Hearts(her, None, residue, not on_chest and owner.may_be_a_fetus(hers))


def _beside(
    leads: Leads, her: Heart, guesses: list[Floats], on_chest: bool
) -> tuple[Heart | None, Residue]:
    residue, hers = fetus.without(leads, her.ticks), owner.traits(leads.signal, her)
    if on_chest or hers.sharpness_hz < owner.BLUNTEST_LARGE_FETUS_HZ:
        return _second_heart(residue, her, None, guesses), residue
    wide = mother.wide_beats(Leads(residue.signal, leads.usable))
    return _second_heart(residue, her, hers, [*guesses, wide]), residue


def _may_be_motion(leads: Leads, her: Heart) -> bool:
    return her.height < mother.PLAIN and owner.may_be_motion(owner.traits(leads.signal, her))


def _outranks(second: Heart, residue: Residue, first: Heart, other: owner.Traits) -> bool:
    """Whether the second heart is the mother's, so that the first is a large fetus's."""
    own = owner.traits(residue.signal, second)
    comparable = second.height > COMPARABLE * first.height and not owner.may_be_motion(own)
    return (
        (comparable or second.height > UNMISTAKABLE)
        and second.span > MOST_OF_IT * first.span
        and owner.is_the_mother(own, other)
    )


def _second_heart(
    residue: Residue, her: Heart, hers: owner.Traits | None, guesses: list[Floats]
) -> Heart | None:
    """With her traits given, a heart that would make the first one the fetus counts too."""
    best, most = None, (False, float(FIRST_PROOF))
    for found in fetus.candidates(residue, guesses):
        heart = proven(found, her.ticks)
        if len(heart.ticks) < LEAST_BEATS or keeps_step(heart, her.ticks):
            continue
        own = owner.traits(residue.signal, heart)
        if hers and _outranks(heart, residue, her, hers) and proof(heart, her.ticks) > FIRST_PROOF:
            return heart
        value = fetal_proof(heart, her.ticks) if owner.is_sharp(own) else 0
        # Of two that are proven, the larger: in heart block the atria are steadier than the heart.
        rank = (True, heart.score) if value > 2 * TRUST else (False, value)
        if rank > most:
            best, most = heart, rank
            if value > SURE * len(heart.ticks) and heart.span > NEARLY_ALL * her.span:
                break
    return best


def _vouched(heart: Heart, her: Heart, live: Floats) -> bool:
    """Whether the live pipeline followed the same heart for most of the time."""
    agreed = shared(heart.ticks, live) > MOST_OF_IT and heart.span > MOST_OF_IT * her.span
    return agreed and fetal_proof(heart, her.ticks) > 0


def _trusted(heart: Heart, her: Heart, residue: Residue) -> bool:
    asked = TRUST + TRUST_IN_PART * max(1 - heart.span / (her.span + 1), 0)
    asked += float(np.interp(heart.height, FAINT_HEIGHTS, (TRUST_IF_FAINT, 0)))
    asked += TRUST_IN_NOISE * (her.height < mother.PLAIN)
    return fetal_proof(heart, her.ticks) >= asked and heart.score >= asked + FITTED * len(
        residue.signal
    )
