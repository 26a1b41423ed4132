import csv
import errno
import json
from dataclasses import replace

import numpy as np
import pyedflib
import pytest
import wfdb

from fetalbeat import analyze
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.wfdb.beats import write_beats
from fetalbeat.results import export
from tests.support.cli import error_of, run, run_json
from tests.support.pregnancy import CLEAR, save_pregnancy


@pytest.fixture
def belly(tmp_path):
    return save_pregnancy(tmp_path / "in/belly.edf")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_other_tools_read_the_same_result(belly, out):
    result = run_json("analyze", belly, "--out", out)
    assert json.loads((out / "belly.json").read_text()) == result
    for heart, suffix in (("fetal", "fqrs"), ("maternal", "mqrs")):
        beats_s = result[f"{heart}_beats_s"]
        annotations = wfdb.rdann(str(out / "belly"), suffix)
        assert beats_s
        assert (annotations.sample / annotations.fs).tolist() == pytest.approx(beats_s)
        rows = [row for row in table(out / "belly.beats.csv") if row["heart"] == heart]
        assert [float(row["t_s"]) for row in rows] == beats_s
        assert [int(row["sample"]) for row in rows] == annotations.sample.tolist()
    rates = [row["fetal_bpm"] for row in table(out / "belly.readings.csv")]
    assert rates == [str(reading["fetal_bpm"] or "") for reading in result["readings"]]


def test_the_edf_holds_the_fetal_ecg_on_time_and_in_microvolts(belly, out):
    run("analyze", belly, "--out", out)
    with pyedflib.EdfReader(str(out / "belly.fetal.edf")) as edf:
        assert edf.getSignalLabels() == [lead.name for lead in CLEAR.leads]
        assert (edf.getSampleFrequency(0), edf.getPhysicalDimension(0)) == (250, "uV")
        lead = edf.readSignal(0)
    assert len(lead) == 20 * 250

    def mean_beat(beats_s):
        ticks = np.rint(beats_s[(beats_s > 8) & (beats_s < 19)] * 250).astype(int)
        return lead[ticks[:, None] + np.arange(-10, 11)].mean(axis=0)

    fetal = mean_beat(CLEAR.fetal_beats_s(20))
    assert abs(fetal.argmax() - 10) <= 1
    assert 0.4 < fetal.max() / CLEAR.fetal_uv < 1.1
    assert np.abs(mean_beat(CLEAR.maternal_beats_s(20))).max() < 0.1 * CLEAR.maternal_uv


def test_no_beats_is_a_valid_export(tmp_path, out):
    flat = save_pregnancy(tmp_path / "flat.edf", maternal_uv=0, fetal_uv=0, noise_uv=0)
    run("analyze", flat, "--out", out)
    assert len(wfdb.rdann(str(out / "flat"), "fqrs").sample) == 0
    assert table(out / "flat.beats.csv") == []


def test_a_name_that_wfdb_rejects_is_mended(tmp_path, out):
    run("analyze", save_pregnancy(tmp_path / "week 38.v2.edf"), "--out", out)
    assert len(wfdb.rdann(str(out / "week_38_v2"), "fqrs").sample) > 0


def test_a_lead_name_is_no_formula(out):
    record = replace(CLEAR, abdominal=1).record(10)
    record = replace(record, leads=(replace(record.leads[0], name='=CMD("a,b")'),))
    export.Export(out, record).write(Feed(record), analyze(record))
    assert list(table(out / "simulated.readings.csv")[0])[-2] == '\'=CMD("a,b")'


def test_an_earlier_result_is_replaced_even_beside_the_input(belly):
    run("analyze", belly, "--out", belly.parent)
    run("analyze", belly.parent, "--out", belly.parent, "--duration", 12)
    assert json.loads(belly.with_suffix(".json").read_text())["duration_s"] == 12
    assert len(contents(belly.parent)) == 7


def test_a_result_does_not_pass_for_a_reference(belly):
    run("analyze", belly, "--out", belly.parent)
    assert "own beats" in error_of("score", belly)


@pytest.mark.parametrize("name", ["belly.fqrs", "belly.edf.qrs", "belly.json", "belly.beats.csv"])
def test_a_users_file_is_never_replaced_or_hidden(belly, name):
    write_beats(belly.with_name(name), [1, 2], 1000)
    before = contents(belly.parent)
    assert name in error_of("analyze", belly, "--out", belly.parent)
    assert contents(belly.parent) == before


def test_corrected_annotations_are_kept(belly, out):
    beats_s = run_json("analyze", belly, "--out", out)["fetal_beats_s"]
    write_beats(out / "belly.fqrs", [beats_s[0] + 0.002, *beats_s[1:]], 1000)
    assert "reference annotations" in error_of("analyze", belly, "--out", out)


def test_the_input_is_kept_under_another_name(belly, out):
    run("analyze", belly, "--out", out)
    (out / "belly.fetal.edf").unlink()
    (out / "belly.fetal.edf").hardlink_to(belly)
    assert "is the input" in error_of("analyze", belly, "--out", out)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_an_interrupted_export_changes_nothing(belly, out, monkeypatch, fault):
    run("analyze", belly, "--out", out)
    before = contents(out)

    def fail(path, _record):
        path.write_bytes(b"half")
        raise fault

    monkeypatch.setattr(export, "write_edf", fail)
    run("analyze", belly, "--out", out, "--duration", 12, status=1)
    assert contents(out) == before


def test_an_unwritable_folder_is_named(belly):
    assert "cannot write into" in error_of("analyze", belly, "--out", belly / "below")
