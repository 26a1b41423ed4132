"""QEMU is started and stopped for the user, however the command ends."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fetalbeat.device.board import Board
from fetalbeat.device.connect import connect
from fetalbeat.device.ports.emulator import EmulatorPort
from fetalbeat.errors import DeviceError
from tests.support.pregnancy import save_pregnancy
from tests.support.tools import needs_qemu

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")


def running_in_session(session):
    """The names of a session's processes, by their ids."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            head, _, tail = path.read_text().rpartition(")")
        except OSError:
            continue
        state, _, _, owner = tail.split()[:4]
        if int(owner) == session and state != "Z":
            found[int(path.parent.name)] = head.partition("(")[2]
    return found


@pytest.fixture
def replaying(tmp_path):
    """`fetalbeat replay --port qemu`, under way in a session of its own."""
    arguments = ["replay", save_pregnancy(tmp_path / "belly.edf", seconds=300), "--port", "qemu"]
    with subprocess.Popen(
        [sys.executable, "-m", "fetalbeat", *arguments, "--readings"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        assert "bpm" in command.stdout.readline()
        (qemu,) = (pid for pid, name in running_in_session(command.pid).items() if "qemu" in name)
        yield command, qemu
        command.kill()


@needs_qemu
@needs_proc
@pytest.mark.parametrize(
    ("end", "words"),
    [
        (lambda command, _: os.killpg(command.pid, signal.SIGINT), "Aborted"),
        (lambda command, _: command.kill(), ""),
        (lambda _, qemu: os.kill(qemu, signal.SIGKILL), "QEMU stopped"),
    ],
    ids=["Ctrl-C", "kill -9", "QEMU dies"],
)
def test_no_emulator_is_left_running(replaying, end, words):
    command, qemu = replaying
    end(command, qemu)
    _, said = command.communicate(timeout=60)
    assert command.returncode != 0
    assert words in said
    assert "Traceback" not in said
    deadline = time.monotonic() + 30
    while running_in_session(command.pid) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert running_in_session(command.pid) == {}


def test_a_missing_qemu_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(DeviceError, match=r"needs qemu-system-arm.*`port` virtual"):
        connect("qemu")


@needs_qemu
def test_qemus_own_complaint_is_passed_on(tmp_path):
    with (
        pytest.raises(DeviceError, match=r"QEMU .*absent\.elf"),
        Board(EmulatorPort(tmp_path / "absent.elf"), "qemu") as board,
    ):
        board.hello()
