"""What a reader must know before trusting a summary: above all, where the signal was lost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fetalbeat.ctg.episodes import LEAST_BPM, LEAST_S
from fetalbeat.ctg.findings import Findings
from fetalbeat.ctg.grid import NORMAL_BPM
from fetalbeat.ctg.rate_trace import MINUTE_SAMPLES, TRACE_HZ, bridged, duration, runs
from fetalbeat.ctg.terms import spells

LOST_AT_END_S = 30
MUCH_LOST_SHARE = 0.15
LONG_GAP_S = 180
LONG_COINCIDENCE_S = 60
WAVE_MINUTES, DOUBT_MINUTES = 10, 5
FALLING_BPM = 8
"""A rate that is this far below the baseline when it is lost may have gone on falling."""
_GLIMPSE_S = 2  # so little signal does not end a gap
_LAST_S = 10


@dataclass(frozen=True)
class Caution:
    kind: str
    start_s: float
    duration_s: float
    sentence: str


_Found = Iterator[tuple[str, int, int, str]]
"""A kind, its first sample and the one after its last, and a sentence."""


def find_cautions(found: Findings) -> list[Caution]:
    """Return the cautions, the most pressing first."""
    samples = len(found.lost)
    if np.isnan(found.tracing.bpm).all():
        spans = [("no_fetal_rate", 0, samples, "No fetal rate was detected in this record.")]
    else:
        checks = (
            _ending,
            _lost_in_falls,
            _lost_in_contractions,
            _wave,
            _baseline,
            _coincidence,
            _much_lost,
        )
        spans = [each for check in checks for each in check(found)]
    return [
        Caution(kind, found.tracing.start_s + start / TRACE_HZ, (stop - start) / TRACE_HZ, sentence)
        for kind, start, stop, sentence in spans
    ]


def _time(samples: float) -> str:
    return duration(round(samples / TRACE_HZ))


def _when(found: Findings, sample: int) -> str:
    return duration(found.tracing.start_s + sample / TRACE_HZ)


def _gaps(found: Findings) -> list[tuple[int, int]]:
    lost = bridged(found.lost, _GLIMPSE_S * TRACE_HZ)
    return [
        (start, stop)
        for start, stop in runs(lost)
        if found.lost[start:stop].sum() >= LEAST_S * TRACE_HZ
    ]


def _ending(found: Findings) -> _Found:
    trace, samples, valid = found.trace, len(found.trace), np.flatnonzero(~found.lost)
    if not len(valid):
        return
    # Noise can give a few beats long after the fetus was last followed.
    end = next(
        (start for start, stop in _gaps(found) if stop >= samples - TRACE_HZ * _GLIMPSE_S), 0
    )
    end = end or int(valid[-1]) + 1
    last = valid[valid < end][-_LAST_S * TRACE_HZ :]
    last_bpm = trace[last[-1]]
    low = np.maximum(found.baseline.highest_bpm - LEAST_BPM, NORMAL_BPM[0])
    if samples - end >= LOST_AT_END_S * TRACE_HZ:
        sentence = (
            f"The record ends with {_time(samples - end)} without a fetal rate. "
            f"The last rate detected was {last_bpm:.0f} bpm, at {_when(found, end)}."
        )
        yield "ends_without_rate", end, samples, sentence
    elif (trace[last] < low[last]).all():
        start = int(np.flatnonzero(trace[:end] >= low[:end]).max(initial=-1)) + 1
        sentence = (
            f"The record ends with the rate low, at {last_bpm:.0f} bpm. "
            f"It has been low for {_time(end - start)}."
        )
        yield "ends_low", start, samples, sentence


def _lost_in_falls(found: Findings) -> _Found:
    """One caution stands for all, since a labour can have dozens."""
    depth, falls = found.baseline.bpm - found.trace, found.covered(found.falls)
    gaps = []
    for start, stop in _gaps(found):
        before, after = slice(max(start - TRACE_HZ, 0), start), slice(stop, stop + TRACE_HZ)
        just_before = slice(max(start - _LAST_S * TRACE_HZ, 0), stop)
        low = (depth[before] > FALLING_BPM).any() or (depth[after] > LEAST_BPM).any()
        # A long gap can hide much, so a smaller fall before it counts too.
        recent = np.nan_to_num(depth[max(start - LEAST_S * TRACE_HZ, 0) : start])
        low |= stop - start > MINUTE_SAMPLES and recent.sum() > FALLING_BPM / 2 * len(recent)
        if low or falls[just_before].any() or (found.trace[before] < NORMAL_BPM[0]).any():
            gaps.append((start, stop))
    if gaps:
        start, stop = max(gaps, key=lambda gap: gap[1] - gap[0])
        times = f" {len(gaps)} times, longest" if len(gaps) > 1 else ","
        sentence = (
            f"The signal was lost during or straight after a fall{times} for "
            f"{_time(stop - start)} from {_when(found, start)}. The rate may have been lower."
        )
        yield "lost_in_fall", gaps[0][0], gaps[-1][1], sentence


def _lost_in_contractions(found: Findings) -> _Found:
    during = [found.during(each) for each in found.contractions]
    hidden = [each for each in during if found.lost[each].sum() >= LEAST_S * TRACE_HZ]
    if len(hidden) > max(len(during) / 2, 1):
        sentence = (
            f"The signal was lost in {len(hidden)} of {len(during)} contractions, "
            "so decelerations may be hidden."
        )
        yield (
            "lost_in_contractions",
            hidden[0].start,
            min(hidden[-1].stop, len(found.lost)),
            sentence,
        )


def _wave(found: Findings) -> _Found:
    for first, last in spells(found.wave, found.no_wave):
        if found.wave[first:last].sum() >= WAVE_MINUTES:
            start, stop = first * MINUTE_SAMPLES, min(last * MINUTE_SAMPLES, len(found.lost))
            sentence = (
                f"The trace is a smooth, sinusoidal wave for {_time(stop - start)} from "
                f"{_when(found, start)}. Its width is not true variability."
            )
            yield "sinusoidal", start, stop, sentence


def _baseline(found: Findings) -> _Found:
    baseline = found.baseline
    at = np.flatnonzero(~found.lost & (baseline.highest_bpm - baseline.bpm > LEAST_BPM))
    if len(at) >= DOUBT_MINUTES * MINUTE_SAMPLES:
        high, low = (np.median(each[at]) for each in (baseline.highest_bpm, baseline.bpm))
        sentence = (
            f"From {_when(found, at[0])} the baseline may be {high:.0f} bpm, not {low:.0f}. "
            "Then the dips are decelerations."
        )
        yield "baseline_in_doubt", int(at[0]), int(at[-1]) + 1, sentence


def _coincidence(found: Findings) -> _Found:
    at = np.flatnonzero(found.coincident)
    if len(at) >= LONG_COINCIDENCE_S * TRACE_HZ:
        sentence = (
            f"The rate coincides with the mother's for {_time(len(at))} in all, first at "
            f"{_when(found, at[0])}. It may be maternal, or the fetus may have slowed to it."
        )
        yield "coincidence", int(at[0]), int(at[-1]) + 1, sentence


def _much_lost(found: Findings) -> _Found:
    lost, samples = found.lost, len(found.lost)
    start, stop = max(runs(lost), key=lambda gap: gap[1] - gap[0], default=(0, 0))
    gap = f"{_time(stop - start)} from {_when(found, start)}"
    valid = found.tracing.valid_epochs  # as for the summary's signal loss
    share = 1 - valid.sum() / max(len(valid), 1)
    if share >= MUCH_LOST_SHARE and lost.sum() >= LOST_AT_END_S * TRACE_HZ:
        sentence = f"There is no fetal rate for {share:.0%} of the record, longest for {gap}."
        yield "signal_loss", 0, samples, sentence
    elif stop - start >= LONG_GAP_S * TRACE_HZ and stop < samples:
        yield "signal_loss", start, stop, f"There is no fetal rate for {gap}."
