"""`flash`, against a virtual board on a pty, a folder for its drive and scripts for the tools."""

import sys

import pytest

from fetalbeat.device import flash
from fetalbeat.device.firmware import upload
from fetalbeat.device.firmware.build import build_firmware
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.device.protocol.codes import ResetCause
from fetalbeat.version import __version__
from tests.support.boards import WiredBoard, fake_usb, needs_pty, usb_port
from tests.support.cli import error_of, run
from tests.support.tools import needs_arm_gcc

pytestmark = needs_pty

IMAGE = b"the image"
SERIAL = "066DFF485550755187121723"


class Desk:
    """A computer with one board, which restarts after each upload while `takes_images`."""

    def __init__(self, folder, monkeypatch, wired):
        self.folder, self.wired = folder, wired
        self.takes_images = True
        self.usb = fake_usb(monkeypatch, [usb_port(wired.plug(), SERIAL)])
        for name in ("bin", "media", "built"):
            (folder / name).mkdir()
        (folder / "built/firmware.bin").write_bytes(IMAGE)
        monkeypatch.setenv("PATH", str(folder / "bin"))
        monkeypatch.setattr(flash, "build_firmware", lambda: folder / "built/firmware.elf")
        monkeypatch.setattr(flash, "RESTART_LIMIT_S", 0.0)
        monkeypatch.setattr(upload, "mount_points", lambda: list((folder / "media").iterdir()))
        for uploader in (upload.Tool, upload.Drive):
            monkeypatch.setattr(uploader, "upload", self._then_restart(uploader.upload))

    def _then_restart(self, write):
        def write_and_restart(uploader, image):
            write(uploader, image)
            with self.wired.lock:
                if self.takes_images:
                    self.wired.to_host = bytes
                    self.wired.board.restart(ResetCause.PIN)

        return write_and_restart

    def mount(self, label="NODE_F446RE", code="0777"):
        drive = self.folder / "media" / label
        drive.mkdir()
        address = f"http://mbed.org/device/?code={code}0221070F6A7C3B0AF1D2"
        (drive / "MBED.HTM").write_text(f'<meta http-equiv="refresh" content="0; url={address}"/>')
        return drive

    def install(self, tool, failure=None):
        """Return the file in which the tool leaves its arguments and the image that it found."""
        log, script = self.folder / f"{tool}.log", self.folder / "bin" / tool
        script.write_text(
            f"#!{sys.executable}\nimport sys\n"
            f"print(*sys.argv[1:], open('firmware.bin').read(), sep='|', file=open('{log}', 'w'))\n"
            f"sys.exit({failure!r})\n"
        )
        script.chmod(0o755)
        return log


@pytest.fixture
def desk(tmp_path, monkeypatch):
    with WiredBoard() as wired:
        yield Desk(tmp_path, monkeypatch, wired)


@pytest.mark.parametrize(
    ("label", "code"), [("NODE_F446RE", "0777"), ("NOD_F411RE", "0740"), ("NUCLEO", "0720")]
)
def test_each_board_is_flashed_through_its_drive_with_no_tool(desk, label, code):
    other = desk.mount("NODE_L476RG", "0765")
    drive = desk.mount(label, code)
    assert f"runs firmware {__version__}" in run("flash").stdout
    assert (drive / "firmware.bin").read_bytes() == IMAGE
    assert not (other / "firmware.bin").exists()


def test_a_blank_board_is_flashed(desk, monkeypatch):
    monkeypatch.setattr(flash, "HELLO_PATIENCE_S", 0.5)
    monkeypatch.setattr(flash, "RESTART_LIMIT_S", 20.0)
    desk.wired.to_host = lambda _sent: b""
    desk.mount()
    assert "No ADS chip answers" in run("flash").stdout


@pytest.mark.parametrize(
    ("tool", "alone", "among_others"),
    [
        (
            "st-flash",
            "--reset|write|firmware.bin|0x08000000",
            f"--serial|{SERIAL}|--reset|write|",
        ),
        (
            "openocd",
            "-f|board/st_nucleo_f4.cfg|-c|program firmware.bin 0x08000000 verify reset exit",
            f"-f|board/st_nucleo_f4.cfg|-c|adapter serial {SERIAL}|-c|program ",
        ),
    ],
)
def test_a_tool_is_told_which_of_several_boards_to_write(desk, tool, alone, among_others):
    log = desk.install(tool)
    run("flash")
    assert log.read_text() == f"{alone}|{IMAGE.decode()}\n"
    desk.usb.append(usb_port("/dev/another", "0123"))
    assert "Choose one with --port" in error_of("flash")
    run("flash", "--port", desk.wired.name)
    assert log.read_text().startswith(among_others)


def test_a_drive_is_not_guessed_among_several_boards(desk):
    drive = desk.mount()
    desk.usb.append(usb_port("/dev/another", "0123"))
    assert "--drive" in error_of("flash", "--port", desk.wired.name)
    run("flash", "--port", desk.wired.name, "--drive", drive)
    assert (drive / "firmware.bin").read_bytes() == IMAGE


def test_nothing_is_written_to_another_kind_of_drive(desk):
    drive = desk.mount("NODE_L476RG", "0765")
    assert "stlink-tools" in error_of("flash")
    assert "not the drive of a Nucleo-F446RE" in error_of("flash", "--drive", drive)
    assert not (drive / "firmware.bin").exists()


def test_a_failing_tool_is_quoted(desk):
    desk.install("st-flash", failure="Failed to connect to target")
    assert "Failed to connect to target" in error_of("flash")


def test_an_answer_from_the_old_firmware_is_no_success(desk):
    desk.takes_images = False
    (desk.mount() / "FAIL.TXT").write_text("The interface firmware FAILED\r\nto reset the target")
    message = error_of("flash")
    assert "has not restarted" in message
    assert "FAILED to reset the target" in message


def test_another_version_is_no_success(desk, monkeypatch):
    desk.mount()
    monkeypatch.setattr(flash, "__version__", "99.0.0")
    assert f"still runs firmware {__version__}" in error_of("flash")


def test_a_board_in_use_is_left_alone(desk):
    drive = desk.mount()
    port = SerialPort(desk.wired.name)
    try:
        assert "another program" in error_of("flash")
    finally:
        port.close()
    assert not (drive / "firmware.bin").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "no board is plugged in"),
        (("--port", "qemu"), "needs no flashing"),
        (("--port", "/dev/adapter"), "not the port of a Nucleo"),
    ],
)
def test_only_a_nucleo_is_flashed(monkeypatch, arguments, message):
    fake_usb(monkeypatch, [usb_port("/dev/adapter", vid=0x0403, pid=0x6001)])
    assert message in error_of("flash", *arguments)


@needs_arm_gcc
def test_the_image_can_be_saved_with_no_board(tmp_path):
    run("flash", "--out", tmp_path / "saved.bin")
    image = (tmp_path / "saved.bin").read_bytes()
    assert image == build_firmware().with_suffix(".bin").read_bytes()
    assert "cannot write" in error_of("flash", "--out", tmp_path / "absent/saved.bin")
    run("flash", "--out", tmp_path / "notes.txt", status=2)
