"""Cancels the maternal ECG, prewhitens the residual, and searches it for a second heart."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fetalbeat.ecg import loops, prewhiten
from fetalbeat.ecg.cancel import Cycles, Extent, robust_mean
from fetalbeat.ecg.loops import Floats
from fetalbeat.ecg.variation import principal_components
from fetalbeat.hindsight.initial_templates import initial_templates
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.llr import supported, trimmed
from fetalbeat.hindsight.matched_filter import MIN_BEATS, Detector, Heart, shared
from fetalbeat.hindsight.viterbi import BeatModel
from fetalbeat.stream import TICK_RATE_HZ

MODEL = BeatModel(shortest=0.17 * TICK_RATE_HZ, longest=1.45 * TICK_RATE_HZ)
MATERNAL_CYCLE = Extent(0.26, 0.44, 0.06)  # the QRS band holds no late T wave
BEFORE, AFTER = 16, 20
COVERED_REACH = 9
FIRST_BONUS = 0.5
BONUSES = (0.3, 0)
ADAPTATION_PASSES = 2
SAME_SHARE = 0.8


class Residual(NamedTuple):
    signal: Floats
    """Without the maternal template, and not prewhitened."""
    filters: Floats
    search: Detector


def qrs_waves(signal: Floats, beats: Floats) -> Floats:
    """Return a signal that holds only the mean QRS, at each beat."""
    template = robust_mean(loops.cut(signal, beats, BEFORE, AFTER))
    template *= np.minimum(
        1, np.minimum(np.arange(1, BEFORE + AFTER + 2), np.arange(BEFORE + AFTER + 1, 0, -1)) / 5
    )
    return loops.subtract(np.zeros_like(signal), beats, BEFORE, -template)


def cancel_maternal(leads: Leads, maternal: Floats, fetal: Floats | None = None) -> Residual:
    """Known `fetal` waves are left out of the maternal model and of the noise's."""
    known = 0 if fetal is None else fetal
    cycles = Cycles(maternal, MATERNAL_CYCLE, TICK_RATE_HZ)
    residual = cycles.subtract(leads.signal, cycles.template(leads.signal - known))
    if not leads.usable.all():
        residual *= leads.usable.repeat(loops.SLOT, axis=1)
    filters = prewhiten.whitening_filters(residual - known)
    white = prewhiten.prewhitened(residual, filters)
    rest = white if fetal is None else prewhiten.prewhitened(residual - fetal, filters)
    components = principal_components(rest, maternal, prewhiten.mean_covariance(rest, leads.usable))
    white = components.subtract(white)
    rest = white if fetal is None else components.subtract(rest)
    data = prewhiten.weighted(white, prewhiten.local_covariances(rest, leads.usable, maternal))
    covered = np.zeros(white.shape[1], bool)
    under = np.rint(maternal).astype(int)[:, None] + np.arange(-COVERED_REACH, COVERED_REACH + 1)
    covered[under.clip(0, len(covered) - 1)] = True
    return Residual(residual, filters, Detector(data, MODEL, components.retained, covered))


def candidates(residual: Residual, guesses: list[Floats]) -> Iterator[Heart]:
    """Yield a heart for each start: the given beats, and then the best initial templates."""
    search = residual.search
    for beats in guesses:
        if heart := search.iterated(beats, (0, 0)):
            yield heart
    tried: list[Floats] = []
    for template in initial_templates(search, residual.filters):
        beats = search.from_template(template, FIRST_BONUS).ticks
        if len(beats) >= MIN_BEATS and all(shared(beats, other) < SAME_SHARE for other in tried):
            tried.append(beats)
            if heart := search.iterated(search.centred(beats), BONUSES):
                yield heart


def refined_fetus(residual: Residual, heart: Heart, maternal: Floats) -> Heart | None:
    """Detect the heart again in a better residual, with a time-varying template."""
    search = residual.search
    found = search.iterated(search.centred(heart.ticks), (0,))
    for _ in range(ADAPTATION_PASSES):
        found = found and search.adapted(found.ticks)
    found = found and trimmed(supported(found, maternal), maternal)
    return found if found and len(found.ticks) >= MIN_BEATS else None
