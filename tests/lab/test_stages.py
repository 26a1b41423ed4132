from dataclasses import replace

import numpy as np
import pytest

from fetalbeat.analysis.analyze import analyze, start_engine
from fetalbeat.analysis.analyze import run as run_feed
from fetalbeat.feed.frames import Feed
from fetalbeat.lab.stages import LastStages
from fetalbeat.plots.figures import Curve, Figure, Panel
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import Detector, Output, Settings, Stage
from tests.support.cli import error_of, run, run_json

SIMULATION = Simulation(abdominal=2, chest=1, fetal_uv=50, rate_hz=1000)


def panels_of(detector):
    feed = Feed(SIMULATION.record(30))
    settings, stages = feed.settings(detector=detector), LastStages(feed)
    engine = start_engine("c", settings, trace=True)
    result = run_feed(
        feed, engine, lambda output, _: stages.keep(output), settings=settings, block_frames=999
    )
    return {panel.title: panel for panel in stages.figure(result).panels}


@pytest.mark.parametrize("detector", [None, "pan-tompkins"])
def test_the_last_ten_seconds_are_shown_in_step_with_the_true_beats(detector):
    panels = panels_of(detector)
    lead, estimate = panels["Abdomen_1, filtered"].curves
    (residue,) = panels["Abdomen_1, without the mother"].curves
    for curve, true_s in (
        (lead, SIMULATION.maternal_beats_s(30)),
        (estimate, SIMULATION.maternal_beats_s(30)),
        (residue, SIMULATION.fetal_beats_s(30)),
    ):
        assert (curve.x[0], curve.x[-1]) == pytest.approx((20, 30), abs=1)
        peaks_s = curve.x[np.argsort(np.abs(curve.y))[-20:]]
        assert np.median(np.abs(peaks_s[:, None] - true_s).min(axis=1)) < 0.03
    assert 50 < np.abs(lead.y).max() < 300


def test_the_trackers_evidence_is_shown_in_place_of_pan_tompkins():
    feed = Feed(SIMULATION.record(4))
    stages, one, two = LastStages(feed), np.ones((1000, 1), int), np.ones((1000, 2), int)
    signals = {"conditioned": np.hstack([two, one]), "maternal": two, "residue": two}
    signals |= {"fetal": one, "evidence": 7 * 256 * one}
    stages.keep(Output(stages={name: Stage(0, values) for name, values in signals.items()}))
    result = replace(analyze(feed.record), settings=Settings(2, 1, detector=Detector.TRACKER))
    panels = {panel.title: panel for panel in stages.figure(result).panels}
    assert set(panels["The tracker's evidence for a fetal beat"].curves[0].y) == {7}
    assert "Fetal band-pass" not in panels


def test_pan_tompkins_shows_every_step_for_both_hearts():
    panels = panels_of("pan-tompkins")
    for heart in ("Maternal", "Fetal"):
        assert {f"{heart} {step}" for step in ("band-pass", "derivative", "square")} < {*panels}
        last = panels[f"{heart} moving-window integral"]
        assert last.labels == ["integral", "threshold", f"{heart.lower()} beats"]


def test_plotting_changes_no_result_and_a_batch_gets_a_picture_each(tmp_path):
    one, two = tmp_path / "one", tmp_path / "two"
    run("simulate", one, "--duration", 3, "--abdominal", 1)
    run("simulate", two, "--duration", 3, "--abdominal", 1, "--loose", "1:0:3")
    assert run_json("analyze", one, "--plot", tmp_path / "a.pdf") == run_json("analyze", one)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    run("analyze", one, two, "--plot", "--out", tmp_path / "out")
    assert {path.name for path in tmp_path.glob("out/*.png")} == {
        "one.stages.png",
        "two.stages.png",
    }
    assert "one record" in error_of("analyze", one, two, "--plot", tmp_path / "a.png")
    assert "put --plot after it" in error_of("analyze", "--plot", one)


def test_a_long_curve_is_thinned_but_keeps_its_peak(tmp_path):
    values = np.zeros(500_000)
    values[123_457] = 700
    path = tmp_path / "long.svg"
    Figure("", [Panel("", "", [Curve(None, np.arange(len(values)) / 1e5, values)])]).save(path)
    assert "<!-- 600 -->" in path.read_text(encoding="utf-8")
