import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest

import fetalbeat
from tests.support.cli import run_json
from tests.support.pregnancy import CLEAR, save_pregnancy


def test_every_public_name_is_there_and_documented():
    for name in set(fetalbeat.__all__) - {"__version__"}:
        assert getattr(fetalbeat, name).__doc__
    assert not hasattr(fetalbeat, "Feed")


def test_an_array_gives_the_result_of_its_record():
    record = replace(CLEAR, chest=1).record(15)
    made = fetalbeat.make_record(record.read().tolist(), 1000, units="uV", chest=[5])
    ours, theirs = fetalbeat.analyze(made), fetalbeat.analyze(record)
    assert ours.fetal_beats_s
    assert (ours.settings, ours.fetal_beats_s) == (theirs.settings, theirs.fetal_beats_s)


def test_a_masked_or_infinite_sample_is_a_gap():
    samples = np.ma.masked_equal([1, -32768, 3, np.inf], -32768)
    assert np.isnan(fetalbeat.make_record(samples, 500).read()[:, 0]).tolist() == [0, 1, 0, 1]
    assert np.isnan(fetalbeat.cancel(samples, [1, 2, 3, 4])).tolist() == [0, 1, 0, 1]


def test_one_lead_needs_no_list():
    for number in (2, np.int64(2)):
        assert fetalbeat.make_record(np.zeros((9, 2)), 500, chest=number).leads[1].role == "chest"


def test_an_offset_hides_no_beat_from_the_classic_detector():
    lead = CLEAR.record(15).read()[:, 0]
    beats_s = fetalbeat.detect(lead + 300_000, 1000, heart="maternal")
    assert beats_s == pytest.approx(CLEAR.maternal_beats_s(15), abs=0.02)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "message"),
    [
        (np.zeros((4, 300)), 500, "transpose"),
        (np.zeros((9, 2, 2)), 500, "shape"),
        ([], 500, "shape"),
        ([[1, 2], [3]], 500, "real numbers"),
        (np.zeros(9, complex), 500, "real numbers"),
        (np.zeros(9), float("nan"), "rate_hz"),
    ],
)
def test_a_bad_array_is_refused(samples, rate_hz, message):
    with pytest.raises(fetalbeat.FetalbeatError, match=message):
        fetalbeat.make_record(samples, rate_hz)


def test_a_path_is_opened(tmp_path):
    path = save_pregnancy(tmp_path / "belly.edf")
    result = fetalbeat.analyze(fetalbeat.read_record(path))
    assert fetalbeat.analyze(path) == fetalbeat.analyze(str(path)) == result
    assert fetalbeat.analyze(path, abdominal=2).leads == ("Abdomen_2",)
    assert fetalbeat.analyze(CLEAR.record(5).read(), rate_hz=1000).duration_s == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fetalbeat.analyze(np.zeros((9000, 2))), r"make_record\(samples, rate_hz\)"),
        (lambda: fetalbeat.analyze("belly.edf", fs=500), "`fs` is no option.* are rate_hz, "),
        (lambda: fetalbeat.analyze("belly.edf", rate_hz="500"), "`rate_hz` must be one number"),
        (lambda: fetalbeat.analyze("belly.edf", start_s=None), "`start_s` .* not NoneType"),
        (lambda: fetalbeat.analyze("belly.edf", duration_s=(0, 9)), "`duration_s` .* seconds"),
        (lambda: fetalbeat.analyze(CLEAR.record(5), units="mV"), "`units` is no option"),
        (lambda: fetalbeat.score(None), "not NoneType"),
        (lambda: fetalbeat.make_record("belly.edf", 500), r"read_record\(path\)"),
        (lambda: fetalbeat.read_record(np.zeros(9)), "make_record"),
        (lambda: fetalbeat.make_record(np.zeros(9), "500"), "one number"),
        (lambda: fetalbeat.make_record(np.zeros(9), 500, units=1e-6), "such as"),
        (lambda: fetalbeat.simulate(fetal_rate=120), "fetal_bpm"),
        (lambda: fetalbeat.simulate(abdominal=2.5), "whole"),
        (lambda: fetalbeat.simulate("belly.edf"), "numbers"),
    ],
)
def test_a_wrong_type_is_told_what_to_pass(call, message):
    with pytest.raises(TypeError, match=message) as caught:
        call()
    assert isinstance(caught.value, fetalbeat.FetalbeatError)


def test_score_gives_what_the_command_does(tmp_path):
    path = save_pregnancy(tmp_path / "belly.edf", annotated=True)
    printed = run_json("score", path)["records"][0]
    for source in (path, fetalbeat.analyze(path)):
        assert asdict(fetalbeat.score(source)).items() <= printed.items()
    with pytest.raises(fetalbeat.FetalbeatError, match="analysed already"):
        fetalbeat.score(source, detector="pan-tompkins")


def test_score_takes_seconds_and_keeps_to_the_excerpt(tmp_path):
    record = fetalbeat.read_record(save_pregnancy(tmp_path / "belly.edf", 40), start_s=20)
    true_s = CLEAR.fetal_beats_s(40)
    assert fetalbeat.score(record, true_s).f1 > 90
    with pytest.raises(fetalbeat.FetalbeatError, match="divide sample numbers"):
        fetalbeat.score(record, true_s * 1000)
    with pytest.raises(fetalbeat.FetalbeatError, match="reference_s"):
        fetalbeat.score(fetalbeat.make_record(record.read(), 1000))


def test_a_simulation_knows_its_beats():
    record = fetalbeat.simulate(20, fetal_bpm=[[0, 150], [20, 120]], units="mV", abdominal=2)
    assert [lead.unit for lead in record.leads] == ["mV", "mV"]
    assert len(record.fetal_beats_s) == pytest.approx(45, abs=1)
    assert fetalbeat.score(record).f1 > 90
    assert fetalbeat.simulate(20, fetal_bpm=None).fetal_beats_s == []


def test_replay_equals_analyze():
    record = CLEAR.record(15)
    assert fetalbeat.replay(record, "virtual") == fetalbeat.analyze(record)


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "fetalbeat", *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_help_loads_nothing_slow():
    loaded = modules_loaded_by("--help")
    assert "click" in loaded
    assert not loaded & {"numpy", "rich", "fetalbeat._native"}


def test_analyze_loads_nothing_slower_than_numpy(tmp_path):
    loaded = modules_loaded_by("analyze", save_pregnancy(tmp_path / "belly.edf"))
    assert "numpy" in loaded
    assert not loaded & {"scipy", "wfdb", "pandas", "matplotlib", "h5py"}
