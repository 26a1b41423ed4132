"""The classic cancellers beside the pipeline's own, all on the same filtered leads."""

import time
from dataclasses import dataclass

import numpy as np

from fetalbeat.analysis.analyze import analyze
from fetalbeat.analysis.result import Result
from fetalbeat.errors import SettingsError
from fetalbeat.formats.wfdb.beats import read_reference
from fetalbeat.lab.cancellation import cancel
from fetalbeat.lab.canceller_inputs import Signals
from fetalbeat.lab.counts import detect
from fetalbeat.lab.measures import follows_mother, maternal_attenuation_db
from fetalbeat.lab.method import CLASSIC, Method
from fetalbeat.lab.panels import last_view
from fetalbeat.lab.stages import MICROVOLTS, microvolts
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.plots.figures import BACKGROUND, FETAL, Curve, Figure, Panel
from fetalbeat.records.record import Record, Samples
from fetalbeat.results.data import median_bpm
from fetalbeat.results.score import match_beats
from fetalbeat.stream import TICK_RATE_HZ, Canceller, Detector, Rule

MAX_DURATION_S = 3600
POWER_WINDOWS = {Rule.NLMS: 2 * TICK_RATE_HZ}
"""Over x.x alone, NLMS learns most from the noise between the mother's beats, at any step."""
CHAINS: dict[str, tuple[str | None, str | None]] = {
    "template": (Canceller.TEMPLATE, Detector.PAN_TOMPKINS),
    "default chain": (None, None),
}


@dataclass(frozen=True)
class Attempt:
    """What one method made of the primary."""

    name: str
    residue: Samples
    fetal_beats_s: Samples
    maternal_beats_s: Samples
    seconds: float
    diverged: bool = False


@dataclass(frozen=True)
class Row:
    method: str
    attenuation_db: float | None
    fetal_bpm: float | None
    """None also when the detector follows the mother."""
    maternal_bpm: float | None
    f1: float | None
    run_time_s: float
    follows_mother: bool
    diverged: bool


@dataclass(frozen=True)
class Comparison:
    name: str
    signals: Signals
    attempts: list[Attempt]
    maternal_beats_s: Samples
    reference_s: Samples | None
    notes: list[str]

    def rows(self) -> list[Row]:
        return list(map(self._row, self.attempts))

    def _row(self, attempt: Attempt) -> Row:
        beats_s, mother_s = attempt.fetal_beats_s, self.maternal_beats_s
        maternal = follows_mother(beats_s, mother_s)
        signals = self.signals
        return Row(
            attempt.name,
            maternal_attenuation_db(signals.times_s, signals.primary, attempt.residue, mother_s),
            None if maternal else median_bpm(beats_s.tolist()),
            median_bpm(attempt.maternal_beats_s.tolist()),
            None if self.reference_s is None else match_beats(beats_s, self.reference_s).f1,
            attempt.seconds,
            maternal,
            attempt.diverged,
        )

    def figure(self) -> Figure:
        signals = self.signals
        view = last_view(len(signals.primary), signals.rate_hz)
        t_s, primary = signals.times_s[view], signals.primary[view]
        reach = 1.15 * float(np.abs(primary).max()) or 1
        known = {} if self.reference_s is None else {"reference": self.reference_s}
        panels = []
        for attempt, row in zip(self.attempts, self.rows(), strict=True):
            curves = [
                Curve("primary", t_s, primary, BACKGROUND),
                Curve("residue", t_s, attempt.residue[view], FETAL),
            ]
            beats = known | {"detected": attempt.fetal_beats_s}
            panels.append(
                Panel(_title(row), MICROVOLTS, curves, y_range=(-reach, reach), beats_s=beats)
            )
        return Figure(f"{self.name}: what each method leaves of the primary", panels, columns=2)


def compare(record: Record) -> Comparison:
    if record.duration_s > MAX_DURATION_S:
        raise SettingsError(
            f"{record.name} lasts {record.duration_s:.0f} s, and compare takes {MAX_DURATION_S}. "
            "Choose a part with --start and --duration."
        )
    default = analyze(record, trace=True)
    signals, notes = _conditioned(default)
    methods = [Method(rule, form, power_window=POWER_WINDOWS.get(rule)) for rule, form in CLASSIC]
    attempts = [_classic(signals, method) for method in methods]
    attempts += [_chain(name, record, signals) for name in CHAINS]
    reference = read_reference(record, "fetal")
    mother_s = np.array(default.maternal_beats_s)
    reference_s = reference.beats_s if reference else None
    return Comparison(record.name, signals, attempts, mother_s, reference_s, notes)


def _conditioned(result: Result) -> tuple[Signals, list[str]]:
    """The leads as the pipeline filters them, split into a primary and references."""
    names, split, notes = result.leads, result.settings.abdominal, []
    if len(names) == 1:
        raise SettingsError(
            f"{result.record} has one lead, and the classic cancellers need a reference too. "
            "Name another with --chest or --abdominal, or use `fetalbeat analyze`."
        )
    if not result.settings.chest:
        split = 1
        notes.append(
            "With no chest lead, the other abdominal leads are the references. They hold the "
            "fetus too, so the classic cancellers remove some of it."
        )
    t_s, leads = microvolts(result.stages["conditioned"])
    inside = t_s >= result.start_s
    primary, references = leads[inside, :split].mean(axis=1), leads[inside, split:]
    units, start_s = (MICROVOLTS, MICROVOLTS), float(t_s[inside][0])
    signals = Signals(
        primary, references, TICK_RATE_HZ, *units, names[:split], names[split:], start_s
    )
    return signals, notes


def _classic(signals: Signals, method: Method) -> Attempt:
    result = cancel(signals, method, snapshots=1)
    began = time.perf_counter()
    fetal_s, maternal_s = (
        signals.start_s + detect(signal, signals.rate_hz, heart).beats_s
        for signal, heart in ((result.residue, Heart.FETAL), (result.estimate, Heart.MATERNAL))
    )
    seconds = result.seconds + time.perf_counter() - began
    diverged = result.diverged_at_s is not None
    return Attempt(method.name, result.residue, fetal_s, maternal_s, seconds, diverged)


def _chain(name: str, record: Record, signals: Signals) -> Attempt:
    canceller, detector = CHAINS[name]
    began = time.perf_counter()
    result = analyze(record, canceller=canceller, detector=detector)
    seconds = time.perf_counter() - began  # without the tracing, which costs as much again
    traced = analyze(record, canceller=canceller, detector=detector, trace=True)
    t_s, residues = microvolts(traced.stages["residue"])
    mean = residues[:, : len(signals.primary_names)].mean(axis=1)
    residue = np.interp(signals.times_s, t_s, mean, np.nan, np.nan)
    beats = np.array(result.fetal_beats_s), np.array(result.maternal_beats_s)
    return Attempt(name, residue, *beats, seconds)


def _title(row: Row) -> str:
    parts = [] if row.attenuation_db is None else [f"mother down {row.attenuation_db:.1f} dB"]
    parts += [] if row.f1 is None else [f"F1 {row.f1:.0f}%"]
    parts += ["beats are maternal"] if row.follows_mother else []
    return f"{row.method}: {', '.join(parts)}" if parts else row.method
