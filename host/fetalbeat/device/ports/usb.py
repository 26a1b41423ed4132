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
# A chip's identity only hints at the board: many other devices have the same adapters.
_SUGGESTED = {
    (0x0403, 0x6015): "cyton",  # the FT231X of OpenBCI's dongle
    (0x2458, 0x0001): "ganglion",  # the BLED112 dongle
    **dict.fromkeys([(0x0403, 0x6001), (0x10C4, 0xEA60), (_ST_VENDOR, 0x5740)], "lines"),
}
# Arduino (twice), WCH's CH340 and its kin, Espressif, Raspberry Pi, Adafruit, Teensy, Seeed.
_SKETCH_VENDORS = (0x2341, 0x2A03, 0x1A86, 0x303A, 0x2E8A, 0x239A, 0x16C0, 0x2886)


@dataclass(frozen=True)
class PortInfo:
    device: str
    description: str
    serial_number: str | None
    is_board: bool
    """True for an ST-LINK, which every Nucleo has."""
    board: str | None = None
    """The name to try with `--board`."""


def list_usb_ports() -> list[PortInfo]:
    """Return the serial ports on USB, without opening any."""
    found = []
    for port in sorted(list_ports.comports()):
        if port.vid is not None:
            st_link = _ST_LINKS.get(port.pid or 0) if port.vid == _ST_VENDOR else None
            description = st_link or port.description
            sketch = "lines" if port.vid in _SKETCH_VENDORS else None
            board = "fetalbeat" if st_link else _SUGGESTED.get((port.vid, port.pid or 0), sketch)
            found.append(
                PortInfo(port.device, description, port.serial_number, bool(st_link), board)
            )
    return found


def find_board() -> PortInfo:
    """Return the one board that is plugged in."""
    ports = list_usb_ports()
    if not (boards := [port for port in ports if port.is_board]):
        hints = "".join(f" {suggestion(port)}" for port in ports if port.board)
        raise DeviceError(f"no board is plugged in. {HOW_TO_CONNECT}{hints}")
    return _only(boards)


def find_suggested(board: str) -> PortInfo:
    """Return the one port that looks like this kind of board's."""
    if not (ports := [port for port in list_usb_ports() if board.partition("-")[0] == port.board]):
        raise DeviceError(
            f"no port looks like that of --board {board}. Plug it in, or name its port with --port;"
            " `fetalbeat ports` lists them."
        )
    return _only(ports)


def suggestion(port: PortInfo) -> str:
    """Say how to try a port that may be another maker's board."""
    command = f"fetalbeat live --board {port.board} --port {port.device}"
    if port.board == "lines":
        return (
            f"If {port.device} runs a sketch that prints samples: `{command} --rate 500`. With our"
            f" sketch Protocol: `fetalbeat live --port {port.device}`."
        )
    return f"If {port.device} is a {port.board}'s dongle: `{command}`."


def _only(boards: list[PortInfo]) -> PortInfo:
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
