"""Writes an image to a Nucleo's flash memory: by st-flash, by OpenOCD or through its USB drive."""

import os
import re
import shutil
import string
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from fetalbeat.device.protocol.codes import BoardKind
from fetalbeat.errors import DeviceError

TOOL_LIMIT_S = 120

_FLASH_START = "0x08000000"
_MOUNTS = ("media/*", "media/*/*", "run/media/*/*", "mnt/*", "Volumes/*")
# The first four digits of the code in a drive's MBED.HTM, from Mbed's list of platforms.
_MODELS = {"0777": BoardKind.F446, "0740": BoardKind.F411, "0720": BoardKind.F401}
_SUPPORTED = "Nucleo-F446RE, -F411RE or -F401RE"


class Uploader(Protocol):
    @property
    def name(self) -> str: ...

    def upload(self, image: Path) -> None:
        """Write the image and restart the board."""

    def complaint(self) -> str:
        """Return what has been said against the image since, or nothing."""


@dataclass(frozen=True)
class Tool:
    """A program that talks to the ST-LINK, and verifies what it wrote."""

    name: str
    serial_number: str | None
    """Of the ST-LINK; needed only among several."""

    def upload(self, image: Path) -> None:
        try:
            # The bare file name needs no quoting in OpenOCD's Tcl.
            outcome = subprocess.run(
                [shutil.which(self.name) or self.name, *self._arguments(image.name)],
                cwd=image.parent,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                timeout=TOOL_LIMIT_S,
            )
        except subprocess.TimeoutExpired as error:
            raise self._failure(f"it did not end within {TOOL_LIMIT_S} s") from error
        except OSError as error:
            raise self._failure(str(error)) from error
        if outcome.returncode != 0:
            raise self._failure("\n".join(outcome.stdout.strip().splitlines()[-4:]))

    def complaint(self) -> str:
        return ""

    def _arguments(self, image: str) -> list[str]:
        serial = self.serial_number
        if self.name == "st-flash":
            choice = ["--serial", serial] if serial else []
            return [*choice, "--reset", "write", image, _FLASH_START]
        choice = ["-c", f"adapter serial {serial}"] if serial else []
        program = f"program {image} {_FLASH_START} verify reset exit"
        return ["-f", "board/st_nucleo_f4.cfg", *choice, "-c", program]

    def _failure(self, cause: str) -> DeviceError:
        return DeviceError(
            f"{self.name} could not write to the board:\n{cause}\nClose any debugger, plug the"
            " board in again and retry, or copy to its USB drive instead with --drive."
        )


@dataclass(frozen=True)
class Drive:
    """The USB drive of an ST-LINK, which programs the board with any image copied to it."""

    folder: Path

    @property
    def name(self) -> str:
        return f"the drive {self.folder}"

    @property
    def model(self) -> BoardKind | None:
        """None for any other folder, and for a board that the firmware does not fit."""
        code = re.search(r"code=(\d{4})", self._text("MBED.HTM"))
        return _MODELS.get(code[1]) if code else None

    def upload(self, image: Path) -> None:
        try:
            with (self.folder / image.name).open("wb") as copy:
                copy.write(image.read_bytes())
                copy.flush()
                os.fsync(copy.fileno())  # else the system may hold it back for half a minute
        except OSError as error:
            raise DeviceError(
                f"cannot write to {self.name}: {error.strerror}. Plug the board in again, which"
                " also empties the drive, and retry."
            ) from error

    def complaint(self) -> str:
        return " ".join(self._text("FAIL.TXT").split())

    def _text(self, name: str) -> str:
        for spelling in (name, name.lower()):
            try:
                with (self.folder / spelling).open(encoding="ascii", errors="replace") as file:
                    return file.read(4096)
            except OSError:
                continue
        return ""


def mount_points() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:\\") for letter in string.ascii_uppercase[2:]]
    return [folder for pattern in _MOUNTS for folder in Path("/").glob(pattern)]


def choose_uploader(serial_number: str | None, drive: Path | None) -> Uploader:
    """Take the drive given, else a tool on the PATH, else the board's own drive.

    Give the ST-LINK's serial number if several are plugged in.
    """
    if drive is not None:
        if Drive(drive).model is None:
            raise DeviceError(
                f"{drive} is not the drive of a {_SUPPORTED}. Name the one that appears when the"
                " board is plugged in, such as NODE_F446RE; it holds a file MBED.HTM."
            )
        return Drive(drive)
    for name in ("st-flash", "openocd"):
        if shutil.which(name):
            return Tool(name, serial_number)
    drives = [found for found in map(Drive, mount_points()) if found.model]
    if len(drives) == 1 and serial_number is None:
        return drives[0]
    cause = (
        "several boards are plugged in, and their drives cannot be told apart"
        if drives
        else f"no drive of a {_SUPPORTED} is mounted"
    )
    raise DeviceError(
        f"cannot upload: {cause}. Mount the board's drive and name it with --drive, or install"
        " st-flash (Debian, Ubuntu: `apt-get install stlink-tools`; macOS: `brew install stlink`)."
    )
