"""The last minute of every lead and stage, from a traced pipeline that runs on the host."""

from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.monitor.ring import Ring, Rows
from fetalbeat.results.residue import clearest_lead
from fetalbeat.stream import (
    CONDITIONED_NANOVOLTS,
    FRAMES_PER_TICK,
    TICK_RATE_HZ,
    Detector,
    Frames,
    Output,
    Settings,
    microvolts_of,
)

KEPT_S = 60
LEAD_KEPT_S = 20
"""The fetal ECG stays on a lead that works for this long, so that it does not flicker."""
BEAT_HALF_TICKS = 40
"""160 ms on each side of the R peak: a fetal cycle's P wave, QRS and the start of its T wave."""

_LEAD_STAGES = {
    "conditioned": "filtered",
    "raw": "unfiltered",
    "maternal": "maternal estimate",
    "residue": "residue",
}
_PAN_TOMPKINS_STAGES = {
    "band": "band-pass",
    "derivative": "derivative",
    "square": "square",
    "integral": "integral and threshold",
}
_VOLTAGES = {*_LEAD_STAGES, "fetal"}


@dataclass(frozen=True)
class Signal:
    """One choice in the page's selectors."""

    stage: str
    column: int
    label: str
    group: str
    heart: str | None = None
    """Whose colour it is drawn in."""
    threshold: "Signal | None" = None

    @property
    def key(self) -> str:
        return f"{self.stage}:{self.column}"

    @property
    def is_voltage(self) -> bool:
        return self.stage in _VOLTAGES


FETAL_ECG = Signal("fetal", 0, "Fetal ECG", "Fetus", "fetal")


class Signals:
    """Runs the pipeline for its stages alone. Rates and beats never come from here."""

    def __init__(self, settings: Settings, lead_names: Sequence[str]) -> None:
        self._settings = settings
        self._lead_names = lead_names
        self._pipelines = _pipelines(settings)
        self._first_tick = 0
        self._rings = {"raw": Ring(KEPT_S * TICK_RATE_HZ, settings.leads)}
        self.next_frame = 0
        self.fetal_lead = 0
        """The lead whose residue is shown as the fetal ECG."""
        self._chosen_at_s = -np.inf
        self.add(0, np.empty((0, settings.leads), np.int32))  # so that all choices are known

    @property
    def first_frame(self) -> int:
        """Where the unbroken stretch that ends at `next_frame` starts."""
        return max(self._first_tick, self._rings["raw"].start) * FRAMES_PER_TICK

    def add(self, start: int, frames: Frames) -> None:
        """Take frames from number `start` on. After a jump ahead the pipeline starts afresh."""
        if start != self.next_frame:
            self._pipelines = _pipelines(self._settings)
            self._first_tick = start // FRAMES_PER_TICK
        self.next_frame = start + len(frames)
        counts = frames[start % FRAMES_PER_TICK :: FRAMES_PER_TICK]
        microvolts = microvolts_of(counts)
        self._rings["raw"].put(-(-start // FRAMES_PER_TICK), microvolts)
        self._keep([pipeline.process(frames) for pipeline in self._pipelines])

    def finish(self) -> None:
        """Take what the pipeline still holds at the end of a record."""
        self._keep([pipeline.flush() for pipeline in self._pipelines])

    def _keep(self, outputs: Sequence[Output]) -> None:
        for name, stage in ChainMap(*(output.stages for output in outputs)).items():
            if name not in self._rings:
                self._rings[name] = Ring(KEPT_S * TICK_RATE_HZ, stage.values.shape[1])
            scale = CONDITIONED_NANOVOLTS / 1000 if name in _VOLTAGES else 1
            self._rings[name].put(self._first_tick + stage.first_tick, stage.values * scale)

    def choices(self) -> list[Signal]:
        """Return the signals that this pipeline has given, the first abdominal lead first."""
        return [
            signal
            for signal in _catalogue(self._lead_names)
            if signal.stage in self._rings and signal.column < self._rings[signal.stage].columns
        ]

    def choose_fetal_lead(self, beats_s: Sequence[float], start_s: float, stop_s: float) -> None:
        """Take the clearest of the leads that work for most of this stretch."""
        first, seconds = round(start_s * TICK_RATE_HZ), round(stop_s - start_s)
        ticks, leads = (first, first + seconds * TICK_RATE_HZ), self._settings.abdominal
        raw = self._rings["raw"].get(*ticks)[:, :leads].reshape(seconds, TICK_RATE_HZ, leads)
        working_s = (np.ptp(raw, axis=1) > 0).sum(axis=0)
        best = np.flatnonzero(working_s == working_s.max())
        if self.fetal_lead not in best or abs(stop_s - self._chosen_at_s) >= LEAD_KEPT_S:
            residues = self._rings["residue"].get(*ticks)[:, best]
            self.fetal_lead = int(best[clearest_lead(residues, start_s, beats_s, 0)])
            self._chosen_at_s = stop_s if beats_s and working_s.max() > 1 else -np.inf

    def read(self, signal: Signal, start: int, stop: int) -> Rows:
        """Return a signal between two ticks. Where its leads had no samples, it has none."""
        if signal == FETAL_ECG:
            signal = replace(signal, stage="residue", column=self.fetal_lead)
        raw = self._rings["raw"].get(start, stop)
        leads = raw[:, : self._settings.abdominal] if signal.heart == "fetal" else raw
        if signal.stage in _LEAD_STAGES:
            leads = raw[:, [signal.column]]
        values = self._rings[signal.stage].get(start, stop)[:, signal.column]
        values[np.isnan(leads).all(axis=1)] = np.nan
        return values

    def cycles(self, beats_s: Sequence[float]) -> Rows:
        """Return the fetal ECG around each beat, a row a beat, without those that have gaps."""
        offsets = np.arange(-BEAT_HALF_TICKS, BEAT_HALF_TICKS + 1)
        if not beats_s:
            return np.empty((0, len(offsets)), np.float32)
        ticks = np.rint(np.multiply(beats_s, TICK_RATE_HZ)).astype(int)[:, None] + offsets
        first = ticks.min()
        cycles = self.read(FETAL_ECG, first, ticks.max() + 1)[ticks - first]
        whole: Rows = cycles[~np.isnan(cycles).any(axis=1)]
        return whole


def _pipelines(settings: Settings) -> list[Pipeline]:
    """The chosen pipeline, and beside the tracker one that gives the stages of Pan-Tompkins."""
    chains = dict.fromkeys([settings, replace(settings, detector=Detector.PAN_TOMPKINS)])
    return [Pipeline(chain, trace=True) for chain in chains]


def filtered_lead(lead_names: Sequence[str], column: int) -> Signal:
    return next(signal for signal in _catalogue(lead_names) if signal.column == column)


def _catalogue(lead_names: Sequence[str]) -> Iterator[Signal]:
    for column, name in enumerate(lead_names):
        for stage, words in _LEAD_STAGES.items():
            heart = "maternal" if stage == "maternal" else None
            yield Signal(stage, column, f"{name}, {words}", name, heart)
    yield FETAL_ECG
    yield Signal("evidence", 0, "Evidence of a fetal beat", "Fetus", "fetal")
    for heart, whose in (("fetal", "Fetus"), ("maternal", "Mother")):
        group = f"Pan-Tompkins, {whose.lower()}"
        for stage, words in _PAN_TOMPKINS_STAGES.items():
            threshold = Signal(f"{heart}_threshold", 0, "", group) if stage == "integral" else None
            yield Signal(f"{heart}_{stage}", 0, f"{whose}, {words}", group, heart, threshold)
