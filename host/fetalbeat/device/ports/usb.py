"""Finds boards by their USB identity."""

import os
import re
import sys
from dataclasses import dataclass

from serial.tools import list_ports

from fetalbeat.device.protocol.link import PortLostError
from fetalbeat.errors import DeviceError

HOW_TO_CONNECT = (
    "Connect a Nucleo by its ST-LINK socket, with a USB cable that carries data, or name another"
    " port with --port. `fetalbeat demo` needs no board."
)

_ST_VENDOR = 0x0483
_ST_LINKS = {
    **dict.fromkeys((0x374B, 0x3752), "ST-LINK/V2-1"),
    **dict.fromkeys((0x374E, 0x374F, 0x3753, 0x3754, 0x3757), "STLINK-V3"),
}


@dataclass(frozen=True)
class PortInfo:
    device: str
    description: str
    serial_number: str | None
    is_board: bool
    """True for an ST-LINK, which every Nucleo has."""


def list_usb_ports() -> list[PortInfo]:
    """Return the serial ports on USB, without opening any."""
    found = []
    for port in sorted(list_ports.comports()):
        if port.vid is not None:
            st_link = _ST_LINKS.get(port.pid or 0) if port.vid == _ST_VENDOR else None
            description = st_link or port.description
            found.append(PortInfo(port.device, description, port.serial_number, bool(st_link)))
    return found


def find_board() -> PortInfo:
    """Return the one board that is plugged in."""
    boards = [port for port in list_usb_ports() if port.is_board]
    if not boards:
        raise DeviceError(f"no board is plugged in. {HOW_TO_CONNECT}")
    if len(boards) > 1:
        names = ", ".join(board.device for board in boards)
        raise DeviceError(f"{len(boards)} boards are plugged in: {names}. Choose one with --port.")
    return boards[0]


def callout_name(name: str) -> str:
    """macOS has two names for each port. Only `cu` is listed, and opens with no carrier."""
    return re.sub(r"^/dev/tty\.", "/dev/cu.", name) if sys.platform == "darwin" else name


def find_port(name: str) -> PortInfo | None:
    """Return the USB port that has this name, or that a link of this name points to."""
    path = callout_name(os.path.realpath(name))
    for port in list_usb_ports():
        if port.device == path or os.path.normcase(port.device) == os.path.normcase(name):
            return port
    return None


def current_name(earlier: PortInfo) -> str:
    """Return the name of a port that was unplugged and may have come back under another.

    Its serial number decides, since another board may have taken the old name.
    """
    if not earlier.serial_number:
        return earlier.device
    names = [
        port.device for port in list_usb_ports() if port.serial_number == earlier.serial_number
    ]
    if not names:
        raise PortLostError(f"the board that was on {earlier.device} is unplugged. Plug it in.")
    return earlier.device if earlier.device in names else names[0]
