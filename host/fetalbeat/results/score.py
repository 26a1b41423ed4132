"""Compares reported beats and rates with reference beats. Shares are in percent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.errors import RecordError
from fetalbeat.formats.wfdb.beats import Reference, read_reference
from fetalbeat.records.record import Record
from fetalbeat.results.data import ResultData
from fetalbeat.results.earlier_export import holds_saved_beats

WINDOW_S = 0.05
SETTLING_S = 10
RECENT_S = 3
MEAN_OVER_S = 5
UNEVEN_SHARE = 0.15
TOLERANCE_BPM = 10
HOLE_S = 2
_ROUNDING = 1e-9  # so that a beat or rate exactly on a limit counts as within it


@dataclass(frozen=True)
class Match:
    """Beats paired one to one. A ratio with nothing to divide by is None."""

    found: int
    reference: int
    errors_s: tuple[float, ...]
    """The found time less the reference time, for each pair."""

    @property
    def matched(self) -> int:
        return len(self.errors_s)

    @property
    def sensitivity(self) -> float | None:
        return _percent(self.matched, self.reference)

    @property
    def precision(self) -> float | None:
        return _percent(self.matched, self.found)

    @property
    def f1(self) -> float | None:
        return _percent(2 * self.matched, self.found + self.reference)

    @property
    def timing_error_ms(self) -> float | None:
        """The mean absolute error of the pairs."""
        return 1000 * fmean(map(abs, self.errors_s)) if self.errors_s else None


@dataclass(frozen=True)
class Score:
    sensitivity: float | None
    precision: float | None
    f1: float | None
    timing_error_ms: float | None
    time_with_rate: float | None
    wrong_rates: float | None


def reference_of(record: Record) -> Reference:
    """Return the reference beats beside a record, the fetus's if there are any."""
    reference = read_reference(record)
    if reference is None:
        raise RecordError(
            f"{record.name} has no reference annotations. Put {record.name}.fqrs, a WFDB "
            "annotation file of the fetal beats, beside it."
        )
    if holds_saved_beats(reference.path):
        raise RecordError(
            f"{reference.path} holds fetalbeat's own beats, so it is no reference. "
            "Put annotations from another source in its place."
        )
    return reference


def match_beats(found_s: ArrayLike, reference_s: ArrayLike, window_s: float = WINDOW_S) -> Match:
    """Make as many pairs within the window as there can be, using no beat twice."""
    found, reference = (
        np.sort(np.asarray(beats, float)).tolist() for beats in (found_s, reference_s)
    )
    reach = window_s + _ROUNDING
    errors = []
    at = 0
    for true, next_true in zip(reference, [*reference[1:], np.inf], strict=False):
        while at < len(found) and found[at] < true - reach:
            at += 1
        # Prefer a nearer beat, unless the next reference beat could use it.
        while at + 1 < len(found) and (
            found[at + 1] - true <= true - found[at] and found[at + 1] < next_true - reach
        ):
            at += 1
        if at < len(found) and found[at] <= true + reach:
            errors.append(found[at] - true)
            at += 1
    return Match(len(found), len(reference), tuple(errors))


def judge_rates(
    rates: Iterable[tuple[float, float]], reference_s: ArrayLike, end_s: float
) -> list[bool]:
    """Say, for each (time, bpm) that can be judged, whether it is wrong.

    It is if it lies over `TOLERANCE_BPM` from the rate of every true interval that ended in the
    last `RECENT_S` and, in an irregular rhythm, from the mean rate of the last `MEAN_OVER_S`. It is
    not judged where the reference has no beat for over `HOLE_S`.
    """
    beats = np.unique(np.asarray(reference_s, float))
    intervals = np.diff(beats, prepend=-np.inf, append=max([end_s, *beats[-1:]])).tolist()
    verdicts = []
    for t_s, bpm in rates:
        first, stop = np.searchsorted(beats, [t_s - RECENT_S - _ROUNDING, t_s + _ROUNDING])
        errors = [abs(bpm - 60 / rr) for rr in intervals[first:stop] if rr <= HOLE_S]
        if errors and intervals[stop] <= HOLE_S:
            if min(errors) > TOLERANCE_BPM:
                recent = intervals[np.searchsorted(beats, t_s - MEAN_OVER_S) : stop]
                recent = [rr for rr in recent if rr <= HOLE_S]
                errors += [abs(bpm - 60 / fmean(recent))] if _is_irregular(recent) else []
            verdicts.append(min(errors) > TOLERANCE_BPM + _ROUNDING)
    return verdicts


def _is_irregular(intervals_s: list[float]) -> bool:
    """A rate that changes, however fast, goes one way. An irregular one jumps both ways."""
    changes = np.diff(np.log(intervals_s))
    return bool((changes > UNEVEN_SHARE).any() and (changes < -UNEVEN_SHARE).any())


def score_result(result: ResultData, reference_s: ArrayLike, heart: str = "fetal") -> Score:
    """Score the beats over the whole record, and the readings from `SETTLING_S` on."""
    if result.beats_from:
        return score_beats(result.fetal_beats_s, reference_s)
    fetal = heart == "fetal"
    match = match_beats(result.fetal_beats_s if fetal else result.maternal_beats_s, reference_s)
    readings = [
        (reading.t_s, reading.fetal_bpm if fetal else reading.maternal_bpm)
        for reading in result.readings
        if reading.t_s >= result.start_s + SETTLING_S - _ROUNDING
    ]
    shown = [(t_s, bpm) for t_s, bpm in readings if bpm is not None]
    verdicts = judge_rates(shown, reference_s, result.start_s + result.duration_s)
    return Score(
        match.sensitivity,
        match.precision,
        match.f1,
        match.timing_error_ms,
        _percent(len(shown), len(readings)),
        _percent(sum(verdicts), len(verdicts)),
    )


def score_beats(beats_s: ArrayLike, reference_s: ArrayLike) -> Score:
    """Score beats from elsewhere, which come with no rates to judge."""
    match = match_beats(beats_s, reference_s)
    return Score(match.sensitivity, match.precision, match.f1, match.timing_error_ms, None, None)


def mean_score(scores: Sequence[Score]) -> Score:
    """Average each figure over the records for which it is defined."""
    columns = ([getattr(score, field.name) for score in scores] for field in fields(Score))
    defined = ([value for value in column if value is not None] for column in columns)
    return Score(*(fmean(values) if values else None for values in defined))


def _percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None
