"""All that is found in one window of a record. Times are in ticks."""

from typing import NamedTuple

import numpy as np

from fetalbeat.ecg.loops import SLOT, Floats
from fetalbeat.hindsight.detected import Beats, fetal_beats, maternal_beats
from fetalbeat.hindsight.hearts import Guesses, find_hearts
from fetalbeat.hindsight.leads import Leads
from fetalbeat.hindsight.maternal_search import HIGH_SNR
from fetalbeat.hindsight.twin import has_twin
from fetalbeat.stream import TICK_RATE_HZ, Status

LONG_GAP = 10 * TICK_RATE_HZ
MARGIN = TICK_RATE_HZ


class Found(NamedTuple):
    fetal: Beats
    maternal: Beats
    reason: Status
    """Why there is no fetal rate, where there is none."""
    twins: bool = False


def _found(leads: Leads, abdominal: int, guesses: Guesses, live_has_mother: bool) -> Found:
    mother, fetus, residual, ambiguous = find_hearts(leads, abdominal, guesses, live_has_mother)
    if not mother or not residual or not (fetus or live_has_mother or mother.snr >= HIGH_SNR):
        return Found(Beats.none(), Beats.none(), Status.NOISY)
    if ambiguous:
        return Found(Beats.none(), Beats.none(), Status.SAME_AS_MOTHER)
    maternal = maternal_beats(mother)
    if not fetus:
        return Found(Beats.none(), maternal, Status.SEARCHING)
    fetal = fetal_beats(fetus, mother.ticks, residual.signal)
    twins = has_twin(leads.first(abdominal), mother, fetus, residual)
    return Found(fetal, maternal, Status.SEARCHING, twins)


def find_beats(leads: Leads, abdominal: int, guesses: Guesses, live_has_mother: bool) -> Found:
    """Search the window, and then each long gap afresh: a heart may have another QRS there."""
    found = _found(leads, abdominal, guesses, live_has_mother)
    length = leads.signal.shape[1]
    known = found.fetal.ticks if len(found.fetal.ticks) else found.maternal.ticks
    edges = np.concatenate([[0], known, [length]]).clip(0, length)
    for gap in np.flatnonzero(np.diff(edges) > LONG_GAP) if len(known) else ():
        start, stop = edges[gap : gap + 2]
        first, last = int(max(start - MARGIN, 0) // SLOT), int(min(stop + MARGIN, length) // SLOT)
        part = Leads(
            leads.signal[:, first * SLOT : last * SLOT].copy(), leads.usable[:, first:last]
        )
        within = Guesses(
            *([_within(b, first * SLOT, last * SLOT) for b in each] for each in guesses)
        )
        more = _found(part, abdominal, within, live_has_mother)
        fetal, maternal = (
            _filled(old, new.moved(first * SLOT), start, stop)
            for old, new in ((found.fetal, more.fetal), (found.maternal, more.maternal))
        )
        found = found._replace(fetal=fetal, maternal=maternal)
    return found


def _within(beats: Floats, start: int, stop: int) -> Floats:
    return beats[(beats >= start) & (beats < stop)] - start


def _filled(old: Beats, new: Beats, start: float, stop: float) -> Beats:
    """Return the old beats with the new ones from `start` to `stop`, if those cover more."""
    old_gap, new_gap = (
        np.diff([start, *beats.between(start, stop).ticks, stop]).max() for beats in (old, new)
    )
    return old.then(new, start).then(old, stop - MARGIN // 5) if new_gap < old_gap - MARGIN else old
