import json
import multiprocessing
import os
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from fetalbeat.results import batch
from tests.support.cli import error_of, run, run_json
from tests.support.pregnancy import save_pregnancy


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(batch, "_cores", lambda: 2)


@pytest.fixture
def folder(tmp_path):
    save_pregnancy(tmp_path / "slow.edf", 30, annotated=True, fetal_bpm=120)
    save_pregnancy(tmp_path / "quick.edf", 30, annotated=True, fetal_bpm=150)
    return tmp_path


def test_a_folder_gives_each_records_own_result(folder):
    alone = [run_json("analyze", folder / name) for name in ("quick.edf", "slow.edf")]
    assert run_json("analyze", folder) == {"records": alone, "failed": []}


def test_a_bad_file_is_reported_and_the_rest_go_on(folder):
    (folder / "empty.edf").touch()
    outcome = run("analyze", folder, "--out", folder / "out", status=1)
    rates = {row.split()[0]: float(row.split()[2]) for row in outcome.stdout.splitlines()[1:]}
    assert rates == pytest.approx({"quick": 150, "slow": 120}, abs=3)
    assert "empty.edf is empty" in outcome.stderr
    assert "1 of 3 records failed" in outcome.stderr
    assert len(list((folder / "out").iterdir())) == 12


def test_namesakes_do_not_replace_each_other(tmp_path):
    rates = {"a/x.edf": 120, "b/X.edf": 150, "b/x-2.edf": 135}
    paths = [save_pregnancy(tmp_path / name, fetal_bpm=bpm) for name, bpm in rates.items()]
    run("analyze", *paths, "--out", tmp_path)
    saved = {p.stem: json.loads(p.read_text())["fetal_bpm"] for p in tmp_path.glob("*.json")}
    assert saved == pytest.approx({"x": 120, "X-3": 150, "x-2": 135}, abs=3)


def test_a_folder_without_records_says_so(tmp_path):
    assert "holds no recording" in error_of("analyze", tmp_path)


def test_score_gives_each_record_and_the_mean(folder):
    scores = run_json("score", folder)
    f1s = [record["f1"] for record in scores["records"]]
    assert min(f1s) > 97
    assert scores["mean"]["f1"] == pytest.approx(sum(f1s) / 2)
    assert f"{sum(f1s) / 2:.2f}" in run("score", folder).stdout.splitlines()[-1]


def test_score_asks_for_missing_annotations(tmp_path):
    assert "bare.fqrs" in error_of("score", save_pregnancy(tmp_path / "bare.edf"))


def test_score_knows_whose_beats_nifecgdb_marks(data):
    (score,) = run_json("score", data / "nifecgdb/ecgca102.edf")["records"]
    assert score["heart"] == "maternal"
    assert score["f1"] > 95


def hold_a_folder(name):
    """The job "hold" keeps a scratch folder for long; the job "watch" ends once it does."""
    path = Path(name)
    if path.name == "hold":
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            Path(scratch, "held").touch()
            time.sleep(60)
    for _ in range(3000):
        if any(path.parent.glob("*/held")):
            return True
        time.sleep(0.01)
    return False


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without telling it")
def test_stopping_a_batch_lets_its_workers_tidy_up(tmp_path):
    names = [str(tmp_path / name) for name in ("watch", "hold")]
    with closing(batch.run_batch(hold_a_folder, names)) as outcomes:
        assert next(outcomes) is True
    assert list(tmp_path.iterdir()) == []
    assert multiprocessing.active_children() == []


def shout_or_die(name):
    return os._exit(9) if name == "die" else name.upper()


def test_a_killed_worker_costs_only_its_own_record():
    first, killed, *rest = batch.run_batch(shout_or_die, ["a", "die", "b", "c"])
    assert (first, rest) == ("A", ["B", "C"])
    assert "was killed" in str(killed)
