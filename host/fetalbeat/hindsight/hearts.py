"""Detects both hearts in one window by successive cancellation, and tests the fetal one.

The strongest heart is cancelled and a second is sought. Each is then learned again without the
other. A fetal sequence needs a high enough log-likelihood ratio (LLR), and then the verdict.
"""

from typing import NamedTuple

import numpy as np

from fetalbeat.ecg.loops import Floats
from fetalbeat.hindsight import attribution, verdict
from fetalbeat.hindsight.attribution import Features, features
from fetalbeat.hindsight.fetal_search import (
    Residual,
    cancel_maternal,
    candidates,
    qrs_waves,
    refined_fetus,
)
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.llr import fetal_llr, is_phase_locked, llr, supported
from fetalbeat.hindsight.matched_filter import MIN_BEATS, Heart, shared
from fetalbeat.hindsight.maternal_search import HIGH_SNR, find_mother, refined_mother, wide_beats

MIN_FIRST_LLR = 12
"""Required before the hearts are learned together, which inflates any LLR."""
MIN_LLR = 32
PARTIAL_LLR = 20
"""Added for a sequence that covers next to nothing."""
LOW_SNR_LLR = 35
LOW_SNRS = (3.5, 4.5)
"""The whole is added up to the first SNR, and none from the second."""
NOISY_LLR = 50
"""Added where even the maternal SNR is low."""
OVERFIT_LLR = 10
"""The score that fitting a template to noise gives, for each lead."""
SUFFICIENT_LLR = 2.2
"""An LLR per beat that ends the search."""
MAJORITY = 0.6
NEARLY_ALL = 0.9
COMPARABLE, CERTAIN_SNR = 0.5, 8
"""To be the mother, a second heart needs this share of the first one's SNR, or this SNR."""


class Guesses(NamedTuple):
    """Beats to start from. The first of each are those that the live pipeline trusted."""

    fetal: list[Floats]
    maternal: list[Floats]


class Hearts(NamedTuple):
    mother: Heart | None = None
    fetus: Heart | None = None
    residual: Residual | None = None
    ambiguous: bool = False
    """What was found may be either heart's."""


def find_hearts(every: Leads, abdominal: int, guesses: Guesses, live_has_mother: bool) -> Hearts:
    """The first `abdominal` leads are on the abdomen, and the rest on the chest."""
    leads = every.first(abdominal)
    mother = find_mother(every, guesses.maternal) if leads.usable.any() else None
    if not mother or not attribution.is_a_heart(features(leads.signal, mother)):
        return Hearts()
    on_chest = features(every.signal, mother).size_uv > features(leads.signal, mother).size_uv
    second, residual = _search_residual(leads, mother, guesses.fetal, on_chest)
    if second and _may_be_motion(leads, mother):
        fetal = attribution.is_small_and_fast(features(residual.signal, second))
        if not (fetal and _agrees_with_live(second, mother, guesses.fetal[0])):
            mother = second
            second, residual = _search_residual(leads, mother, guesses.fetal, on_chest)
    rounds = 1
    first_qrs = features(leads.signal, mother)
    if second and not on_chest and _swaps_roles(second, residual, mother, first_qrs):
        rest = every.minus(qrs_waves(leads.signal, mother.ticks))
        mother, second = refined_mother(rest, second), mother
        residual, rounds = cancel_maternal(leads, mother.ticks), 2
    for _ in range(rounds):
        if second:
            waves = qrs_waves(residual.signal, second.ticks)
            mother = refined_mother(every.minus(waves), mother)
            residual = cancel_maternal(leads, mother.ticks, waves)
            second = refined_fetus(residual, second, mother.ticks)
    mother_qrs = features(leads.signal, mother)
    if second and (
        _significant(second, mother, residual)
        or _agrees_with_live(second, mother, guesses.fetal[0])
    ):
        kept = verdict.accepted(second, residual.signal, mother, leads.signal, live_has_mother)
        if kept.sum() >= MIN_BEATS:
            return Hearts(mother, second._replace(sequence=second.sequence.where(kept)), residual)
    return Hearts(mother, None, residual, not on_chest and attribution.may_be_a_fetus(mother_qrs))


def _search_residual(
    leads: Leads, mother: Heart, guesses: list[Floats], on_chest: bool
) -> tuple[Heart | None, Residual]:
    residual, mother_qrs = cancel_maternal(leads, mother.ticks), features(leads.signal, mother)
    if on_chest or mother_qrs.bandwidth_hz < attribution.MIN_LARGE_FETAL_HZ:
        return _second_heart(residual, mother, None, guesses), residual
    wide = wide_beats(Leads(residual.signal, leads.usable))
    return _second_heart(residual, mother, mother_qrs, [*guesses, wide]), residual


def _may_be_motion(leads: Leads, mother: Heart) -> bool:
    return mother.snr < HIGH_SNR and attribution.may_be_motion(features(leads.signal, mother))


def _swaps_roles(second: Heart, residual: Residual, first: Heart, other: Features) -> bool:
    """Whether the second heart is the mother's, so that the first is a large fetus's."""
    own = features(residual.signal, second)
    comparable = second.snr > COMPARABLE * first.snr and not attribution.may_be_motion(own)
    return (
        (comparable or second.snr > CERTAIN_SNR)
        and second.span > MAJORITY * first.span
        and attribution.is_the_mother(own, other)
    )


def _second_heart(
    residual: Residual, mother: Heart, mother_qrs: Features | None, guesses: list[Floats]
) -> Heart | None:
    """With `mother_qrs` given, a heart that would make the first one the fetus counts too."""
    best, best_rank = None, (False, float(MIN_FIRST_LLR))
    for found in candidates(residual, guesses):
        heart = supported(found, mother.ticks)
        if len(heart.ticks) < MIN_BEATS or is_phase_locked(heart, mother.ticks):
            continue
        own = features(residual.signal, heart)
        if (
            mother_qrs
            and _swaps_roles(heart, residual, mother, mother_qrs)
            and llr(heart, mother.ticks) > MIN_FIRST_LLR
        ):
            return heart
        value = fetal_llr(heart, mother.ticks) if attribution.is_narrow(own) else 0
        # Of two with a high LLR, the larger: in heart block the atria are steadier than the heart.
        rank = (True, heart.score) if value > 2 * MIN_LLR else (False, value)
        if rank > best_rank:
            best, best_rank = heart, rank
            if value > SUFFICIENT_LLR * len(heart.ticks) and heart.span > NEARLY_ALL * mother.span:
                break
    return best


def _agrees_with_live(heart: Heart, mother: Heart, live: Floats) -> bool:
    """Whether the live pipeline followed the same heart for best_rank of the time."""
    agreed = shared(heart.ticks, live) > MAJORITY and heart.span > MAJORITY * mother.span
    return agreed and fetal_llr(heart, mother.ticks) > 0


def _significant(heart: Heart, mother: Heart, residual: Residual) -> bool:
    threshold = MIN_LLR + PARTIAL_LLR * max(1 - heart.span / (mother.span + 1), 0)
    threshold += float(np.interp(heart.snr, LOW_SNRS, (LOW_SNR_LLR, 0)))
    threshold += NOISY_LLR * (mother.snr < HIGH_SNR)
    overfit = OVERFIT_LLR * len(residual.signal)
    return fetal_llr(heart, mother.ticks) >= threshold and heart.score >= threshold + overfit
