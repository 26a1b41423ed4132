"""FIGO's terms of 2015, each judged twice, since signal is often lost because the rate fell.

A term is present if the valid signal shows it. It is absent only if it is not possible, where lost
signal counts in the term's favour. So losing signal can only make a term more possible.
"""

from typing import NamedTuple

import numpy as np

from fetalbeat.ctg.contractions import BRIDGED_S
from fetalbeat.ctg.episodes import (
    BRIDGED_LOSS_S,
    LEAST_BPM,
    LEAST_S,
    SMOOTHING_S,
    recoveries,
)
from fetalbeat.ctg.findings import Findings
from fetalbeat.ctg.grid import NORMAL_BPM
from fetalbeat.ctg.rate_trace import (
    MINUTE_SAMPLES,
    TRACE_HZ,
    Mask,
    Series,
    bridged,
    in_rows,
    longest,
    running_mean,
    runs,
    window_sums,
)
from fetalbeat.ctg.variability import ranges_bpm, widths_bpm

PRESENT, ABSENT, UNKNOWN, TOO_SHORT = "present", "absent", "unknown", "too short"

VARIABILITY_BPM = (5, 25)
VERY_LOW_BPM = 100
FLAT_FALL_MINUTES = 3
MOST_CONTRACTIONS = 5
"""In 10 minutes."""
LEAST_CONTRACTIONS = 3
"""In 20 minutes, for decelerations to be repetitive."""


class Term(NamedTuple):
    minutes: int
    """A record must be longer than this."""
    title: str
    definition: str


TERMS = {
    "tachycardia": Term(10, "Tachycardia", "above 160 bpm for over 10 min"),
    "bradycardia": Term(10, "Bradycardia", "below 110 bpm for over 10 min"),
    "baseline_under_100": Term(10, "Baseline under 100", "below 100 bpm for over 10 min"),
    "reduced_variability": Term(
        50, "Reduced variability", "below 5 bpm for over 50 min, or 3 in a fall"
    ),
    "increased_variability": Term(30, "Increased variability", "above 25 bpm for over 30 min"),
    "sinusoidal": Term(30, "Sinusoidal", "a smooth wave for over 30 min"),
    "prolonged_deceleration": Term(3, "Prolonged deceleration", "one that lasts over 3 min"),
    "deceleration_over_5_min": Term(5, "Deceleration over 5 min", "one that lasts over 5 min"),
    "repetitive_decelerations": Term(
        20, "Repetitive decelerations", "with over half the contractions of 20 min"
    ),
    "tachysystole": Term(20, "Tachysystole", "over 5 contractions in 10 min, for 20 min"),
}
NEED_CONTRACTIONS = ("repetitive_decelerations", "tachysystole")

_BLIP_S, _INTERRUPTION_S = 30, 180
_BLIP_MINUTES, _GAP_MINUTES, _LEAST_SHARE = 2, 5, 0.8
_COMPLETE_S = 2  # a record of beats lacks the moments before its first and after its last
_FAR_BPM, _FAR_WEIGHT = 20, 0.25
_TAILS_S = 20
_QUICKEST_CONTRACTIONS_S = 60
_FLOOR = 3  # of uterine activity


class Judgement(NamedTuple):
    shown: bool
    possible: bool


def judge_terms(found: Findings) -> dict[str, str]:
    falling = _possible_falls(found)
    (low, high), minutes = NORMAL_BPM, found.tracing.duration_s / 60
    judgements = {
        "tachycardia": _rate_beyond(found, high, 1),
        "bradycardia": _rate_beyond(found, low, -1),
        "baseline_under_100": _rate_beyond(found, VERY_LOW_BPM, -1),
        "reduced_variability": _reduced_variability(found, falling),
        "increased_variability": _increased_variability(found),
        "sinusoidal": _sinusoidal(found),
        "prolonged_deceleration": _long_fall(found, falling, 3),
        "deceleration_over_5_min": _long_fall(found, falling, 5),
        "repetitive_decelerations": _repetitive(found, falling),
        "tachysystole": _tachysystole(found),
    }
    verdicts = {}
    for term, (shown, possible) in judgements.items():
        if shown:
            verdicts[term] = PRESENT
        elif term in NEED_CONTRACTIONS and not found.contractions:
            verdicts[term] = UNKNOWN
        elif minutes <= TERMS[term].minutes:
            verdicts[term] = TOO_SHORT
        else:
            verdicts[term] = UNKNOWN if possible else ABSENT
    return verdicts


def spells(state: Mask, against: Mask) -> list[tuple[int, int]]:
    """Return the spells of a state, in minutes. One goes on across a blip and a short gap."""
    lasting = bridged(state, _GAP_MINUTES)
    for start, stop in runs(lasting & ~state):
        lasting[start:stop] = against[start:stop].sum() <= _BLIP_MINUTES
    return runs(lasting)


def _lasts(state: Mask, against: Mask, minutes: int, least: float = 0.5) -> bool:
    """Tell whether a spell holds that long a stretch in which few minutes contradict it."""
    for start, stop in spells(state, against):
        votes, objections = (
            window_sums(each[start:stop], minutes + 1) for each in (state, against)
        )
        if ((votes >= _LEAST_SHARE * (votes + objections)) & (votes > least * minutes)).any():
            return True
    return False


def _is_complete(lost: Mask) -> bool:
    inner = np.trim_zeros(~lost)
    return bool(lost.sum() <= _COMPLETE_S * TRACE_HZ and inner.all())


def _rate_beyond(found: Findings, limit_bpm: int, side: int) -> Judgement:
    lost, length = found.lost, 10 * MINUTE_SAMPLES + 1
    excess, level = (side * (each - limit_bpm) for each in (found.trace, found.baseline.bpm))
    beyond = excess > 0
    # A deceleration is weak evidence against a tachycardia, and a normal rate strong against a
    # bradycardia. Lost signal counts in favour of both.
    far = excess < -_FAR_BPM
    against = np.where(far, _FAR_WEIGHT, 1) if side > 0 else np.clip(-excess / 10, 0.5, 2.5)
    votes = np.where(beyond | lost, 1, -against)

    def supported(share: float) -> bool:
        mostly = running_mean(beyond | lost, LEAST_S * TRACE_HZ) >= share
        return any(
            (window_sums(votes[start:stop], length) > (share - 0.5) * length).any()
            for start, stop in runs(bridged(mostly, _INTERRUPTION_S * TRACE_HZ))
        )

    def lasts(state: Mask) -> bool:
        whole = bridged(state, BRIDGED_LOSS_S * TRACE_HZ)
        for start, stop in runs(whole & ~state):
            whole[start:stop] = (~lost[start:stop]).sum() <= _BLIP_S * TRACE_HZ
        return any(
            (window_sums(state[start:stop], length) > length / 3).any()
            for start, stop in runs(whole)
        )

    steadily = beyond & (running_mean(beyond | lost, _BLIP_S * TRACE_HZ) > 0.5)
    shown = supported(0.5) and (lasts(~lost & (level > 0)) or lasts(steadily))
    # The baseline follows a last fall or rise only once it has lasted.
    last = beyond[~lost][-LEAST_S * TRACE_HZ :]
    under_way = bool(last.any() and (beyond | lost)[-_INTERRUPTION_S * TRACE_HZ :].mean() > 0.9)
    settled = _is_complete(lost) and not found.baseline.unsettled.any()
    return Judgement(shown, under_way or (not settled and supported(0.47)))


def _reduced_variability(found: Findings, falling: Mask) -> Judgement:
    from scipy.ndimage import maximum_filter1d

    limit_bpm, minutes = VARIABILITY_BPM[0], TERMS["reduced_variability"].minutes
    top, bottom = (
        maximum_filter1d(np.nan_to_num(sign * found.sure, nan=-np.inf), MINUTE_SAMPLES)
        for sign in (1, -1)
    )
    # Losing signal can only narrow a minute, so these take in all that could be flat.
    flat = maximum_filter1d(top + bottom < limit_bpm, MINUTE_SAMPLES)
    length = minutes * MINUTE_SAMPLES + 1

    def supported(share: float, interruption_minutes: int) -> bool:
        return any(
            (window_sums(flat[start:stop], length) > share * length).any()
            for start, stop in runs(bridged(flat, interruption_minutes * MINUTE_SAMPLES))
        )

    widths = widths_bpm(np.where(found.calm, found.sure, np.nan))
    shown = supported(0.35, 8) and _lasts(widths < limit_bpm, widths >= limit_bpm, minutes, 1 / 3)
    shown |= any(
        longest(widths_bpm(found.sure[each.start : each.stop]) < limit_bpm) > FLAT_FALL_MINUTES
        for each in found.falls
    )
    flat_fall = longest(flat & falling) > FLAT_FALL_MINUTES * MINUTE_SAMPLES
    whole = _is_complete(found.lost) and np.isnan(widths_bpm(found.sure)[:-1]).sum() == 0
    settled = whole and not found.baseline.unsettled.any()
    return Judgement(shown, not settled and (flat_fall or supported(0.3, 10)))


def _increased_variability(found: Findings) -> Judgement:
    limit_bpm, minutes = VARIABILITY_BPM[1], TERMS["increased_variability"].minutes
    rows = in_rows(found.trace, MINUTE_SAMPLES)
    may = (ranges_bpm(rows) > limit_bpm) | np.isnan(rows).any(axis=1)
    possible = _lasts(may, ~may, minutes)
    widths = widths_bpm(np.where(found.calm, found.sure, np.nan))
    shown = possible and _lasts(widths > limit_bpm, widths <= limit_bpm, minutes)
    # The width of decelerations is no variability.
    nearly = may & ((widths > 0.9 * limit_bpm) | (np.isnan(rows).sum(axis=1) > TRACE_HZ))
    possible &= bool((window_sums(nearly, minutes + 1) > 0.45 * minutes).any())
    return Judgement(shown, possible and not _is_complete(found.lost))


def _sinusoidal(found: Findings) -> Judgement:
    minutes = TERMS["sinusoidal"].minutes
    # The minutes at either end of a wave are judged with some of the trace beyond it.
    may = np.convolve(np.append(~found.no_wave, False), np.ones(3))[1:-2] > 0
    possible = _lasts(may, ~may, minutes)
    return Judgement(possible and _lasts(found.wave, found.no_wave, minutes), possible)


def _ceiling_bpm(found: Findings) -> Series:
    """Return the highest that the baseline could be, which rises with the signal lost nearby."""
    from scipy.ndimage import maximum_filter1d

    highest, reach = np.nan_to_num(found.baseline.highest_bpm), 20 * MINUTE_SAMPLES
    lost_s = running_mean(found.lost, reach) * reach / TRACE_HZ
    nearby = maximum_filter1d(highest, reach // 4) + lost_s / 60
    ceiling = highest + (nearby - highest) * (lost_s / 90).clip(0, 1)
    # A fall becomes the baseline after 10 minutes, unless the least gap hides a return from it.
    before = maximum_filter1d(highest, reach)
    doubtful = (lost_s > 0) | (highest < NORMAL_BPM[0] + 5)
    return np.asarray(np.where((before > highest + LEAST_BPM) & doubtful, before, ceiling))


def _possible_falls(found: Findings) -> Mask:
    """Mark what could be part of a deceleration, however the lost time were filled."""
    from scipy.ndimage import gaussian_filter1d

    depth = _ceiling_bpm(found) - found.trace
    smooth = gaussian_filter1d(np.nan_to_num(depth), SMOOTHING_S * TRACE_HZ)
    parted = recoveries(smooth, running_mean(found.lost, _TAILS_S * TRACE_HZ) > 0, 0.24)
    below = found.lost | (depth > 4)
    falling = bridged(running_mean(below, 3 * TRACE_HZ) > 0.25, 3 * TRACE_HZ) & ~parted
    for start, stop in runs(falling):
        falling[start:stop] = np.nan_to_num(depth[start:stop], nan=60).mean() > 9
    return falling | found.covered(found.falls)


def _long_fall(found: Findings, falling: Mask, minutes: int) -> Judgement:
    length = minutes * MINUTE_SAMPLES
    shown = any(each.stop - each.start > length for each in found.falls)
    # A steep fall is no less one for lasting until it has become a bradycardia.
    level, lag = found.baseline.bpm, 3 * MINUTE_SAMPLES
    shown |= bool(((level[:-lag] - level[lag:] > _FAR_BPM) & (level[lag:] < NORMAL_BPM[0])).any())
    if _is_complete(found.lost) and not found.baseline.unsettled.any():
        possible = False
    else:
        possible = longest(falling) > length - _TAILS_S * TRACE_HZ
    last = found.falls[-1] if found.falls else None
    under_way = last is not None and last.duration_s >= 60 and found.lost[last.stop :].all()
    return Judgement(shown, possible or bool(under_way))


def _hidden_contractions(found: Findings) -> Series:
    """Count, at each sample, the contractions that lost uterine activity could hide."""
    activity = found.tracing.activity
    unknown = np.isnan(activity)
    # A tocodynamometer that has slipped drops to zero at once.
    edges = np.abs(np.diff(activity, prepend=0, append=0))
    for start, stop in runs(activity == 0):
        unknown[start:stop] = max(edges[start], edges[stop]) >= 5
    # Or it lies on the floor of its scale.
    for start, stop in runs(running_mean(activity > _FLOOR, MINUTE_SAMPLES) < 0.1):
        unknown[start:stop] |= stop - start > 5 * MINUTE_SAMPLES
    hidden = np.zeros(len(activity))
    for start, stop in runs(unknown):
        if stop - start > BRIDGED_S * TRACE_HZ:
            hidden[start : stop : _QUICKEST_CONTRACTIONS_S * TRACE_HZ] = 1
    return hidden


def _at_peaks(found: Findings, values: list[bool]) -> Series:
    counts = np.zeros(len(found.trace))
    counts[[found.peak(each) for each in found.contractions]] = values
    return counts


def _repetitive(found: Findings, falling: Mask) -> Judgement:
    length = TERMS["repetitive_decelerations"].minutes * MINUTE_SAMPLES
    falls = found.covered(found.falls)
    doubtful = found.covered(each for each in found.excursions if each.amplitude_bpm < 0)
    for start, stop in runs(falling):
        doubtful[start:stop] |= stop - start > (LEAST_S - 3) * TRACE_HZ
    if _is_complete(found.lost) and not found.baseline.unsettled.any():
        doubtful = falls
    during = [found.during(each) for each in found.contractions]

    def repeats(mask: Mask, hidden: Series | float) -> bool:
        every, met = (
            window_sums(_at_peaks(found, values) + hidden, length)
            for values in ([True] * len(during), [bool(mask[each].any()) for each in during])
        )
        return bool(((every >= LEAST_CONTRACTIONS) & (met > every / 2)).any())

    hidden = _hidden_contractions(found) * (running_mean(doubtful, 2 * MINUTE_SAMPLES) > 0.001)
    return Judgement(repeats(falls, 0), repeats(doubtful, 0) or repeats(doubtful, hidden))


def _tachysystole(found: Findings) -> Judgement:
    """Too many in two periods of 10 minutes running, or on average over three."""
    period = 10 * MINUTE_SAMPLES

    def too_many(counts: Series) -> bool:
        many = window_sums(counts, period) > MOST_CONTRACTIONS
        on_average = window_sums(counts, 3 * period) > 3 * MOST_CONTRACTIONS
        return bool((many[period:] & many[:-period]).any() or on_average.any())

    counts = _at_peaks(found, [True] * len(found.contractions))
    return Judgement(too_many(counts), too_many(counts + _hidden_contractions(found)))
