"""The summary of a cardiotocogram. It describes and does not diagnose.

Baseline, variability and the terms are FIGO's of 2015; short-term variation is Dawes and Redman's.
`docs/report.md` gives each definition.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.ctg.episodes import Excursion, find_excursions, level_bpm
from fetalbeat.ctg.grid import NORMAL_BPM
from fetalbeat.ctg.rate_trace import (
    EPOCH_S,
    EPOCH_SAMPLES,
    TRACE_HZ,
    Mask,
    Series,
    coincidence,
    epoch_intervals_ms,
    in_rows,
    row_means,
    runs,
    trace_bpm,
    valid_intervals_s,
)
from fetalbeat.errors import SettingsError
from fetalbeat.stream import READINGS_PER_S, Reading

PRESENT, ABSENT, TOO_SHORT = "present", "absent", "too short"

LEAST_VALID_S = 120
MAX_DAYS = 100
BASELINE_PERIOD_S = 600
VARIABILITY_BPM = (5, 25)
TERM_MINUTES = {
    "tachycardia": 10,
    "bradycardia": 10,
    "reduced_variability": 50,
    "increased_variability": 30,
    "prolonged_deceleration": 3,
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
    decelerations: list[Episode] | None
    terms: dict[str, str]
    """For each of FIGO's terms: "present", "absent" or "too short"."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def summarize(
    fetal_beats_s: ArrayLike,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
    readings: Sequence[Reading] = (),
) -> Summary:
    """Summarize the fetal rate between two times; `end_s` defaults to the last beat.

    `readings`, on the same clock, tell when the rate coincided with the mother's.
    """
    beats_s, duration_s = _from_start(fetal_beats_s, start_s, end_s)
    samples = round(duration_s * TRACE_HZ)
    intervals_s = valid_intervals_s(beats_s)
    trace = trace_bpm(beats_s, intervals_s, samples)
    epochs_ms = epoch_intervals_ms(beats_s, intervals_s, samples // EPOCH_SAMPLES)
    valid_s = _time_s(epochs_ms)
    loss_percent = round(100 * float(np.isnan(epochs_ms).mean()), 1) if len(epochs_ms) else None

    # A fall through the mother's rate is still a fall, so episodes are sought in the whole trace.
    level = level_bpm(trace)
    excursions = find_excursions(trace, level)
    rises = [each for each in excursions if each.is_acceleration]
    falls = [each for each in excursions if each.is_deceleration]
    falling = _covered(falls, samples)

    coincident = _coincident(readings, start_s, samples)
    trace[coincident] = np.nan
    epochs_ms[_touched(coincident, EPOCH_SAMPLES)[: len(epochs_ms)]] = np.nan
    calm = np.where(_covered(excursions, samples), np.nan, trace)
    baseline_bpm, baseline_s = _baseline(calm)
    variability_bpm, variability_s = _variability(calm)
    variation_ms, variation_s = _short_term_variation(epochs_ms, falling)

    minutes = _term_minutes(trace, calm, level, falls)
    return Summary(
        duration_s=round(duration_s, 3),
        valid_s=valid_s,
        signal_loss_percent=loss_percent,
        coincidence_s=int(coincident.sum()) / TRACE_HZ if readings else None,
        baseline_bpm=baseline_bpm,
        baseline_s=baseline_s,
        baseline_by_10_min_bpm=[
            _baseline(period)[0] for period in in_rows(calm, BASELINE_PERIOD_S * TRACE_HZ)
        ],
        variability_bpm=variability_bpm,
        variability_s=variability_s,
        short_term_variation_ms=variation_ms,
        short_term_variation_s=variation_s,
        accelerations=_episodes(rises, start_s) if valid_s >= LEAST_VALID_S else None,
        decelerations=_episodes(falls, start_s) if valid_s >= LEAST_VALID_S else None,
        terms={
            term: _verdict(minutes[term], needed, _time_s(epochs_ms) / 60)
            for term, needed in TERM_MINUTES.items()
        },
    )


def _from_start(beats: ArrayLike, start_s: float, end_s: float | None) -> tuple[Series, float]:
    """Check the arguments. Return the beats counted from `start_s`, and the duration."""
    beats_s = np.asarray(beats, float) - start_s
    if beats_s.ndim != 1 or not np.isfinite(beats_s).all() or (np.diff(beats_s) < 0).any():
        raise SettingsError("cannot summarize these beats: give finite times in rising order.")
    duration_s = float(beats_s.max(initial=0)) if end_s is None else end_s - start_s
    if not 0 <= duration_s <= MAX_DAYS * 86_400:
        raise SettingsError(
            f"cannot summarize {duration_s:g} s: give times in seconds that span from 0 s to "
            f"{MAX_DAYS} days."
        )
    return beats_s, duration_s


def _coincident(readings: Sequence[Reading], start_s: float, samples: int) -> Mask:
    times_s = np.array([reading.t_s for reading in readings])[coincidence(readings)]
    numbers = np.round((times_s - start_s) * READINGS_PER_S).astype(int) - 1
    return np.isin(np.arange(samples), numbers)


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


def _episodes(excursions: Iterable[Excursion], start_s: float) -> list[Episode]:
    return [
        Episode(start_s + each.start / TRACE_HZ, each.duration_s, round(abs(each.amplitude_bpm), 1))
        for each in excursions
    ]


def _longest(mask: Mask) -> int:
    return max((stop - start for start, stop in runs(mask)), default=0)


def _term_minutes(
    trace: Series, calm: Series, level: Series, falls: Sequence[Excursion]
) -> dict[str, float]:
    """Return how long each term's state lasted. Lost signal neither counts nor ends a state."""
    low, high = NORMAL_BPM
    narrow, wide = VARIABILITY_BPM
    widths = _widths_bpm(calm)
    steady = ~np.isnan(calm)
    # FIGO asks for only 3 minutes of a narrow trace inside a deceleration.
    flat_fall = any(
        _longest(_widths_bpm(trace[each.start : each.stop]) < narrow) > 3 for each in falls
    )
    return {
        "tachycardia": _longest(level[steady | (trace > high)] > high) / _MINUTE_SAMPLES,
        "bradycardia": _longest(level[steady | (trace < low)] < low) / _MINUTE_SAMPLES,
        "reduced_variability": np.inf if flat_fall else _longest(widths < narrow),
        "increased_variability": _longest(widths > wide),
        "prolonged_deceleration": max((each.duration_s for each in falls), default=0) / 60,
    }


def _verdict(lasted_min: float, needed_min: int, valid_min: float) -> str:
    if lasted_min > needed_min:
        return PRESENT
    return ABSENT if valid_min > needed_min else TOO_SHORT
