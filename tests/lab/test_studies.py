import csv
from pathlib import Path

import pytest

from fetalbeat.lab.studies import STUDIES
from fetalbeat.lab.studies.study import Finding
from tests.support.cli import error_of, run, run_json


@pytest.fixture
def study(data, tmp_path):
    """Runs a study, checks what every one must give, and returns its findings by subject."""

    def findings_of(name):
        printed = run_json("study", name, "--data", data, "--out", tmp_path)
        rows = printed["findings"]
        assert printed["source"] == STUDIES[name].source
        with (tmp_path / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            assert [row["ours"] for row in csv.DictReader(file)] == [row["ours"] for row in rows]
        assert min(path.stat().st_size for path in tmp_path.glob(f"{name}.*.png")) > 20_000
        assert all(row["note"] for row in rows if row["reproduced"] is False)
        return {row["what"]: Finding(**row) for row in rows}

    return findings_of


def values(finding):
    return [float(value) for value in finding.ours.split(", ")]


def test_all_six_cancellers_are_near_floating_point_and_nlms_is_not_always_best(study):
    found = study("update-rules")
    for rule in ("lms", "nlms", "leaky"):
        assert max(values(found[f"{rule}: from floating point (% rms)"])) < 0.1
    assert found["Smallest residue, miso-mean"].reproduced is False
    # What the table's note says: the study's larger steps beat every NLMS.
    assert max(values(found["lms at 2e-07: residue rms"])) < min(
        values(found["nlms at 0.009: residue rms"])
    )


def test_the_published_beat_counts_come_from_a_leak(study):
    found = study("beat-detection")
    for name, count in {"r01": 21, "r04": 21, "r07": 21, "r10": 20}.items():
        ours = found[f"{name}: beats in the first 10 s"].ours
        assert ours == f"{count}, finding {count} of {count}"
    assert min(values(found["F1, random-walk control (%)"])) > 95
    assert max(values(found["F1, abdomen only, NLMS (%)"])) < 60


def test_steps_are_slow_good_and_divergent_and_three_references_beat_one(study):
    found = study("step-size")
    verdicts = [found[f"Step = bound / {n}"].ours.partition(":")[0] for n in (1000, 18, 10)]
    assert verdicts == ["too slow", "good", "divergent"]
    short, long = (values(found[f"Residue rms, length {n}: one reference, three"]) for n in (2, 8))
    assert long[1] < long[0] < short[0]


def test_the_abdomen_alone_leaves_the_mother_and_that_rate_is_not_called_fetal(study):
    found = study("abdominal-reference")
    assert found["The mother in the abdominal residue"].reproduced
    assert found["Fetal rate, abdomen only (bpm)"].ours.startswith("the mother's")
    control, honest = (found[f"F1, {n} (%)"] for n in ("random-walk control", "abdomen only, NLMS"))
    assert float(control.ours) > 2 * float(honest.ours)


def test_the_simulated_rates_are_recovered_and_psnr_follows_the_noise(study):
    found = study("noise-sweep")
    assert float(found["Maternal rate (bpm)"].ours) == pytest.approx(88.9, abs=1)
    assert float(found["Fetal rate (bpm)"].ours) == pytest.approx(139.2, abs=1)
    psnr = values(found["PSNR, mother, smoothed (dB)"])
    assert psnr == pytest.approx([psnr[0] + 10 * n for n in range(5)], abs=1.5)


def test_without_data_a_study_says_how_to_get_it(tmp_path):
    error = error_of("study", "step-size", "--data", tmp_path, "--out", tmp_path / "out")
    assert "`fetalbeat fetch daisy/foetal_ecg`" in error
    assert not list(tmp_path.iterdir())


def test_the_folder_of_one_set_will_do_and_the_table_gives_its_reasons(data, tmp_path):
    text = run("study", "update-rules", "--data", data / "daisy", "--out", tmp_path).stdout
    assert "no  [2]" in text
    assert "[2] DaISy was sampled at 250 Hz" in text
    assert len(STUDIES["beat-detection"].read(data / "adfecgdb")) == 8


def test_with_no_name_the_studies_are_listed():
    assert [line.split()[0] for line in run("study").stdout.splitlines()] == list(STUDIES)


@pytest.mark.parametrize("name", STUDIES)
def test_the_manual_cites_each_source(name):
    manual = Path(__file__).parents[2].joinpath("docs/workbench.md").read_text(encoding="utf-8")
    section = manual.partition(f"### {name}\n")[2].partition("###")[0]
    assert f"Source: {STUDIES[name].source}." in " ".join(section.split())
