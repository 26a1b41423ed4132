import errno
import json
import os
from types import SimpleNamespace

import pytest
import serial

from fetalbeat.device.connect import connect
from fetalbeat.device.ports import usb
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.errors import DeviceError
from tests.support.boards import WiredBoard, fake_usb, needs_pty, usb_port
from tests.support.cli import run

NUCLEO = usb_port("/dev/ttyACM0", "066EFF")
OTHERS = [usb_port("/dev/ttyUSB0", "A1", vid=0x0403, pid=0x6001), usb_port("/dev/ttyS0", vid=None)]


def refusal(name):
    with pytest.raises(DeviceError) as caught:
        SerialPort(str(name))
    assert str(name) in str(caught.value)
    assert "sudo" not in str(caught.value)
    return str(caught.value)


def test_the_one_board_is_found_by_its_usb_identity(monkeypatch):
    fake_usb(monkeypatch, [*OTHERS, NUCLEO, usb_port("/dev/ttyACM1", pid=0x5740)])
    assert usb.find_board().device == "/dev/ttyACM0"


@pytest.mark.parametrize(
    ("plugged", "words"),
    [(OTHERS, "no board is plugged in"), ([NUCLEO, usb_port("COM7")], "Choose one with `port`")],
)
def test_none_or_several_boards_are_no_choice(monkeypatch, plugged, words):
    fake_usb(monkeypatch, plugged)
    with pytest.raises(DeviceError, match=words):
        connect(None)


def test_a_board_is_followed_by_its_serial_number(monkeypatch):
    plugged = fake_usb(monkeypatch, [NUCLEO])
    board = usb.find_port("/dev/ttyACM0")
    plugged[:] = [usb_port("/dev/ttyACM0", "ANOTHER")]
    with pytest.raises(DeviceError, match="unplugged"):
        usb.current_name(board)
    plugged.append(usb_port("/dev/ttyACM1", "066EFF"))
    assert usb.current_name(board) == "/dev/ttyACM1"


def test_ports_lists_boards_and_keeps_their_names_as_text(monkeypatch):
    plugged = fake_usb(monkeypatch, [*OTHERS, usb_port("/dev/ttyACM0", "\x1b[2J")])
    table = run("ports").stdout.splitlines()[1:]
    assert [row.split()[:2] for row in table] == [
        ["/dev/ttyACM0", "fetalbeat"],
        ["/dev/ttyUSB0", "lines"],
    ]
    assert table[0].endswith(r"\x1b[2J")
    listed = json.loads(run("ports", "--json").stdout)["ports"]
    assert [port["is_board"] for port in listed] == [True, False]
    plugged.clear()
    result = run("ports")
    assert result.stdout == ""
    assert "No board is plugged in" in result.stderr


def test_a_missing_port(tmp_path):
    assert "no such port" in refusal(tmp_path / "ttyACM9")


@needs_pty
def test_a_busy_port_and_its_release():
    with WiredBoard() as wired:
        with connect(wired.plug()) as first:
            assert "another program is using it" in refusal(wired.name)
            assert first.hello().rate_hz == 500
        connect(wired.name).close()


@needs_pty
@pytest.mark.parametrize(
    ("member", "words"), [(False, 'group "dialout" and you are not in it'), (True, "udev rule")]
)
def test_a_forbidden_port(monkeypatch, tmp_path, member, words):
    def forbid(*_):  # a file's mode would not stop root, which CI may be
        raise PermissionError(errno.EACCES, "Permission denied")

    port = tmp_path / "ttyACM0"
    port.touch()
    with monkeypatch.context() as patch:
        patch.setattr("grp.getgrgid", lambda _: SimpleNamespace(gr_name="dialout", gr_gid=54321))
        patch.setattr(os, "getgroups", lambda: [54321] * member)
        patch.setattr(os, "open", forbid)
        assert words in refusal(port)


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "another program"),
        ("FileNotFoundError(2, 'The system cannot find the file.', None, 2)", "no such port"),
    ],
)
def test_the_errors_of_windows(monkeypatch, cause, words):
    def fail(_):
        raise serial.SerialException(f"could not open port 'COM3': {cause}")

    monkeypatch.setattr(serial.Serial, "open", fail)
    assert words in refusal("COM3")


def test_a_file_is_no_port_and_is_left_alone(tmp_path):
    path = tmp_path / "r01.edf"
    path.write_bytes(b"precious")
    assert "not a serial port" in refusal(path)
    assert path.read_bytes() == b"precious"


@pytest.mark.parametrize("url", ["sockit://x", "socket://:port", "loop://?what=1"])
def test_a_bad_url(url):
    assert "Check the URL" in refusal(url)


def test_macos_takes_either_name_of_a_port(monkeypatch):
    fake_usb(monkeypatch, [usb_port("/dev/cu.usbmodem103")])
    monkeypatch.setattr("sys.platform", "darwin")
    assert usb.find_port("/dev/tty.usbmodem103").device == "/dev/cu.usbmodem103"


@pytest.mark.parametrize(("system", "sizes"), [("darwin", [192, 192, 128]), ("linux", [512])])
def test_macos_gets_short_writes(monkeypatch, system, sizes):
    port, pieces = SerialPort("loop://"), []
    monkeypatch.setattr(port._serial, "write", pieces.append)
    monkeypatch.setattr("sys.platform", system)
    port.write(bytes(range(256)) * 2)
    assert list(map(len, pieces)) == sizes
    assert b"".join(pieces) == bytes(range(256)) * 2
