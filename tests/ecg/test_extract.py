"""The beats are handed in, so that these tests hold whatever the detector does."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

import fetalbeat
from evaluation.detector import waveform_measures
from fetalbeat.analysis.result import Result
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import Settings
from tests.support.cli import error_of, run, run_json
from tests.support.pregnancy import save_pregnancy

GAINS = np.array([20, -14, 10])


def scene(duration_s=30, shares=(1,), spoil=None, **settings):
    """A result whose beats are on a detector's 4 ms grid, the true beats and the true fetus."""
    mother = Simulation(**{"fetal_bpm": None, "abdominal": 3, "noise_uv": 1} | settings)
    true_s = waveform_measures.beat_times(duration_s, shares=shares)
    samples = mother.record(duration_s).read()
    fetus = np.outer(waveform_measures.fetus(true_s, len(samples), mother.rate_hz), GAINS)
    samples = samples + fetus
    if spoil:
        spoil(samples)
    record = fetalbeat.make_record(samples, mother.rate_hz, units="uV")
    fetal_s, maternal_s = (
        (np.rint(each * 250) / 250).tolist()
        for each in (true_s, mother.maternal_beats_s(duration_s))
    )
    names = tuple(lead.name for lead in record.leads)
    head = "scene", 0.0, duration_s, mother.rate_hz, "given", Settings(3), names, ()
    return Result(*head, fetal_s, maternal_s, [], source=record), true_s, fetus


def assert_comes_back(ecg):
    for lead, gain in enumerate(GAINS):
        correlation, size = waveform_measures.likeness(ecg, lead, gain)
        assert correlation > 0.98
        assert size == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "settings",
    [{"rate_hz": 250}, {"rate_hz": 2048, "mains_uv": 50, "mains_hz": 60}, {"ectopic_share": 0.15}],
)
def test_a_beat_comes_back_with_its_t_wave(settings):
    result, true_s, fetus = scene(**settings)
    ecg = fetalbeat.extract(result)
    assert_comes_back(ecg)
    assert ecg.signal.shape == fetus.shape
    assert np.std(ecg.signal - fetus, axis=0).max() < 3  # the maternal R wave is 150
    assert ecg.mean_beat_s[ecg.mean_beat[:, 0].argmax()] == 0
    assert ecg.beats_s == pytest.approx(true_s, abs=0.002)


def test_a_beat_under_maternal_qrs_stays_even_if_missed_or_misplaced():
    result, true_s, fetus = scene()
    under = waveform_measures.under_maternal_qrs(true_s, result.maternal_beats_s)
    assert under.sum() > 4
    for beats_s in (true_s, true_s[~under], true_s + 0.034 * under):
        ecg = fetalbeat.extract(replace(result, fetal_beats_s=beats_s.tolist()))
        assert np.median(waveform_measures.kept_shares(ecg, fetus[:, 0], true_s[under], 0)) > 0.93


def test_maternal_beats_before_the_detector_started_go_too():
    result, _, fetus = scene()
    ecg = fetalbeat.extract(replace(result, maternal_beats_s=result.maternal_beats_s[5:]))
    assert np.abs(ecg.signal - fetus)[250:-250].max() < 15


def test_premature_and_noisy_beats_are_left_out_and_the_error_is_true():
    def burst(samples):
        samples[5000:6000] += 300 * np.random.default_rng(0).standard_normal((1000, 3))

    result, true_s, _ = scene(shares=(1, 1, 1, 1, 0.65, 1.3), spoil=burst, noise_uv=2)
    ecg = fetalbeat.extract(result)
    assert_comes_back(ecg)
    averaged = int(repr(ecg).split("from ")[1].split()[0])
    assert len(true_s) / 2 < averaged < len(true_s) * 5 / 6 - 2
    misfit = np.std(ecg.mean_beat[:, 0] - GAINS[0] * waveform_measures.beat(ecg.mean_beat_s))
    assert 0.6 < misfit / ecg.mean_beat_error[:, 0].mean() < 1.6


def test_gaps_and_dead_leads_stay_gaps():
    def spoil(samples):
        samples[3000:4000, 0] = np.nan
        samples[9000:11000, 0] = 400_000
        samples[:, 2] = 0

    ecg = fetalbeat.extract(scene(spoil=spoil)[0])
    assert np.isnan(ecg.signal).sum(axis=0).tolist() == [3000, 0, 15000]
    assert np.isnan(ecg.mean_beat).all(axis=0).tolist() == [False, False, True]
    assert waveform_measures.likeness(ecg, 0, GAINS[0])[0] > 0.99


def test_without_a_fetus_there_is_no_mean_beat_and_no_interval():
    result = fetalbeat.analyze(fetalbeat.simulate(12, fetal_bpm=None))
    ecg, intervals = fetalbeat.extract(result), result.intervals()
    assert (ecg.mean_beat, ecg.mean_beat_s, ecg.mean_beat_error) == (None, None, None)
    assert "No fetus" in ecg.notes[0]
    assert (intervals.intervals_ms, intervals.sdnn_ms, intervals.rmssd_ms) == ([], None, None)
    flat = fetalbeat.extract(np.zeros((2000, 2)), rate_hz=500)
    assert np.isnan(flat.signal).all()
    assert "nothing was taken out" in repr(flat)


def test_intervals_are_finer_than_the_grid_and_cross_the_pieces():
    result, true_s, fetus = scene(100)
    intervals, true_ms = result.intervals(), 1000 * np.diff(true_s)
    assert intervals.intervals_ms == pytest.approx(true_ms, abs=1.5)
    assert intervals.times_s == result.fetal_beats_s[1:]
    assert intervals.sdnn_ms == pytest.approx(true_ms.std(), rel=0.01)
    assert intervals.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), rel=0.04)
    assert np.abs(fetalbeat.extract(result).signal - fetus)[24000:26000].max() < 10


def test_no_clean_interval_touches_a_premature_a_hidden_or_an_absent_beat():
    result, true_s, _ = scene(shares=(*[1] * 20, 0.65, 1.3, *[1] * 20, 2, *[1] * 30))
    absent_s = (true_s[41] + true_s[42]) / 2
    beats_s = sorted([*result.fetal_beats_s, absent_s])
    result = replace(result, fetal_beats_s=beats_s, after_hidden_s=[beats_s[10]])
    left_out = set(beats_s[1:]) - set(result.intervals().times_s)
    assert sorted(map(beats_s.index, left_out)) == [10, 20, 21, 42, 43]


@pytest.mark.parametrize("name", ["fetal.edf", "fetal.csv", "fetal"])
def test_the_command_writes_what_python_gives(tmp_path, name):
    path = save_pregnancy(tmp_path / "belly.edf", 12, unit="mV", chest=1)
    printed = run_json("extract", path, "--out", tmp_path / name)
    ecg, saved = fetalbeat.extract(path), fetalbeat.read_record(tmp_path / name)
    assert [(lead.name, lead.unit) for lead in saved.leads] == [(n, "mV") for n in ecg.leads]
    assert np.abs(saved.read() - ecg.signal).max() < 1e-5
    assert np.allclose(printed["mean_beat"], ecg.mean_beat, atol=1e-7)
    assert printed["intervals"]["rmssd_ms"] == fetalbeat.analyze(path).intervals().rmssd_ms
    if name == "fetal":
        assert wfdb.rdrecord(tmp_path / name).sig_len == 12_000


def test_the_command_plots_and_spares_its_input(tmp_path):
    path = save_pregnancy(tmp_path / "belly.edf", 12, abdominal=1)
    assert "SDNN" in run("extract", path, "--plot", tmp_path / "ecg.svg").stdout
    assert "Mean of" in (tmp_path / "ecg.svg").read_text(encoding="utf-8")
    assert "it is the input" in error_of("extract", path, "--out", path)
    assert "folder that exists" in error_of("extract", path, "--out", tmp_path / "no" / "a.edf")


def test_too_much_is_refused_before_the_work():
    with pytest.raises(fetalbeat.FetalbeatError, match="`duration_s`"):
        fetalbeat.extract(Simulation().record(86_400))
    with pytest.raises(fetalbeat.FetalbeatError, match="from 6 at that rate"):
        fetalbeat.extract(Simulation(abdominal=8, rate_hz=20_000).record(60))
