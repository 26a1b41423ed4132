"""A review's edits, doubts and files, without a browser."""

import csv
import errno
import json
import re
import signal
import urllib.request
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from fetalbeat import analyze, read_record
from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.monitor.review.detection import detect
from fetalbeat.monitor.review.edits import Corrected, Edit
from fetalbeat.monitor.review.journal import Journal
from fetalbeat.monitor.review.session import Review
from fetalbeat.monitor.review.signals import Signals
from fetalbeat.simulation.pregnancy import Loose
from tests.cli.test_live import read_until, started
from tests.support.cli import run_json
from tests.support.monitor import STEADY
from tests.support.review import BEATS_S, detection, reviewing


def saved_rows(folder):
    with (folder / "simulated.review.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_files_say_which_beats_were_edited(tmp_path):
    with reviewing(tmp_path, without=[20]) as review:
        review.command("add", {"t_s": BEATS_S[20] + 0.03})
        review.command("move", {"t_s": BEATS_S[30], "to_s": BEATS_S[30] + 0.02, "snap": False})
        review.command("delete", {"t_s": BEATS_S[40]})
        review.command("unusable", {"t_s": 30, "to_s": 35})
    rows = saved_rows(tmp_path)
    edited = {row["edit"]: float(row["t_s"]) for row in rows if row["edit"]}
    assert edited == pytest.approx({"added": BEATS_S[20], "moved": BEATS_S[30] + 0.02}, abs=0.003)
    after_s = [float(row["t_s"]) for row in rows if row["after_hidden"] == "1"]
    assert after_s == [next(t_s for t_s in BEATS_S if t_s > 35)]
    assert len(rows) == sum(not 30 <= t_s <= 35 for t_s in BEATS_S) - 1

    read = wfdb.rdann(str(tmp_path / "simulated"), "review")
    labels = list(zip(read.sample, read.symbol, read.subtype, read.aux_note, strict=True))
    assert read.fs == 500
    assert [(at, note) for at, symbol, _, note in labels if symbol == "N"] == [
        (int(row["sample"]), row["edit"]) for row in rows
    ]
    assert [label for label in labels if label[1] != "N"] == [
        (0, "~", 0, "reviewed"),
        (round(500 * BEATS_S[40]), '"', 0, "deleted"),
        (15_000, "~", -1, "unusable"),
        (17_500, "~", 0, ""),
    ]


def test_any_edits_are_undone_exactly_also_after_a_restart(tmp_path):
    random, states = np.random.default_rng(0), []
    with reviewing(tmp_path) as review:
        while len(states) < 60:
            before = (tmp_path / "simulated.review").read_bytes()
            action = str(random.choice(["add", "move", "move", "delete", "unusable", "usable"]))
            beats_s = [beat["t_s"] for beat in review.view({"from_s": "3", "to_s": "12"})["fetal"]]
            t_s = float(random.choice(beats_s)) + 0.2 * (action == "add")
            try:
                review.command(action, {"t_s": t_s, "to_s": t_s + random.uniform(0.01, 0.3)})
            except SettingsError:
                continue
            states.append(before)
            assert (
                np.diff([float(row["t_s"]) for row in saved_rows(tmp_path)]).round(9).min() >= 0.1
            )
    last = (tmp_path / "simulated.review").read_bytes()
    with reviewing(tmp_path) as review:
        for state in reversed(states):
            review.command("undo", None)
            assert (tmp_path / "simulated.review").read_bytes() == state
        for _ in states:
            review.command("redo", None)
    assert (tmp_path / "simulated.review").read_bytes() == last


@pytest.mark.parametrize("saved", ["simulated.review", "simulated.review.csv", "."])
def test_what_is_saved_serves_as_beats_with_its_lost_signal_and_pauses(tmp_path, saved):
    with reviewing(tmp_path / "out") as review:
        review.command("delete", {"t_s": BEATS_S[40]})
        review.command("unusable", {"t_s": BEATS_S[50] + 0.1, "to_s": BEATS_S[50] + 0.3})
        review.command("unusable", {"t_s": BEATS_S[70] + 0.1, "to_s": BEATS_S[98] - 0.1})
    beats = tmp_path / "out" / saved
    result = analyze(STEADY.record(60), beats=beats)
    assert result.after_hidden_s == pytest.approx([BEATS_S[51], BEATS_S[98]], abs=0.002)
    pauses_s = describe_rhythm(result.fetal_beats_s, result.after_hidden_s).pauses_s
    assert pauses_s == pytest.approx([BEATS_S[40]], abs=0.01)
    np.save(tmp_path / "simulated.npy", STEADY.frames(0, 30_000) / 20)
    options = "--rate=500", "--beats", beats, "--out", tmp_path / "a.pdf"
    summary = run_json("report", tmp_path / "simulated.npy", *options)
    assert summary["signal_loss_percent"] == pytest.approx(100 * 12.4 / 60, abs=2)


def test_stretches_join_and_split():
    steps = ("unusable", 1, 3), ("unusable", 5, 7), ("unusable", 2, 6), ("usable", 3, 4)
    assert Corrected(detection(), tuple(Edit(*step) for step in steps)).unusable_s == [
        (1, 3),
        (4, 7),
    ]


def test_a_hidden_beat_stays_lost_signal_until_it_is_added():
    found = detection(without=[20, 21], after_hidden_s=[BEATS_S[22]])
    edits = Edit("add", BEATS_S[20]), Edit("add", BEATS_S[21])
    lost = [Corrected(found, edits[:count]).lost.nonzero()[0].tolist() for count in range(3)]
    assert lost == [[19], [20], []]


def test_low_quality_and_disagreement_are_doubts():
    loose = tuple(Loose(lead, 30, 36) for lead in range(1, 5))
    found = detect(Feed(replace(STEADY, loose=loose).record(60)), True, lambda _: None)
    assert any(29 < start_s < 34 and stop_s > 35 for start_s, stop_s in found.low_quality_s)
    found = replace(found, disagreement_s=[(50, 52)])
    doubts = [doubt for doubt in Corrected(found, ()).doubts if doubt.t_s > 10]
    assert [round(doubt.t_s) for doubt in doubts if "disagree" in doubt.reason] == [50]
    marked = Corrected(found, (Edit("unusable", 25, 45),))
    assert [doubt.t_s for doubt in marked.doubts if doubt.t_s > 10] == [50]


@pytest.mark.parametrize(
    ("action", "value", "words"),
    [
        ("add", {"t_s": BEATS_S[9] + 0.01}, "a beat already"),
        ("add", {"t_s": 61}, "outside the record"),
        ("add", {"t_s": float("nan")}, "must be a number"),
        ("add", {"t_s": 10**400}, "outside the record"),
        ("delete", {"t_s": BEATS_S[9] + 0.1}, "no beat at"),
        ("unusable", {"t_s": 5, "to_s": 4}, "Drag over"),
        ("undo", None, "nothing to undo"),
        ("seek", 3, "no such command"),
    ],
)
def test_a_wrong_step_is_refused(tmp_path, action, value, words):
    with reviewing(tmp_path) as review:
        with pytest.raises(SettingsError, match=words):
            review.command(action, value)
        assert review.overview({})["last_edit"] is None


def test_a_full_disk_and_a_torn_line_lose_no_earlier_step(tmp_path, monkeypatch):
    def no_room(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with reviewing(tmp_path) as review:
        review.command("delete", {"t_s": BEATS_S[5]})
        with monkeypatch.context() as patch, pytest.raises(RecordError, match="was not made"):
            patch.setattr("os.fsync", no_room)
            review.command("delete", {"t_s": BEATS_S[6]})
    with (tmp_path / "simulated.review.jsonl").open("a") as file:
        file.write('["delete", 3')
    for count in (1, 2):
        with reviewing(tmp_path) as review:
            assert review.overview({})["counts"]["deleted"] == count
            review.command("delete", {"t_s": BEATS_S[10 + count]})


@pytest.mark.parametrize("suffix", ["", ".csv", ".jsonl"])
def test_a_file_that_is_no_review_is_left_alone(tmp_path, suffix):
    (path := tmp_path / f"simulated.review{suffix}").write_text("mine")
    with pytest.raises(RecordError, match="--out"), reviewing(tmp_path):
        pass
    assert path.read_text() == "mine"


def test_a_review_is_of_one_recording_and_in_one_program(tmp_path):
    with reviewing(tmp_path), pytest.raises(RecordError, match="open in another review"):
        Journal(Feed(STEADY.record(60)), tmp_path, detection)
    with pytest.raises(RecordError, match="another recording"):
        Journal(Feed(replace(STEADY, seed=1).record(60)), tmp_path, detection)


def test_with_no_beats_found_they_can_all_be_added(tmp_path):
    feed, nothing = Feed(STEADY.record(60)), replace(detection(), fetal_s=[])
    with closing(Journal(feed, tmp_path, lambda: nothing)) as journal:
        review = Review(feed, journal)
        assert review.overview({})["beats"] == 0
        for t_s in BEATS_S[10:13]:
            review.command("add", {"t_s": t_s - 0.03})
            json.dumps(review.overview({}), allow_nan=False)
    assert [float(row["t_s"]) for row in saved_rows(tmp_path)] == pytest.approx(
        BEATS_S[10:13], abs=0.015
    )


def test_the_command_goes_on_after_it_is_killed(tmp_path):
    np.save(tmp_path / "a.npy", STEADY.frames(0, 15_000) / 20)
    arguments = "review", "a.npy", "--rate=500", "--start=5", "--no-browser", "--http-port=0"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for step, stop in (({"t_s": 10, "to_s": 12}, signal.SIGKILL), (None, signal.SIGINT)):
        with started(*arguments, cwd=tmp_path) as command:
            url = re.search(r"http\S+", read_until(command, "The review is at"))[0]
            overview = json.load(opener.open(f"{url}overview"))
            assert overview["hindsight"]
            assert overview["unusable_s"] == ([] if step else [[10, 12]])
            body = json.dumps({"action": "unusable" if step else "undo", "value": step}).encode()
            opener.open(
                urllib.request.Request(f"{url}control", body, {"Content-Type": "application/json"})
            )
            command.send_signal(stop)
            assert command.wait() == (-stop if step else 0)
    saved_s = np.loadtxt(
        tmp_path / "reviews/a_from_5s.review.csv", delimiter=",", skiprows=1, usecols=0
    )
    expected_s = [t_s for t_s in BEATS_S if 8 < t_s < 28]
    assert saved_s[(saved_s > 8) & (saved_s < 28)] == pytest.approx(expected_s, abs=0.02)


@pytest.mark.parametrize("name", ["adfecgdb/r10", "cinc2013/a01"])
def test_a_beat_snaps_to_where_the_detector_put_it_in_a_real_record(data, name):
    feed = Feed(read_record(name, start_s=10, duration_s=45))
    found = detect(feed, False, lambda _: None)
    signals = Signals(feed, found)
    errors_s = [abs(signals.snapped(t_s + 0.03) - t_s) for t_s in found.fetal_s]
    assert np.percentile(errors_s, 90) <= 0.005
