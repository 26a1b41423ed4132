"""Opens a board by the name that `--port` takes."""

from collections.abc import Callable
from contextlib import ExitStack

from fetalbeat.device.board import Board
from fetalbeat.device.firmware.build import build_firmware
from fetalbeat.device.ports import emulator, usb
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.device.ports.virtual import VirtualPort

VIRTUAL = "virtual"
QEMU = "qemu"


def _open(port: str, icount: bool) -> Board:
    if port == VIRTUAL:
        return Board(VirtualPort(), port)
    if port == QEMU:
        emulator.find_qemu()  # before the wait for a build
        line = emulator.EmulatorPort(build_firmware(), icount=icount)
        return Board(line, port, emulator.PATIENCE_S)
    return Board(SerialPort(port), port)


def connect(port: str | None, *, icount: bool = False) -> Board:
    """Open a serial port, a pyserial URL, "qemu" or "virtual", and shake hands.

    None is the one board that is plugged in. With `icount`, QEMU's ticks are instructions.
    """
    with ExitStack() as stack:
        name = usb.find_board().device if port is None else port
        board = stack.enter_context(_open(name, icount))
        board.hello()
        stack.pop_all()
    return board


def reopener(port: str) -> Callable[[], Board]:
    """Return what opens the board now on `port` again later, under any name, with no handshake."""
    known = usb.find_port(port)
    return lambda: _open(usb.current_name(known) if known else port, icount=False)
