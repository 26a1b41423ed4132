"""Puts fetal beats from elsewhere in the place of a result's own."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fetalbeat.analysis.result import Result
from fetalbeat.ctg.rate_trace import interval_rates_bpm
from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.formats.beat_times import Beats, Times, beat_times, beats_file, marked_beats
from fetalbeat.model.beat_rate import classify
from fetalbeat.records.record import Record
from fetalbeat.stream import RateClass, Reading, Status


class GivenBeats(NamedTuple):
    origin: str
    beats_s: Times | None
    """None if `origin` is a folder without this record's."""
    after_hidden_s: Times = np.empty(0)
    complete: bool = False
    """Whether `after_hidden_s` holds all lost signal, as after a review."""


def given_beats(beats: Beats | None, record: Record) -> GivenBeats | None:
    """Read and check them. Do this before the work, so that a wrong file costs no time."""
    if beats is None:
        return None
    if not isinstance(beats, str | os.PathLike):
        return GivenBeats("an array", beat_times(beats, record))
    if path := beats_file(Path(beats), record):
        return GivenBeats(path.name, *marked_beats(path, record))
    return GivenBeats(str(beats), None)


def with_beats(result: Result, given: GivenBeats | None) -> Result:
    """The mother's beats and the uterus stay ours.

    An interval that lacks a beat is lost signal, unless the file marks all of that itself.
    """
    if given is None:
        return result
    if given.beats_s is None:
        note = f"{given.origin} holds no beats for this record, so fetalbeat's own are used."
        return replace(result, notes=(*result.notes, note))
    hidden_s = given.after_hidden_s
    if not given.complete:
        lacking = np.isnan(describe_rhythm(given.beats_s).intervals_s)
        hidden_s = np.append(hidden_s, given.beats_s[1:][lacking])
    rhythm = describe_rhythm(given.beats_s, hidden_s)
    rates = np.pad(interval_rates_bpm(rhythm), 1, constant_values=np.nan)
    shown = rates[np.searchsorted(given.beats_s, [each.t_s for each in result.readings])]
    note = f"The fetal beats are those of {given.origin}, in place of fetalbeat's own."
    return replace(
        result,
        fetal_beats_s=given.beats_s.tolist(),
        after_hidden_s=given.beats_s[1:][np.isnan(rhythm.intervals_s)].tolist(),
        readings=list(map(_showing, result.readings, shown.round(1).tolist())),
        notes=(*result.notes, note),
        beats_from=given.origin,
    )


def _showing(reading: Reading, bpm: float) -> Reading:
    if np.isnan(bpm):
        status = Status.NO_SIGNAL if reading.status is Status.OK else reading.status
        return replace(reading, fetal_bpm=None, status=status, rate_class=RateClass.NONE)
    return replace(reading, fetal_bpm=bpm, status=Status.OK, rate_class=classify(round(10 * bpm)))
