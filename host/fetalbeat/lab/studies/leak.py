"""The scalp lead as the primary, beside a control that shows how little that proves."""

from dataclasses import dataclass, replace

import numpy as np

from fetalbeat.analysis.analyze import analyze
from fetalbeat.lab.cancellation import Cancellation, cancel
from fetalbeat.lab.canceller_inputs import read_signals
from fetalbeat.lab.counts import detect
from fetalbeat.lab.method import Method
from fetalbeat.lab.panels import VIEW_S
from fetalbeat.lab.studies.study import Finding, shown
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.plots.figures import Curve, Figure, Panel
from fetalbeat.records.record import Record, Role, Samples
from fetalbeat.results.data import median_bpm
from fetalbeat.results.score import match_beats, reference_of

CONTROL_SEED = 0
LEAK = (
    "The scalp lead is the answer, and a fast NLMS copies it into its output whatever its input. "
    "A random walk in place of the abdominal lead does as well, so this is no way to monitor."
)


@dataclass(frozen=True)
class Trial:
    """A signal, and the fetal beats that Pan-Tompkins finds in it."""

    title: str
    result: Cancellation
    signal: Samples
    beats_s: Samples
    reference_s: Samples

    @property
    def f1(self) -> float | None:
        return match_beats(self.beats_s, self.reference_s).f1

    @property
    def bpm(self) -> float | None:
        return median_bpm(self.beats_s.tolist())

    def panel(self) -> Panel:
        signals = self.result.signals
        view = signals.times_s < VIEW_S
        curves = [Curve(None, signals.times_s[view], self.signal[view])]
        beats = {"reference": self.reference_s, "detected": self.beats_s}
        return Panel(f"{self.title}: F1 {shown(self.f1)}%", signals.unit, curves, beats_s=beats)


@dataclass(frozen=True)
class Leak:
    name: str
    scalp: Trial
    control: Trial
    abdomen: Trial
    chain_f1: float | None
    """What `analyze` makes of the abdominal leads."""

    def figure(self) -> Figure:
        trials = (self.scalp, self.control, self.abdomen)
        title = f"{self.name}: the scalp lead leaks the answer"
        return Figure(title, [trial.panel() for trial in trials])


def leak(record: Record, copying: Method, cancelling: Method, delay: int = 0) -> Leak:
    """Run `copying` with the scalp lead as the primary, and `cancelling` on the abdomen alone."""
    first, second, *_ = record.columns(Role.ABDOMINAL)
    reference_s = reference_of(record).beats_s
    scalp = read_signals(record, record.columns(Role.SCALP), [first])
    steps = np.random.default_rng(CONTROL_SEED).standard_normal(scalp.references.shape)
    control = replace(scalp, references=np.cumsum(steps, axis=0))

    def trial(title: str, result: Cancellation, signal: Samples) -> Trial:
        beats_s = result.signals.start_s + detect(signal, record.rate_hz, Heart.FETAL).beats_s
        return Trial(title, result, signal, beats_s, reference_s)

    copied, walked = cancel(scalp, copying), cancel(control, copying)
    honest = cancel(read_signals(record, [first], [second], delay), cancelling)
    return Leak(
        record.name,
        trial("Output, from abdomen 1 with the scalp lead as primary", copied, copied.estimate),
        trial("Control: output, from a random walk with the same primary", walked, walked.estimate),
        trial("Abdomen only: residue of abdomen 1, with 2 as reference", honest, honest.residue),
        match_beats(analyze(record).fetal_beats_s, reference_s).f1,
    )


def leak_findings(leaks: list[Leak]) -> list[Finding]:
    """F1 four ways, with a value for each record."""
    return [
        Finding("F1, scalp lead as primary (%)", shown(*(each.scalp.f1 for each in leaks))),
        Finding(
            "F1, random-walk control (%)", shown(*(each.control.f1 for each in leaks)), note=LEAK
        ),
        Finding("F1, abdomen only, NLMS (%)", shown(*(each.abdomen.f1 for each in leaks))),
        Finding("F1, abdomen only, default chain (%)", shown(*(each.chain_f1 for each in leaks))),
    ]
