"""The summary of a cardiotocogram. It describes and does not diagnose.

Baseline, variability and the terms are FIGO's of 2015; short-term variation is Dawes and Redman's.
`docs/report.md` gives each definition.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.ctg.contractions import Contraction, find_contractions, per_10_minutes
from fetalbeat.ctg.episodes import Excursion, find_excursions
from fetalbeat.ctg.grid import NORMAL_BPM
from fetalbeat.ctg.rate_trace import (
    EPOCH_S,
    EPOCH_SAMPLES,
    TRACE_HZ,
    Mask,
    Series,
    in_rows,
    row_means,
    runs,
)
from fetalbeat.ctg.timing import PROLONGED_S, timing_of
from fetalbeat.ctg.tracing import Tracing, tracing_of_beats
from fetalbeat.stream import Reading

PRESENT, ABSENT, TOO_SHORT = "present", "absent", "too short"

LEAST_VALID_S = 120
BASELINE_PERIOD_S = 600
VARIABILITY_BPM = (5, 25)
TERM_MINUTES = {
    "tachycardia": 10,
    "bradycardia": 10,
    "reduced_variability": 50,
    "increased_variability": 30,
    "prolonged_deceleration": PROLONGED_S // 60,
}
"""Each term applies when its state has lasted longer than this."""

_MINUTE_SAMPLES = 60 * TRACE_HZ
_MINUTE_EPOCHS = round(60 / EPOCH_S)


@dataclass(frozen=True)
class Episode:
    """An acceleration or a deceleration."""

    start_s: float
    duration_s: float
    amplitude_bpm: float
    """Its height or depth from the baseline."""


@dataclass(frozen=True)
class Deceleration(Episode):
    timing: str | None
    """By FIGO: "early", "late", "variable" or "prolonged". None if no contraction tells."""


@dataclass(frozen=True)
class Summary:
    """A measure is None when there is too little signal for it. `NAME_s` is the time behind it."""

    duration_s: float
    valid_s: float
    signal_loss_percent: float | None
    coincidence_s: float | None
    baseline_bpm: float | None
    baseline_s: float
    baseline_by_10_min_bpm: list[float | None]
    variability_bpm: float | None
    variability_s: float
    short_term_variation_ms: float | None
    short_term_variation_s: float
    accelerations: list[Episode] | None
    decelerations: list[Deceleration] | None
    terms: dict[str, str]
    """For each of FIGO's terms: "present", "absent" or "too short"."""
    baseline_unsettled_s: float
    """The time in which the trace could be read from another baseline."""
    premature_beats_s: list[float] | None
    """Like the next two, None for a record that holds a rate and no beats."""
    pauses_s: list[float] | None
    """The middle of each pause."""
    irregular_s: float | None
    contractions: list[Contraction] | None
    """None if uterine activity is unknown throughout."""
    contractions_per_10_min: float | None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def summarize(
    fetal_beats_s: ArrayLike,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
    readings: Sequence[Reading] = (),
    after_hidden_s: ArrayLike | None = None,
) -> Summary:
    """Summarize fetal beats between two times. The arguments are those of `tracing_of_beats`."""
    return summary_of(tracing_of_beats(fetal_beats_s, start_s, end_s, readings, after_hidden_s))


def summary_of(tracing: Tracing) -> Summary:
    start_s, baseline, rhythm = tracing.start_s, tracing.baseline, tracing.rhythm
    samples, heard = len(tracing.bpm), tracing.heard_epochs
    valid_s = int(heard.sum()) * EPOCH_S

    # A fall through the mother's rate is still a fall, so episodes are sought in the whole trace.
    excursions = find_excursions(tracing.bpm, baseline)
    rises = [each for each in excursions if each.is_acceleration]
    falls = [each for each in excursions if each.is_deceleration]

    coincident = np.zeros(samples, bool) if tracing.coincident is None else tracing.coincident
    doubted_epochs = _touched(coincident, EPOCH_SAMPLES)[: len(heard)]
    trace = np.where(coincident, np.nan, tracing.bpm)
    calm = np.where(_covered(excursions, samples), np.nan, trace)
    baseline_bpm, baseline_s = _baseline(calm)
    # Beats out of time would pass for lively variability.
    in_time = np.where(tracing.in_time, trace, np.nan)
    calm_in_time = np.where(tracing.in_time, calm, np.nan)
    variability_bpm, variability_s = _variability(calm_in_time)
    variation_ms, variation_s = _short_term_variation(
        np.where(doubted_epochs, np.nan, tracing.epochs_ms), _covered(falls, samples)
    )

    contractions = find_contractions(tracing.activity, start_s)
    decelerations = [
        Deceleration(*_extent(each, start_s), timing_of(each, tracing, contractions))
        for each in falls
    ]
    enough = valid_s >= LEAST_VALID_S
    unsettled_epochs = _touched(baseline.unsettled, EPOCH_SAMPLES)[: len(heard)]
    valid_min = int((heard & ~doubted_epochs & ~unsettled_epochs).sum()) / _MINUTE_EPOCHS
    verdicts = _rate_terms(trace, calm, baseline.bpm, valid_min)
    verdicts |= _variability_terms(in_time, calm_in_time, falls)
    verdicts["prolonged_deceleration"] = _prolonged(tracing.bpm, falls, valid_min)
    return Summary(
        duration_s=round(tracing.duration_s, 3),
        valid_s=valid_s,
        signal_loss_percent=round(100 * float((~heard).mean()), 1) if len(heard) else None,
        coincidence_s=None if tracing.coincident is None else _marked_s(coincident),
        baseline_bpm=baseline_bpm,
        baseline_s=baseline_s,
        baseline_by_10_min_bpm=[
            _baseline(period)[0] for period in in_rows(calm, BASELINE_PERIOD_S * TRACE_HZ)
        ],
        variability_bpm=variability_bpm,
        variability_s=variability_s,
        short_term_variation_ms=variation_ms,
        short_term_variation_s=variation_s,
        accelerations=[Episode(*_extent(each, start_s)) for each in rises] if enough else None,
        decelerations=decelerations if enough else None,
        terms=verdicts,
        baseline_unsettled_s=_marked_s(baseline.unsettled),
        premature_beats_s=rhythm.premature_beats_s if rhythm else None,
        pauses_s=rhythm.pauses_s if rhythm else None,
        irregular_s=rhythm.irregular_s if rhythm else None,
        contractions=None if np.isnan(tracing.activity).all() else contractions,
        contractions_per_10_min=per_10_minutes(len(contractions), tracing.activity),
    )


def _marked_s(mask: Mask) -> float:
    return int(mask.sum()) / TRACE_HZ


def _covered(excursions: Iterable[Excursion], samples: int) -> Mask:
    mask = np.zeros(samples, bool)
    for excursion in excursions:
        mask[excursion.start : excursion.stop] = True
    return mask


def _touched(mask: Mask, width: int) -> Mask:
    """Tell for each row of `width` samples whether any is marked."""
    return np.asarray((in_rows(mask.astype(float), width) == 1).any(axis=1))


def _time_s(epochs: Series) -> float:
    """Return the time in the epochs that hold a value."""
    return int(np.count_nonzero(~np.isnan(epochs))) * EPOCH_S


def _trace_time_s(trace: Series) -> float:
    """Return the time in the whole epochs that hold a sample."""
    return _time_s(
        row_means(in_rows(trace[: len(trace) - len(trace) % EPOCH_SAMPLES], EPOCH_SAMPLES))
    )


def _baseline(calm: Series) -> tuple[float | None, float]:
    time_s = _trace_time_s(calm)
    return round(float(np.nanmean(calm)), 1) if time_s >= LEAST_VALID_S else None, time_s


def _mostly_valid(minutes: Series) -> Mask:
    return np.asarray(np.isnan(minutes).mean(axis=1) <= 0.5)


def _widths_bpm(trace: Series) -> Series:
    """Return the trace's width in each minute that is not mostly lost."""
    minutes = in_rows(trace, _MINUTE_SAMPLES)
    minutes = minutes[_mostly_valid(minutes)]
    return np.asarray(np.nanmax(minutes, axis=1) - np.nanmin(minutes, axis=1))


def _variability(calm: Series) -> tuple[float | None, float]:
    minutes = in_rows(calm, _MINUTE_SAMPLES)
    time_s = _trace_time_s(minutes[_mostly_valid(minutes)].ravel())
    return round(float(_widths_bpm(calm).mean()), 1) if time_s >= 60 else None, time_s


def _short_term_variation(epochs_ms: Series, falling: Mask) -> tuple[float | None, float]:
    minutes = in_rows(epochs_ms, _MINUTE_EPOCHS)
    steps_ms = row_means(np.abs(np.diff(minutes)))
    kept = _mostly_valid(minutes) & ~np.isnan(steps_ms)
    kept &= ~_touched(falling, _MINUTE_SAMPLES)[: len(minutes)]
    time_s = _time_s(minutes[kept])
    return round(float(steps_ms[kept].mean()), 2) if time_s >= LEAST_VALID_S else None, time_s


def _extent(excursion: Excursion, start_s: float) -> tuple[float, float, float]:
    amplitude_bpm = round(abs(excursion.amplitude_bpm), 1)
    return start_s + excursion.start / TRACE_HZ, excursion.duration_s, amplitude_bpm


def _longest(mask: Mask) -> int:
    return max((stop - start for start, stop in runs(mask)), default=0)


def _rate_terms(trace: Series, calm: Series, level: Series, valid_min: float) -> dict[str, str]:
    """Lost signal neither counts nor ends a state."""
    low, high = NORMAL_BPM
    steady = ~np.isnan(calm)
    states = {
        "tachycardia": level[steady | (trace > high)] > high,
        "bradycardia": level[steady | (trace < low)] < low,
    }
    # The baseline follows a last fall or rise only once it has lasted.
    last = trace[~np.isnan(trace)][-_MINUTE_SAMPLES:]
    ending = {"tachycardia": (last > high).all(), "bradycardia": (last < low).all()}
    return {
        term: _verdict(
            term,
            _longest(state) / _MINUTE_SAMPLES,
            valid_min,
            bool(ending[term] | state[-1:].any()),
        )
        for term, state in states.items()
    }


def _variability_terms(trace: Series, calm: Series, falls: Sequence[Excursion]) -> dict[str, str]:
    narrow, wide = VARIABILITY_BPM
    widths = _widths_bpm(calm)
    # FIGO asks for only 3 minutes of a narrow trace inside a deceleration.
    flat_fall = any(
        _longest(_widths_bpm(trace[each.start : each.stop]) < narrow) > 3 for each in falls
    )
    lasted_min = {
        "reduced_variability": np.inf if flat_fall else _longest(widths < narrow),
        "increased_variability": _longest(widths > wide),
    }
    return {term: _verdict(term, minutes, len(widths)) for term, minutes in lasted_min.items()}


def _prolonged(trace: Series, falls: Sequence[Excursion], valid_min: float) -> str:
    unfinished = bool(falls) and bool(np.isnan(trace[falls[-1].stop :]).all())
    lasted_min = max((each.duration_s for each in falls), default=0) / 60
    return _verdict("prolonged_deceleration", lasted_min, valid_min, unfinished)


def _verdict(term: str, lasted_min: float, valid_min: float, under_way: bool = False) -> str:
    """A state that is still under way when the signal ends may yet last long enough."""
    if lasted_min > TERM_MINUTES[term]:
        return PRESENT
    return ABSENT if valid_min > TERM_MINUTES[term] and not under_way else TOO_SHORT
