"""The summary of a cardiotocogram. It describes and does not diagnose.

Baseline, variability and the terms are FIGO's of 2015; short-term variation is Dawes and Redman's.
`docs/report.md` gives each definition.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.ctg import variability
from fetalbeat.ctg.cautions import Caution, find_cautions
from fetalbeat.ctg.contractions import Contraction, per_10_minutes
from fetalbeat.ctg.episodes import Excursion
from fetalbeat.ctg.findings import Findings
from fetalbeat.ctg.rate_trace import (
    COINCIDENCE_BPM,
    EPOCH_S,
    EPOCH_SAMPLES,
    MINUTE_SAMPLES,
    TRACE_HZ,
    Mask,
    Series,
    in_rows,
    row_means,
)
from fetalbeat.ctg.terms import PRESENT, TERMS, judge_terms
from fetalbeat.ctg.timing import timing_of
from fetalbeat.ctg.tracing import Tracing, tracing_of_beats
from fetalbeat.stream import Reading
from fetalbeat.version import __version__

LEAST_VALID_S = 120
BASELINE_PERIOD_S = 600


@dataclass(frozen=True)
class Episode:
    """An acceleration or a deceleration."""

    start_s: float
    duration_s: float
    amplitude_bpm: float
    """Its greatest distance from the baseline."""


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
    """For each of FIGO's terms: "present", "absent", "unknown" or "too short"."""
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
    cautions: list[Caution] = field(default_factory=list)
    """The most pressing first."""
    other_fetuses: list["Summary"] = field(default_factory=list)
    """For twins, the second's summary. All else is of the first."""
    engine: str | None = None
    """What found the fetal rate, as `Result.engine`, or "stored rate"."""
    source_sha256: str | None = None
    version: str = __version__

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


def summary_of(tracing: Tracing, others: Sequence[Tracing] = ()) -> Summary:
    """`others` are the tracings of further fetuses, on the same clock."""
    found, start_s, rhythm = Findings(tracing), tracing.start_s, tracing.rhythm
    valid, contractions = tracing.valid_epochs, found.contractions
    valid_s = int(valid.sum()) * EPOCH_S
    enough = valid_s >= LEAST_VALID_S
    calm = np.where(found.calm, found.trace, np.nan)
    baseline_bpm, baseline_s = _baseline(calm)
    variability_bpm, variability_s = _variability(np.where(found.calm, found.sure, np.nan))
    variation_ms, variation_s = _short_term_variation(found)
    accelerations = [Episode(*_extent(each, start_s)) for each in found.rises]
    decelerations = [
        Deceleration(*_extent(each, start_s), timing_of(each, tracing, contractions))
        for each in found.falls
    ]
    other_fetuses = [summary_of(each) for each in others]
    cautions = find_cautions(found)
    for number, other in enumerate(zip(others, other_fetuses, strict=True), 2):
        cautions += _of_another_fetus(tracing, *other, number)
    return Summary(
        duration_s=round(tracing.duration_s, 3),
        valid_s=valid_s,
        signal_loss_percent=round(100 * float((~valid).mean()), 1) if len(valid) else None,
        coincidence_s=None if tracing.coincident is None else _marked_s(found.coincident),
        baseline_bpm=baseline_bpm,
        baseline_s=baseline_s,
        baseline_by_10_min_bpm=[
            _baseline(period)[0] for period in in_rows(calm, BASELINE_PERIOD_S * TRACE_HZ)
        ],
        variability_bpm=variability_bpm,
        variability_s=variability_s,
        short_term_variation_ms=variation_ms,
        short_term_variation_s=variation_s,
        accelerations=accelerations if enough else None,
        decelerations=decelerations if enough else None,
        terms=judge_terms(found),
        baseline_unsettled_s=_marked_s(found.baseline.unsettled),
        premature_beats_s=rhythm.premature_beats_s if rhythm else None,
        pauses_s=rhythm.pauses_s if rhythm else None,
        irregular_s=rhythm.irregular_s if rhythm else None,
        contractions=None if np.isnan(tracing.activity).all() else contractions,
        contractions_per_10_min=per_10_minutes(len(contractions), tracing.activity),
        cautions=cautions,
        other_fetuses=other_fetuses,
    )


def _of_another_fetus(
    first: Tracing, other: Tracing, summary: Summary, number: int
) -> Iterator[Caution]:
    whole = other.start_s, other.duration_s
    present = [TERMS[term].title.lower() for term, said in summary.terms.items() if said == PRESENT]
    if present:
        yield Caution("second_fetus", *whole, f"Present in fetus {number}: {', '.join(present)}.")
    for each in summary.cautions:
        sentence = f"Fetus {number}: {each.sentence}"
        yield Caution("second_fetus", each.start_s, each.duration_s, sentence)
    apart_bpm = np.abs(first.bpm - other.bpm)
    if (apart_bpm <= COINCIDENCE_BPM / 2).sum() > 0.8 * np.isfinite(apart_bpm).sum():
        sentence = f"Fetuses 1 and {number} have one rate, so one heart may be recorded twice."
        yield Caution("second_fetus", *whole, sentence)


def _marked_s(mask: Mask) -> float:
    return int(mask.sum()) / TRACE_HZ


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


def _variability(calm: Series) -> tuple[float | None, float]:
    widths = variability.widths_bpm(calm)
    time_s = _trace_time_s(in_rows(calm, MINUTE_SAMPLES)[~np.isnan(widths)].ravel())
    if time_s < 60:
        return None, time_s
    return round(variability.mean_of_minutes(widths, variability.FLAT_BPM), 1), time_s


def _short_term_variation(found: Findings) -> tuple[float | None, float]:
    epochs_ms = found.tracing.epochs_ms.copy()
    epochs_ms[_touched(found.coincident, EPOCH_SAMPLES)[: len(epochs_ms)]] = np.nan
    steps = variability.steps_ms(epochs_ms)
    steps[_touched(found.covered(found.falls), MINUTE_SAMPLES)[: len(steps)]] = np.nan
    time_s = _time_s(in_rows(epochs_ms, variability.MINUTE_EPOCHS)[~np.isnan(steps)])
    if time_s < LEAST_VALID_S:
        return None, time_s
    return round(variability.mean_of_minutes(steps, variability.FLAT_MS), 2), time_s


def _extent(excursion: Excursion, start_s: float) -> tuple[float, float, float]:
    amplitude_bpm = round(abs(excursion.amplitude_bpm), 1)
    return start_s + excursion.start / TRACE_HZ, excursion.duration_s, amplitude_bpm
