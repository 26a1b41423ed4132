import numpy as np
import pytest

from fetalbeat.errors import SettingsError
from fetalbeat.lab.comparison import compare
from fetalbeat.lab.measures import follows_mother, maternal_attenuation_db
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.cli import error_of, run, run_json


def test_every_method_is_scored_on_an_excerpts_own_clock(tmp_path):
    options = "--abdominal 2 --chest 3 --fetal-uv 50 --fetal-mix 1,1 --maternal-mix 1,1"
    run("simulate", tmp_path / "sim", *options.split())
    rows = run_json("compare", tmp_path / "sim", "--start", 20)["methods"]
    classic = [
        f"{rule} {form}" for rule in ("lms", "nlms", "leaky") for form in ("siso", "miso-mean")
    ]
    assert [row["method"] for row in rows] == [*classic, "template", "default chain"]
    for row in rows:
        assert row["fetal_bpm"] == pytest.approx(140, abs=2)
        assert row["maternal_bpm"] == pytest.approx(80, abs=2)
        assert row["f1"] > 70
        assert row["attenuation_db"] > 6


def test_daisy_gives_a_table_and_a_figure_but_no_f1(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = run("compare", data / "daisy" / "foetal_ecg.dat").stdout.splitlines()
    *_, fetal, maternal, f1, _time = lines[2].split()
    assert (float(fetal), float(maternal)) == pytest.approx((134, 82), abs=1.5)
    assert (len(lines), f1) == (9, "-")
    assert (tmp_path / "foetal_ecg.compare.png").read_bytes().startswith(b"\x89PNG")


def test_the_mothers_rate_is_not_given_as_the_fetuss():
    rows = compare(Simulation(fetal_bpm=None, chest=1).record(20)).rows()
    assert rows[0].follows_mother
    assert not [row for row in rows if row.fetal_bpm and abs(row.fetal_bpm - 80) < 5]


def test_without_a_chest_lead_the_other_leads_are_references():
    comparison = compare(Simulation().record(10))
    assert comparison.signals.reference_names == ("Abdomen_2", "Abdomen_3", "Abdomen_4")
    assert "no chest lead" in comparison.notes[0]


def test_one_lead_or_too_long_a_record_is_refused(tmp_path):
    run("simulate", tmp_path / "one", "--abdominal", 1, "--duration", 10)
    assert "need a reference" in error_of("compare", tmp_path / "one")
    with pytest.raises(SettingsError, match="`duration_s`"):
        compare(Simulation().record(3601))


def test_attenuation_looks_only_at_the_mothers_beats():
    t_s, before = np.arange(300) / 100, np.ones(300)
    after = np.where(np.abs(t_s - 1) < 0.07, 0.1, 5)
    assert maternal_attenuation_db(t_s, before, after, [1]) == pytest.approx(20)
    assert maternal_attenuation_db(t_s, before, after, []) is None
    assert follows_mother([1, 2, 2.5], [1.02, 2])
    assert not follows_mother([], [1])
