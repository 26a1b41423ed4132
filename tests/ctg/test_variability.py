import numpy as np
import pytest

from evaluation.report.variability import analysed
from evaluation.scenes.traces import beats_of, wave
from fetalbeat.ctg.summary import summarize, summary_of
from fetalbeat.ctg.tracing import tracing_of_rates


def spoiled(width_bpm, jitter_ms):
    """Beats with jitter, with some far off their time, and with 4 s of a false train."""
    random = np.random.default_rng(0)
    beats = beats_of(lambda t: 145 + wave(t, width_bpm, 15), 300)
    errors_ms = random.normal(0, jitter_ms, len(beats))
    errors_ms += (random.random(len(beats)) < 0.03) * random.uniform(-45, 45, len(beats))
    beats = (beats + errors_ms / 1000)[(beats < 70) | (beats > 74)]
    return np.sort([*beats, *np.arange(70.2, 73.9, 60 / 220)])


@pytest.mark.parametrize("jitter_ms", [0, 2, 4])
@pytest.mark.parametrize(("width_bpm", "step_ms"), [(1.5, 1.3), (12, 10.2)])
def test_wrong_and_mistimed_beats_change_little(width_bpm, step_ms, jitter_ms):
    summary = summarize(spoiled(width_bpm, jitter_ms), after_hidden_s=[])
    assert summary.variability_bpm == pytest.approx(width_bpm, abs=2)
    assert summary.short_term_variation_ms == pytest.approx(step_ms, abs=1, rel=0.15)


def test_beats_that_are_all_mistimed_give_no_measure():
    summary = summarize(spoiled(1.5, 10), after_hidden_s=[])
    assert (summary.variability_bpm, summary.short_term_variation_ms) == (None, None)


def test_a_monitors_spikes_are_no_variability():
    t = np.arange(2400) / 4
    summary = summary_of(tracing_of_rates(140 + wave(t, 2) + 20 * (t % 25 < 0.5)))
    assert summary.variability_bpm == pytest.approx(2, abs=0.1)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("name", "size"), [("a16", 1), ("a16", 0.7), ("a01", 0.25)])
def test_a_flat_heart_on_a_weak_lead_never_reads_as_normal(name, size):
    summary = analysed(f"cinc2013/{name}", "flat", size)[0].summary()
    assert (summary.variability_bpm or 0) < 5 and (summary.short_term_variation_ms or 0) < 3
