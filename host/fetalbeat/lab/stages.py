"""Shows what the pipeline, or Pan-Tompkins alone, does to a signal at each stage."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.analysis.analyze import join_stages
from fetalbeat.analysis.result import Result
from fetalbeat.feed.frames import Feed
from fetalbeat.lab.panels import VIEW_S
from fetalbeat.model.pan_tompkins import STAGES
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.plots.figures import (
    BACKGROUND,
    DASHED,
    FETAL,
    MATERNAL,
    Curve,
    Figure,
    Panel,
)
from fetalbeat.records.record import Samples
from fetalbeat.results.data import Trace
from fetalbeat.results.residue import clearest_lead
from fetalbeat.results.views import rates_panel
from fetalbeat.stream import CONDITIONED_NANOVOLTS, TICK_RATE_HZ, Detector, Output, Stage

Series = tuple[Samples, Samples]
"""Times in seconds, and values."""
MICROVOLTS = "µV"
_TITLES = {"band": "band-pass", "derivative": "derivative", "square": "square"}


class LastStages:
    """Keeps the last `VIEW_S` of a traced pipeline's stages, however long the record."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._first_tick = max(0, round((feed.record.duration_s - VIEW_S) * TICK_RATE_HZ))
        self._pieces: dict[str, list[Stage]] = defaultdict(list)

    def keep(self, output: Output) -> None:
        for name, stage in output.stages.items():
            skip = max(0, self._first_tick - stage.first_tick)
            if skip < len(stage.values):
                self._pieces[name].append(Stage(stage.first_tick + skip, stage.values[skip:]))

    def figure(self, result: Result) -> Figure:
        stages = {name: join_stages(self._feed, pieces) for name, pieces in self._pieces.items()}
        panels = [
            *_lead_panels(result, stages),
            *_fetal_panels(result, stages),
            *_both_detectors(result, stages),
            *_chest_panels(result, stages["conditioned"]),
        ]
        end_s = result.start_s + result.duration_s
        view_s = (max(result.start_s, end_s - VIEW_S), end_s)
        panels = [replace(panel, x_range=view_s) for panel in panels]
        panels.append(rates_panel(result, "Rates shown, over the whole record"))
        settings = result.settings
        title = f"{result.record}: {settings.canceller} canceller, {settings.detector} detector"
        leads = self._feed.record.leads
        if any(leads[column].microvolts_per_unit is None for column in self._feed.columns):
            title += " (no units in the file, so µV are nominal)"
        return Figure(title, panels, columns=2)


def microvolts(trace: Trace) -> Series:
    return trace.times_s, trace.values.astype(np.float64) * (CONDITIONED_NANOVOLTS / 1000)


def detector_panels(heart: Heart, stages: Mapping[str, Series], beats_s: ArrayLike) -> list[Panel]:
    """The four steps of Pan-Tompkins."""
    who = heart.capitalize()
    integral = [
        Curve("integral", *stages["integral"]),
        Curve("threshold", *stages["threshold"], DASHED),
    ]
    return [
        *(Panel(f"{who} {_TITLES[n]}", "counts", [Curve(None, *stages[n])]) for n in _TITLES),
        Panel(f"{who} moving-window integral", "counts", integral, beats_s={heart: beats_s}),
    ]


def _series(trace: Trace) -> Series:
    return trace.times_s, trace.values[:, 0].astype(float)


def _lead_panels(result: Result, stages: Mapping[str, Trace]) -> list[Panel]:
    """A row for each lead: on the left as it came, on the right without the mother."""
    t_s, leads = microvolts(stages["conditioned"])
    (estimate_s, estimates), (residue_s, residues) = (
        microvolts(stages[name]) for name in ("maternal", "residue")
    )
    mother, fetus = {"maternal": result.maternal_beats_s}, {"fetal": result.fetal_beats_s}
    panels = []
    abdominal = result.settings.abdominal
    for n, name in enumerate(result.leads[:abdominal]):
        before = [
            Curve("lead", t_s, leads[:, n], BACKGROUND),
            Curve("maternal estimate", estimate_s, estimates[:, n], MATERNAL),
        ]
        after = [Curve("residue", residue_s, residues[:, n], FETAL)]
        panels.append(Panel(f"{name}, filtered", MICROVOLTS, before, beats_s=mother))
        panels.append(Panel(f"{name}, without the mother", MICROVOLTS, after, beats_s=fetus))
    return panels


def _chest_panels(result: Result, conditioned: Trace) -> list[Panel]:
    t_s, leads = microvolts(conditioned)
    curves = [Curve(name, t_s, lead) for name, lead in zip(result.leads, leads.T, strict=True)]
    chest = curves[result.settings.abdominal :]
    return [Panel("Chest leads, filtered", MICROVOLTS, chest)] if chest else []


def _fetal_panels(result: Result, stages: Mapping[str, Trace]) -> list[Panel]:
    """What the tracker sees. Pan-Tompkins sees one of the residues, which are shown already."""
    if "evidence" not in stages:
        return []
    t_s, residues = microvolts(stages["residue"])
    lead = clearest_lead(residues, t_s[0], result.fetal_beats_s, 0)
    evidence_s, evidence_q8 = _series(stages["evidence"])
    evidence = (evidence_s, evidence_q8 / 256)
    shown = (
        (f"Fetal ECG, from {result.leads[lead]}", MICROVOLTS, (t_s, residues[:, lead])),
        ("The tracker's evidence for a fetal beat", "times the noise", evidence),
    )
    beats_s = {"fetal": result.fetal_beats_s}
    return [
        Panel(title, unit, [Curve(None, *series, FETAL)], beats_s=beats_s)
        for title, unit, series in shown
    ]


def _both_detectors(result: Result, stages: Mapping[str, Trace]) -> list[Panel]:
    """Pan-Tompkins, if it was chosen: the mother's on the left and the fetus's on the right."""
    if result.settings.detector is not Detector.PAN_TOMPKINS:
        return []
    beats = {Heart.MATERNAL: result.maternal_beats_s, Heart.FETAL: result.fetal_beats_s}
    columns = [
        detector_panels(heart, {n: _series(stages[f"{heart}_{n}"]) for n in STAGES}, beats_s)
        for heart, beats_s in beats.items()
    ]
    return [panel for row in zip(*columns, strict=True) for panel in row]
