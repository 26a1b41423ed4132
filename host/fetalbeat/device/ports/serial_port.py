"""Opens a serial port for ourselves alone, or says why it cannot be opened."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import sleep

import serial

from fetalbeat.device.ports.usb import callout_name
from fetalbeat.device.protocol.link import READ_WAIT_S, PortLostError
from fetalbeat.errors import DeviceError

if sys.platform != "win32":
    import fcntl
    import grp
    import termios

BAUD = 460800
_READ_BYTES = 65536
_WRITE_WAIT_S = 1.0  # the longest frame takes 12 ms
# On macOS an ST-LINK can lock up, until it is plugged in again, on a write of over 384 bytes.
_MACOS_WRITE_BYTES = 192
_MISSING = (errno.ENOENT, errno.ENODEV, errno.ENXIO)
_LIST_THEM = "`fetalbeat ports` lists the boards."


class SerialPort:
    """A serial port, or anything else that pyserial has a URL for."""

    def __init__(self, name: str, baud: int = BAUD) -> None:
        device = callout_name(name)
        try:
            self._serial = serial.serial_for_url(
                device, baud, timeout=READ_WAIT_S, do_not_open=True
            )
            self._serial.exclusive = True
            if not name.lower().startswith("rfc2217://"):  # which refuses a limit
                self._serial.write_timeout = _WRITE_WAIT_S
            self._serial.open()
            if hasattr(self._serial, "set_buffer_size"):  # Windows keeps only 0.3 s of eight leads
                self._serial.set_buffer_size(rx_size=_READ_BYTES)
        except Exception as error:  # pyserial lets errors of termios and of URL parsing through
            kind = PortLostError if _error_number(error) in _MISSING else DeviceError
            raise kind(f"cannot open {name}: {_explain(name, error)}") from error
        self._bar_others(True)

    def read(self) -> bytes:
        data = bytearray(self._serial.read(1))
        # Some URL handlers only say whether a byte is waiting, not how many are.
        while data and len(data) < _READ_BYTES and (waiting := self._serial.in_waiting):
            data += self._serial.read(waiting)
        return bytes(data)

    def write(self, data: bytes) -> None:
        with suppress(serial.SerialTimeoutException):  # as with any lost frame, no reply comes
            while sys.platform == "darwin" and len(data) > _MACOS_WRITE_BYTES:
                self._serial.write(data[:_MACOS_WRITE_BYTES])
                data = data[_MACOS_WRITE_BYTES:]
                sleep(10 * _MACOS_WRITE_BYTES / self._serial.baudrate)  # or the driver joins them
            self._serial.write(data)

    def close(self) -> None:
        self._bar_others(False)
        self._serial.close()

    def _bar_others(self, barred: bool) -> None:
        with suppress(OSError):  # not every port has a descriptor
            _bar_others(self._serial.fileno(), barred)


@contextmanager
def reserved(name: str) -> Iterator[None]:
    """Keep other programs off a port that a library has opened. Windows does that by itself."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            with suppress(OSError):
                line = os.open(callout_name(name), os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
                stack.callback(os.close, line)
                fcntl.flock(line, fcntl.LOCK_EX | fcntl.LOCK_NB)
                _bar_others(line, True)
                stack.callback(_bar_others, line, False)
        yield


def _bar_others(line: int, barred: bool) -> None:
    """Outside Windows, pyserial's lock stops only the programs that ask for it too."""
    if sys.platform != "win32":
        with suppress(OSError):
            fcntl.ioctl(line, termios.TIOCEXCL if barred else termios.TIOCNXCL)


def _explain(name: str, error: Exception) -> str:
    if "://" in name:
        return (
            f"{error.__context__ or error}. Check the URL, such as socket://localhost:4000, and"
            " that its server is running."
        )
    code = _error_number(error)
    if code in _MISSING:
        return f"there is no such port. Check the board's cable; {_LIST_THEM}"
    if code in (errno.EBUSY, errno.EAGAIN):
        return (
            "another program is using it, such as a serial terminal or another fetalbeat. Close"
            " that, then try again. On Linux, ModemManager may hold a new port for half a minute."
        )
    if code in (errno.EACCES, errno.EPERM):
        return f"permission denied. {_how_to_get_access(Path(name))}"
    if code == errno.EISDIR or f"({errno.ENOTTY}, " in str(error):
        return f"it is not a serial port. {_LIST_THEM}"
    return f"{error}. Check that it is the board's port; {_LIST_THEM}"


def _error_number(error: Exception) -> int | None:
    """On Windows pyserial gives the cause only as text, and a busy port as a forbidden one."""
    for text, code in (("FileNotFoundError(", errno.ENOENT), ("PermissionError(", errno.EBUSY)):
        if text in str(error):
            return code
    return error.errno if isinstance(error, OSError) else None


def _how_to_get_access(port: Path) -> str:
    if sys.platform != "win32":
        with suppress(OSError, KeyError):
            group = grp.getgrgid(port.stat().st_gid)
            if group.gr_gid not in (0, os.getgid(), *os.getgroups()):
                return (
                    f'The port belongs to the group "{group.gr_name}" and you are not in it. Join'
                    " that group, then log in again."
                )
    return "Have your account given read and write access to it; on Linux, by a udev rule."
