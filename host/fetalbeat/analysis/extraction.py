"""The fetal ECG of an analysed record."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fetalbeat.analysis.result import Result
from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.ecg.figure import ecg_figure
from fetalbeat.ecg.intervals import Intervals, IntervalTimer
from fetalbeat.ecg.mean_beat import Averager, MeanBeat
from fetalbeat.ecg.pieces import Joiner, pieces_of
from fetalbeat.ecg.waves import Waves, mark_waves
from fetalbeat.errors import RecordError
from fetalbeat.records.limits import MAX_LOADED_BYTES
from fetalbeat.records.record import Lead, Record, Role, Samples
from fetalbeat.safe_text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SAMPLES_PER_S = 2**17
"""Over all abdominal leads. A minute is fitted at once, so this bounds the memory."""


@dataclass(frozen=True)
class Extraction:
    """All that is known of the fetal ECG once its samples have been handed on."""

    leads: tuple[Lead, ...]
    beats_s: list[float]
    mean: MeanBeat | None
    intervals: Intervals
    notes: tuple[str, ...]
    waves: Waves


@dataclass(frozen=True, repr=False, eq=False)
class FetalEcg:
    """Each abdominal lead without the mother. Arrays have a row a sample and a column a lead."""

    record: str
    leads: tuple[str, ...]
    units: tuple[str | None, ...]
    rate_hz: float
    start_s: float
    signal: Samples
    """NaN marks a gap."""
    beats_s: list[float]
    """The R peaks, on the whole record's clock."""
    mean_beat: Samples | None
    """None with no fetus, as are the next two."""
    mean_beat_s: NDArray[np.float64] | None
    mean_beat_error: Samples | None
    """The standard error of `mean_beat`."""
    notes: tuple[str, ...]
    _whole: Extraction = field(kw_only=True)
    qrs_ms: float | None = None
    """Of the mean beat. None where it cannot be trusted, as are the next two."""
    pr_ms: float | None = None
    qt_ms: float | None = None
    engine: str = "live"

    def __repr__(self) -> str:
        length_s = len(self.signal) / self.rate_hz
        head = f"Fetal ECG of {self.record}: {length_s:g} s at {self.rate_hz:g} Hz, in "
        lines = [head + ", ".join(self.leads), *describe(self._whole), f"Engine: {self.engine}"]
        return "\n".join(map(printable, [*lines, *(f"Note: {note}" for note in self.notes)]))

    def plot(self) -> "Figure":
        """Return a matplotlib figure of a few seconds of each lead, beside its mean beat."""
        record = Record(
            self.record,
            self.rate_hz,
            self._whole.leads,
            len(self.signal),
            lambda start, stop: self.signal[start:stop],
            start_s=self.start_s,
        )
        return ecg_figure(record, self.beats_s, self._whole.mean, self._whole.waves).for_caller()


def check_extractable(record: Record, *, in_memory: bool) -> None:
    """Refuse, before any work, what would not fit."""
    leads = len(record.columns(Role.ABDOMINAL))
    if leads * record.rate_hz > MAX_SAMPLES_PER_S:
        raise RecordError(
            f"{record.name} has {leads} abdominal leads at {record.rate_hz:g} Hz, and the fetal "
            f"ECG can be extracted from {MAX_SAMPLES_PER_S // record.rate_hz:g} at that rate. "
            "Choose some with --abdominal."
        )
    if in_memory and leads * record.length * np.float64().nbytes > MAX_LOADED_BYTES:
        raise RecordError(
            f"The fetal ECG of {record.name} would take over {MAX_LOADED_BYTES / 2**30:g} GiB. "
            "Take a part with --start and --duration, or let `fetalbeat extract` write a file."
        )


def run_extraction(result: Result, take: Callable[[Samples], object]) -> Extraction:
    """Hand the samples to `take`, a piece at a time."""
    record = result.origin()
    columns = record.columns(Role.ABDOMINAL)
    leads = tuple(record.leads[column] for column in columns)
    rhythm = describe_rhythm(result.fetal_beats_s, result.after_hidden_s)
    joiner, averager, timer = Joiner(), Averager(rhythm), IntervalTimer(rhythm)
    uncancelled_s = 0.0
    for piece in pieces_of(record, columns, result.maternal_beats_s, result.fetal_beats_s):
        samples = joiner.samples(piece)
        take(samples)
        averager.add(piece)
        timer.add(piece)
        uncancelled_s += 0 if piece.cancelled else len(samples) / record.rate_hz
    mean, beats_s = averager.finish(np.array([lead.microvolts_per_unit or 1 for lead in leads]))
    notes = []
    if len(leads) > result.settings.abdominal:
        notes.append(f"The fetal ECG is extracted from all {len(leads)} abdominal leads.")
    if uncancelled_s:
        notes.append(
            f"In {uncancelled_s:.0f} s the mother's beats were not found, so nothing was taken out."
        )
    if not len(beats_s):
        notes.append("No fetus was found: the signal is what the mother leaves, and may be noise.")
    return Extraction(
        leads, beats_s.round(5).tolist(), mean, timer.finish(), tuple(notes), mark_waves(mean)
    )


def fetal_ecg(result: Result) -> FetalEcg:
    record = result.origin()
    signal = np.empty((record.length, len(record.columns(Role.ABDOMINAL))))
    filled = 0

    def take(samples: Samples) -> None:
        nonlocal filled
        signal[filled : filled + len(samples)] = samples
        filled += len(samples)

    whole = run_extraction(result, take)
    return FetalEcg(
        record=record.name,
        leads=tuple(lead.name for lead in whole.leads),
        units=tuple(lead.unit for lead in whole.leads),
        rate_hz=record.rate_hz,
        start_s=record.start_s,
        signal=signal,
        beats_s=whole.beats_s,
        mean_beat=whole.mean.values if whole.mean else None,
        mean_beat_s=whole.mean.times_s if whole.mean else None,
        mean_beat_error=whole.mean.error if whole.mean else None,
        notes=(*result.notes, *whole.notes),
        _whole=whole,
        engine=result.engine,
        **whole.waves.durations(),
    )


def describe(whole: Extraction) -> list[str]:
    """Return the lines that sum up an extraction for people."""
    averaged = (
        f"from {max(whole.mean.beats)} of {len(whole.beats_s)} beats" if whole.mean else "none"
    )
    sdnn, rmssd = (
        "unknown" if value is None else f"{value:.1f} ms"
        for value in (whole.intervals.sdnn_ms, whole.intervals.rmssd_ms)
    )
    waves = (
        f"{key.removesuffix('_ms').upper()} {'unknown' if ms is None else f'{ms:.0f} ms'}"
        for key, ms in whole.waves.durations().items()
    )
    return [
        f"Mean beat: {averaged}",
        f"Waves: {', '.join(waves)}",
        f"Intervals: {len(whole.intervals.intervals_ms)} clean; SDNN {sdnn}, RMSSD {rmssd}",
    ]
