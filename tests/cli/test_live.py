"""`live` and `demo`, as a user runs them."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from unittest.mock import MagicMock

import numpy as np
import pytest

from fetalbeat.cli.display import trend
from fetalbeat.device.connect import connect
from fetalbeat.device.protocol.codes import ResetCause
from fetalbeat.formats.edf.bdf_writer import BdfWriter
from fetalbeat.live import front_end_check, lsl
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import SAMPLE_MISSING
from tests.support.bdf import read_strictly
from tests.support.boards import FakeClock, WiredBoard, fake_usb, needs_pty
from tests.support.cli import error_of, run, run_json
from tests.support.tools import needs_qemu

LINE = re.compile(r" *([\d.]+) s  fetal +([\d.]+|---) bpm  mother +([\d.]+|---) bpm  (.+)")


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen(
        [sys.executable, "-m", "fetalbeat", *arguments],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            yield command
        finally:
            command.kill()


def read_until(command, words):
    for line in command.stdout:
        if re.search(words, line):
            return line
    raise AssertionError(command.stderr.read())


@pytest.fixture
def clock(monkeypatch):
    return FakeClock(monkeypatch)


@pytest.fixture
def wired():
    with WiredBoard(Simulation().frames, speed=10) as board:
        board.plug()
        yield board


def test_demo_prints_a_line_for_each_reading_and_ends_by_itself(clock):
    result = run("demo")
    lines = [LINE.fullmatch(line).groups() for line in result.stdout.splitlines()]
    assert [float(line[0]) for line in lines] == [n / 4 for n in range(1, 121)]
    assert lines[0][1:] == ("---", "---", "searching")
    _, fetal, maternal, remark = next(line for line in lines if line[1] != "---")
    assert (float(fetal), float(maternal)) == pytest.approx((138, 78), abs=8)
    assert re.fullmatch(r"normal, quality \d+", remark)
    assert round(clock.now) == 30
    assert "Stopped after 30 s. A fetal rate was shown" in result.stderr


def test_demo_names_its_loose_electrode():
    assert "Abdomen_2 + off" in run("demo", "--speed", "inf", "--duration", 85).stdout[-100:]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        *((f"demo --duration={value}", 2) for value in ("0", "-1", "nan")),
        *((f"demo --speed={value}", 1) for value in ("0", "nan")),
        ("live --port virtual --abdominal 9", 1),
        ("live --port virtual --gain 70000", 1),
        ("live --port=", 1),
        ("live", 1),
        ("live --port virtual --check --duration 1", 2),
    ],
)
def test_a_bad_start_is_one_message(monkeypatch, arguments, status):
    fake_usb(monkeypatch, [])
    result = run(*arguments.split(), status=status)
    assert (result.stdout, result.stderr.count("Error: ")) == ("", 1)


@needs_qemu
def test_the_real_firmware_says_that_it_has_no_front_end():
    result = run("live", "--port", "qemu", status=1)
    assert "has no front end" in result.stderr


def test_check_reports_every_input_and_fails_a_bad_one(clock, monkeypatch):
    result = run("live", "--port", "virtual", "--check", "--gain", 12)
    rows = [row.split() for row in result.stdout.splitlines()[2:]]
    assert [(row[0], round(float(row[1])), row[3]) for row in rows] == [
        (str(number), 12, "ok") for number in range(1, 9)
    ]
    monkeypatch.setattr(front_end_check, "NOISE_LIMIT_UV", 0.1)
    result = run("live", "--port", "virtual", "--check", "--abdominal", 2, status=1)
    assert result.stdout.count("noisy") == 1


def test_the_trend_has_a_fixed_scale_and_leaves_gaps():
    assert trend([50, 110, None, 140, 250], "abcd") == "aa cd"


@needs_pty
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_the_front_end_and_gives_the_summary(wired, name):
    with started("live", "--port", wired.name) as command:
        read_until(command, "bpm")
        command.send_signal(getattr(signal, name))
        _, said = command.communicate(timeout=60)
    assert command.returncode == 0
    assert "Stopped after" in said
    with connect(wired.name) as board:
        assert board.identity.live_run == 0


@needs_pty
def test_a_closed_pipe_ends_it_quietly(wired):
    with started("live", "--port", wired.name) as command:
        read_until(command, "bpm")
        command.stdout.close()
        assert "Traceback" not in command.stderr.read()


@needs_pty
@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_terminal_gets_a_panel(encoding):
    master, slave = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "PYTHONIOENCODING": encoding}
    screen = b""
    arguments = ("demo", "--speed", "inf", "--duration", "19")
    with started(*arguments, stdout=slave, env=environment) as command:
        os.close(slave)
        with suppress(OSError), os.fdopen(master, "rb", buffering=0) as terminal:
            while data := terminal.read(4096):
                screen += data
        assert command.wait() == 0
    last = re.sub(r"\x1b\[[\d;?]*\w", "", screen.decode(encoding)).rpartition("fetalbeat demo")[2]
    _, fetal, maternal, remark = LINE.fullmatch(run(*arguments).stdout.splitlines()[-1]).groups()
    for shown in (f"Fetus +{fetal} bpm  {remark}", f"Mother +{maternal} bpm", "Abdomen_4 ok"):
        assert re.search(shown, last)


def test_a_recording_holds_what_was_shown_and_is_not_overwritten(clock, tmp_path):
    path = tmp_path / "session.bdf"
    arguments = ("live", "--port", "virtual", "--duration", 15, "--record", path)
    shown = [LINE.fullmatch(line)[2] for line in run(*arguments).stdout.splitlines()]
    readings = run_json("analyze", path)["readings"][:60]
    assert shown == [str(reading["fetal_bpm"] or "---") for reading in readings]
    assert set(shown) != {"---"}
    before = path.read_bytes()
    assert "--overwrite" in error_of(*arguments)
    assert path.read_bytes() == before
    run(*arguments, "--overwrite", "--abdominal", "1,2")
    assert read_strictly(path)[0].shape[1] == 2


def test_lsl_gets_every_sample(clock, monkeypatch):
    pylsl = MagicMock(**{"local_clock.return_value": 0.0})
    monkeypatch.setattr(lsl, "require", lambda: pylsl)
    run("live", "--port", "virtual", "--duration", 2, "--lsl")
    pushes = pylsl.StreamOutlet.return_value.push_chunk.call_args_list
    assert sum(len(push.args[0]) for push in pushes) == pytest.approx(1000, abs=50)


@needs_pty
def test_a_recording_goes_on_through_a_pulled_cable_and_a_restart(tmp_path):
    link, path = tmp_path / "ttyACM0", tmp_path / "session.bdf"
    with (
        WiredBoard(Simulation().frames, speed=10) as wired,
        started("live", "--port", wired.plug(link), "--record", path) as command,
    ):
        read_until(command, r"fetal +\d")
        with wired.lock:
            wired.unplug()
            wired.board.restart(ResetCause.POWER)
        assert "fetal   --- bpm" in read_until(command, "unplugged, reconnecting")
        time.sleep(0.5)
        wired.plug(link)
        read_until(command, r"fetal +\d")
        command.terminate()
        _, said = command.communicate(timeout=60)
    assert command.returncode == 0
    assert "The board restarted: power-on." in said
    frames, annotations = read_strictly(path)
    ((start_s, length_s),) = (one[:2] for one in annotations if one[2] == "gap: board restarted")
    assert length_s >= 0.375, "half a second, to the nearest reading"
    start, stop = round(500 * start_s), round(500 * (start_s + length_s))
    assert np.all(frames[start:stop] == SAMPLE_MISSING)
    assert np.all(frames[[start - 1, stop]] != SAMPLE_MISSING)
    beats_s = [onset for onset, _, text in annotations if text == "fetal beat"]
    assert min(beats_s) < start_s < start_s + length_s < max(beats_s)


def test_a_full_disk_ends_the_recording_and_not_the_rates(clock, tmp_path, monkeypatch):
    write_at = BdfWriter._write_at

    def filling(writer, offset, data):
        if offset > 30_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_at(writer, offset, data)

    monkeypatch.setattr(BdfWriter, "_write_at", filling)
    result = run(
        "live", "--port=virtual", "--duration=20", "--record", tmp_path / "a.bdf", status=1
    )
    t_s, fetal, _, remark = LINE.fullmatch(result.stdout.splitlines()[-1]).groups()
    assert (float(t_s), float(fetal)) == (20, pytest.approx(140, abs=12))
    assert remark.endswith("RECORDING STOPPED")
    assert result.stderr.count("no space left on device") == 2


def test_without_a_fetus_live_and_analyze_say_what_to_try(clock, tmp_path):
    assert "fetalbeat electrodes" in run("live", "--port=virtual", "--duration=2").stderr
    for fetal_bpm in (None, 140):
        np.save(tmp_path / "a.npy", Simulation(fetal_bpm=fetal_bpm).frames(0, 15_000) / 20)
        said = run("analyze", tmp_path / "a.npy", "--rate=500").stderr
        assert ("fetalbeat electrodes" in said and "--hindsight" in said) == (fetal_bpm is None)
