"""Other people's beats, cohorts, and what makes a result reproducible."""

import csv
import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pandas
import pytest
from cffconvert import Citation

import fetalbeat
from tests.support.cli import error_of, run, run_json
from tests.support.pdf import page_texts

SLOWER_S = np.arange(0.3, 130, 0.5)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "in").mkdir()
    run("simulate", folder / "in/ecg.edf", "--duration", 130)
    (folder / "in/=1+1.csv").write_text(
        "time,FHR\n" + "".join(f"{t / 2},100\n" for t in range(1400))
    )
    (folder / "in/007.edf").write_text("broken")
    np.savetxt(folder / "ecg.txt", SLOWER_S)
    return folder


def test_report_draws_and_measures_given_beats_and_says_so(study, tmp_path):
    ecg, beats = study / "in/ecg.edf", study / "ecg.txt"
    summary = run_json("report", ecg, "--beats", beats, "--out", tmp_path / "a.pdf")
    assert (summary["baseline_bpm"], summary["engine"]) == (120, "given beats")
    assert "Fetal beats ecg.txt" in page_texts((tmp_path / "a.pdf").read_bytes())[0]
    result = fetalbeat.analyze(ecg, beats=SLOWER_S)
    assert result.summary().to_json() == summary
    assert {each.fetal_bpm for each in result.readings[4:-4]} == {120}


def test_an_excerpt_takes_its_part_of_the_beats(study):
    found = run_json(
        "extract", study / "in/ecg.edf", "--beats", study, "--start", 10, "--duration", 10
    )
    assert (len(found["beats_s"]), found["engine"]) == (20, "given beats")


def test_score_judges_given_beats(study, tmp_path):
    ecg = study / "in/ecg.edf"
    assert run_json("score", ecg, "--beats", study / "in/ecg.fqrs")["mean"]["f1"] == 100
    theirs = run_json("score", ecg, "--beats", study / "ecg.txt")["mean"]
    assert theirs["f1"] < 40 and theirs["wrong_rates"] is None
    assert fetalbeat.score(ecg, beats=SLOWER_S).f1 == pytest.approx(theirs["f1"])
    assert "holds no beats" in error_of("score", ecg, "--beats", tmp_path)


def test_a_cohort_has_a_row_for_each_file(study, tmp_path):
    run("report", study / "in", "--out", tmp_path, status=1)
    assert {path.name for path in tmp_path.iterdir()} == {"ecg.pdf", "=1+1.pdf", "summary.csv"}
    with (tmp_path / "summary.csv").open(newline="") as file:
        broken, slow, ecg = csv.DictReader(file)
    assert (broken["record"], slow["record"], ecg["record"]) == ("'007", "'=1+1", "ecg")
    assert broken["error"] and not broken["baseline_bpm"] and not ecg["error"]
    assert (slow["bradycardia"], slow["cautions"], slow["sdnn_ms"]) == ("present", "1", "")
    result = fetalbeat.analyze(study / "in/ecg.edf")
    assert float(ecg["rmssd_ms"]) == result.intervals().rmssd_ms
    for key, value in result.summary().to_json().items():
        assert not isinstance(value, float | str) or ecg[key] == str(value)

    frame, saved = fetalbeat.cohort(study / "in"), pandas.read_csv(tmp_path / "summary.csv")
    assert frame["record"].tolist() == ["007", "=1+1", "ecg"] and list(frame) == list(saved)
    assert frame["baseline_bpm"].equals(saved["baseline_bpm"])


def test_a_cohort_spares_a_table_that_is_not_its_own(study, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    assert "not an earlier result" in error_of("report", study / "in", "--out", tmp_path)
    assert "is no folder" in error_of("report", study / "in", "--beats", study / "ecg.txt")


def test_extract_takes_a_folder_and_hindsight(study, tmp_path):
    options = "--hindsight", "--duration", 20, "--out", tmp_path
    batch = run_json("extract", study / "in", *options, status=1)
    assert [each["engine"] for each in batch["records"]] == ["hindsight"]
    assert pandas.read_csv(tmp_path / "waveforms.csv")["error"].notna().tolist() == [1, 1, 0]
    header = (tmp_path / "ecg.fetal.edf").read_bytes()[:2000].decode("latin-1")
    assert f"fetalbeat {fetalbeat.__version__}, hindsight, template" in header


def test_results_name_their_source(study, tmp_path):
    ecg, slow = study / "in/ecg.edf", study / "in/=1+1.csv"
    for command, file in (("analyze", ecg), ("extract", ecg), ("report", ecg), ("report", slow)):
        digest = hashlib.sha256(file.read_bytes()).hexdigest()
        assert run_json(command, file, "--duration", 10)["source_sha256"] == digest
    run("extract", ecg, "--duration", 10, "--out", tmp_path / "a.csv")
    assert json.loads((tmp_path / "a.csv.json").read_text())["duration_s"] == 10


def test_the_citation_is_valid_and_current():
    text = (Path(__file__).parents[2] / "CITATION.cff").read_text(encoding="utf-8")
    Citation(text).validate()
    assert re.search(r"^version: (.*)", text, re.MULTILINE)[1] == fetalbeat.__version__
