"""A cardiotocogram's lines on one clock, from beats or from the rates that a monitor stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.ctg.baseline import Baseline, find_baseline
from fetalbeat.ctg.rate_trace import (
    EPOCH_SAMPLES,
    TRACE_HZ,
    Mask,
    Series,
    coincidence,
    epoch_intervals_ms,
    in_rows,
    interval_rates_bpm,
    row_means,
    sampled,
    without_strays,
)
from fetalbeat.ctg.rhythm import SHORTEST_INTERVAL_S, Rhythm, describe_rhythm
from fetalbeat.ctg.uterine_trace import trace_of_readings
from fetalbeat.ctg.variability import sure_intervals, without_spikes
from fetalbeat.errors import SettingsError
from fetalbeat.stream import Reading, Status

MAX_DAYS = 100
RATE_LIMITS_BPM = (30, 60 / SHORTEST_INTERVAL_S)
"""A stored rate outside these is a monitor's way to say that the signal was lost."""


@dataclass(frozen=True)
class Tracing:
    """Each series is at `TRACE_HZ` from `start_s`, unless it is of epochs. NaN is unknown."""

    start_s: float
    duration_s: float
    bpm: Series
    """The fetal rate that is measured."""
    shown_bpm: Series
    """The fetal rate that a display showed."""
    maternal_bpm: Series
    coincident: Mask | None
    """None if the mother's rate is not known."""
    activity: Series
    """Of the uterus."""
    sure_bpm: Series
    """The rate without the beats that are out of time or may be mistimed."""
    valid_epochs: Mask
    epochs_ms: Series
    """Each epoch's mean interval, of the same beats."""
    rhythm: Rhythm | None
    """On the record's own clock. None without beats."""

    @cached_property
    def baseline(self) -> Baseline:
        return find_baseline(self.bpm)


def tracing_of_beats(
    fetal_beats_s: ArrayLike,
    start_s: float = 0.0,
    end_s: float | None = None,
    readings: Sequence[Reading] = (),
    after_hidden_s: ArrayLike | None = None,
) -> Tracing:
    """Return the tracing between two times; `end_s` defaults to the last beat.

    `readings`, on the same clock, give the mother's rate and uterine activity. `after_hidden_s` is
    as for `describe_rhythm`.
    """
    beats_s, duration_s = _from_start(fetal_beats_s, start_s, end_s)
    samples = round(duration_s * TRACE_HZ)
    epochs = samples // EPOCH_SAMPLES
    rhythm = describe_rhythm(fetal_beats_s, after_hidden_s)
    sure_s, sure_bpm = sure_intervals(rhythm)

    ends_s = np.array([reading.t_s for reading in readings], float)
    places = np.rint((ends_s - start_s) * TRACE_HZ).astype(int) - 1
    within = (places >= 0) & (places < samples)

    def placed(values: Sequence[float | None] | Series) -> Series:
        series = np.full(samples, np.nan)
        series[places[within]] = np.array(values, float)[within]
        return series

    shown = placed([reading.fetal_bpm for reading in readings])
    maternal = placed([reading.maternal_bpm for reading in readings])
    withheld = placed([reading.status is Status.SAME_AS_MOTHER for reading in readings]) == 1
    return Tracing(
        start_s,
        duration_s,
        bpm=sampled(beats_s, interval_rates_bpm(rhythm), samples),
        shown_bpm=shown,
        maternal_bpm=maternal,
        coincident=coincidence(shown, maternal, withheld) if readings else None,
        activity=placed(trace_of_readings(readings).activity),
        sure_bpm=sampled(beats_s, sure_bpm, samples),
        valid_epochs=~np.isnan(epoch_intervals_ms(beats_s, rhythm.intervals_s, epochs)),
        epochs_ms=epoch_intervals_ms(beats_s, sure_s, epochs),
        rhythm=rhythm,
    )


def tracing_of_rates(
    fetal_bpm: Series,
    maternal_bpm: Series | None = None,
    activity: Series | None = None,
    start_s: float = 0.0,
) -> Tracing:
    """Return the tracing of series that are at `TRACE_HZ` and of one length."""
    unknown = np.full(len(fetal_bpm), np.nan)
    shown = possible_bpm(fetal_bpm)
    maternal = unknown if maternal_bpm is None else possible_bpm(maternal_bpm)
    never_withheld = np.zeros(len(shown), bool)
    bpm = without_strays(shown)
    sure = without_spikes(bpm)
    valid_ms, epochs_ms = (
        row_means(in_rows(60_000 / each, EPOCH_SAMPLES))[: len(bpm) // EPOCH_SAMPLES]
        for each in (bpm, sure)
    )
    return Tracing(
        start_s,
        len(bpm) / TRACE_HZ,
        bpm=bpm,
        shown_bpm=shown,
        maternal_bpm=maternal,
        coincident=None
        if np.isnan(maternal).all()
        else coincidence(shown, maternal, never_withheld),
        activity=unknown if activity is None else activity,
        sure_bpm=sure,
        valid_epochs=~np.isnan(valid_ms),
        epochs_ms=epochs_ms,
        rhythm=None,
    )


def possible_bpm(rates_bpm: Series) -> Series:
    low, high = RATE_LIMITS_BPM
    return np.where((rates_bpm >= low) & (rates_bpm <= high), rates_bpm, np.nan)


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
