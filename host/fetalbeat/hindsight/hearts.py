"""Finds both hearts in one stretch of signal, each with the other taken out."""

from typing import NamedTuple

from fetalbeat.hindsight import fetus, mother, owner
from fetalbeat.hindsight.fetus import Residue
from fetalbeat.hindsight.heart import LEAST_BEATS, Heart
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.loops import Floats
from fetalbeat.hindsight.proof import fetal_proof, keeps_step, proof, proven

FIRST_PROOF = 12
"""Asked before the hearts are learned together, which flatters any train."""
TRUST = 25
TRUST_IN_PART = 20
"""As much more for a train that covers next to nothing."""
FITTED = 10
"""The score that fitting a shape to noise gives, for each lead."""
SURE = 2.2
"""A proof for each beat that ends the search."""
MOST_OF_IT = 0.6
NEARLY_ALL = 0.9
DOUBTFUL_ODDS = 1
ROUNDS = 1


class Guesses(NamedTuple):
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
    leads = Leads(every.signal[:abdominal], every.usable[:abdominal])
    her = mother.find_mother(every, guesses.maternal) if leads.usable.any() else None
    if not her or not owner.is_a_heart(first := owner.traits(leads.signal, her)):
        return Hearts()
    certain = owner.traits(every.signal, her).size_uv > first.size_uv  # she is on the chest
    residue = fetus.without(leads, her.ticks)
    second = _second_heart(residue, her, None if certain else first, guesses.fetal)
    rounds = ROUNDS
    if second and not certain and _covers(second, MOST_OF_IT):
        odds = owner.odds_of_fetus(owner.traits(residue.signal, second), first)
        if odds < 0:
            rest = every.less(fetus.waves(leads.signal, her.ticks))
            her, second = mother.refined(rest, second), her
            residue, rounds = fetus.without(leads, her.ticks), ROUNDS + 1
    for _ in range(rounds):
        if second:
            waves = fetus.waves(residue.signal, second.ticks)
            her = mother.refined(every.less(waves), her)
            residue = fetus.without(leads, her.ticks, waves)
            second = fetus.refined(residue, second, her.ticks)
    hers = owner.traits(leads.signal, her)
    if not second or not is_trusted(second, her, residue):
        return Hearts(her, None, residue, not certain and owner.may_be_a_fetus(hers))
    odds = owner.odds_of_fetus(owner.traits(residue.signal, second), hers)
    return Hearts(her, second, residue, not certain and odds < DOUBTFUL_ODDS)


def _covers(heart: Heart, share: float) -> bool:
    return heart.span > share * len(heart.heights)


def _second_heart(
    residue: Residue, her: Heart, hers: owner.Traits | None, guesses: list[Floats]
) -> Heart | None:
    """With her traits given, a heart that would make the first one the fetus counts too."""
    best, most = None, float(FIRST_PROOF)
    for found in fetus.candidates(residue, her.ticks, guesses):
        heart = proven(found, her.ticks)
        if len(heart.ticks) < LEAST_BEATS or keeps_step(heart, her.ticks):
            continue
        own = owner.traits(residue.signal, heart)
        if hers and owner.is_the_mother(own, hers) and _covers(heart, MOST_OF_IT):
            value = proof(heart, her.ticks)
        else:
            value = fetal_proof(heart, her.ticks) if owner.is_sharp(own) else 0
        if value > most:
            best, most = heart, value
            if value > SURE * len(heart.ticks) and _covers(heart, NEARLY_ALL):
                break
    return best


def is_trusted(heart: Heart, her: Heart, residue: Residue) -> bool:
    asked = TRUST + TRUST_IN_PART * (1 - heart.span / len(heart.heights))
    return (
        fetal_proof(heart, her.ticks) >= asked
        and heart.score >= asked + FITTED * len(residue.signal)
        and owner.is_sharp(owner.traits(residue.signal, heart))
        and not keeps_step(heart, her.ticks)
    )
