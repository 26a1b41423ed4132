"""Builds the firmware, puts it on a board, and checks by handshake that it runs."""

import time
from collections.abc import Callable
from pathlib import Path

from fetalbeat.device.board import Board
from fetalbeat.device.connect import QEMU, VIRTUAL, reopener
from fetalbeat.device.firmware.build import build_firmware
from fetalbeat.device.firmware.upload import Uploader, choose_uploader
from fetalbeat.device.ports import usb
from fetalbeat.device.protocol.messages import Identity
from fetalbeat.errors import DeviceError
from fetalbeat.version import __version__

RESTART_LIMIT_S = 20.0
"""An ST-LINK's drive takes the image first, and programs the board afterwards."""
HELLO_PATIENCE_S = 1.5
"""A board that has just started waits a second for its front end."""

_RETRY_S = 0.2


def flash(port: str | None, drive: Path | None, say: Callable[[str], None]) -> Identity:
    """Flash the board on `port`, by default the only one, and return its new handshake."""
    target = _find_target(port)
    alone = sum(other.is_board for other in usb.list_usb_ports()) == 1
    uploader = choose_uploader(None if alone else target.serial_number, drive)
    reopen = reopener(target.device)
    with reopen() as board:  # a busy or forbidden port shows now, before the board is changed
        old_boot_id = _boot_id(board)
    say(f"Building firmware {__version__}")
    image = build_firmware().with_suffix(".bin")
    say(f"Writing {image.stat().st_size:,} bytes to {target.device} through {uploader.name}")
    uploader.upload(image)
    return _await_restart(reopen, old_boot_id, uploader)


def _find_target(port: str | None) -> usb.PortInfo:
    if port is None:
        return usb.find_board()
    if port in (QEMU, VIRTUAL):
        raise DeviceError(
            f"{port} needs no flashing: it always runs this version's firmware. Try"
            f" `fetalbeat replay RECORD --port {port}`."
        )
    target = usb.find_port(port)
    if target is None or not target.is_board:
        raise DeviceError(
            f"{port} is not the port of a Nucleo's ST-LINK. `fetalbeat ports` lists the boards."
            " For another programmer, save the image with --out."
        )
    return target


def _boot_id(board: Board) -> int | None:
    """None for a board that is blank, or runs something else."""
    try:
        return board.hello(HELLO_PATIENCE_S).boot_id
    except DeviceError:
        return None


def _await_restart(
    reopen: Callable[[], Board], old_boot_id: int | None, uploader: Uploader
) -> Identity:
    deadline = time.monotonic() + RESTART_LIMIT_S
    while True:
        try:
            with reopen() as board:
                identity = board.hello(HELLO_PATIENCE_S)
        except DeviceError:
            trouble = "does not answer as this firmware does"
        else:
            if identity.version != __version__:
                trouble = f"still runs firmware {identity.version}"
            elif identity.boot_id == old_boot_id:
                trouble = "has not restarted"
            else:
                return identity
        if time.monotonic() >= deadline:
            complaint = uploader.complaint()
            said = f' The drive says: "{complaint}"' if complaint else ""
            raise DeviceError(
                f"the image went to {uploader.name}, but the board {trouble}.{said} Check that it"
                " is a Nucleo-F446RE, -F411RE or -F401RE with both CN2 jumpers fitted, plug it in"
                " again, and retry."
            )
        time.sleep(_RETRY_S)
