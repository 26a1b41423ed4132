"""Runs the firmware's ELF in QEMU, with its serial port on a loopback socket."""

import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from time import monotonic

from fetalbeat.device.ports import tether
from fetalbeat.device.protocol.link import READ_WAIT_S
from fetalbeat.errors import DeviceError

PATIENCE_S = 30.0
"""A busy computer can keep an emulator waiting far longer than a board ever takes."""

_PROGRAM = "qemu-system-arm"


def find_qemu() -> str:
    program = shutil.which(_PROGRAM)
    if program is None:
        raise DeviceError(
            f"--port qemu needs {_PROGRAM}, which is not on the PATH. Install it (Debian, Ubuntu:"
            " `apt-get install qemu-system-arm`; macOS: `brew install qemu`; Windows: the"
            " installer from qemu.org), or use --port virtual, which needs no tools."
        )
    return program


def _arguments(elf: Path, tcp_port: int, icount: bool) -> list[str]:
    return [
        *("-M", "netduinoplus2", "-display", "none", "-monitor", "none"),
        *("-chardev", f"socket,id=usart2,host=127.0.0.1,port={tcp_port},nodelay=on"),
        *("-serial", "null", "-serial", "chardev:usart2"),
        *(("-icount", "shift=0") if icount else ()),
        *("-kernel", str(elf)),
    ]


class EmulatorPort:
    """QEMU runs until this is closed or the process ends. With `icount`, ticks are instructions."""

    def __init__(self, elf: Path, *, icount: bool = False) -> None:
        program = find_qemu()
        with ExitStack() as stack, socket.create_server(("127.0.0.1", 0)) as server:
            self._log = stack.enter_context(tempfile.TemporaryFile())
            command = [program, *_arguments(elf, server.getsockname()[1], icount)]
            self._process = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-I", "-S", tether.__file__, *command],
                    stdin=subprocess.PIPE,
                    stdout=self._log,
                    stderr=self._log,
                )
            )
            self._socket = stack.enter_context(self._accept(server))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._resources = stack.pop_all()

    def read(self) -> bytes:
        self._socket.settimeout(READ_WAIT_S)
        try:
            data = self._socket.recv(65536)
        except TimeoutError:
            return b""
        except ConnectionError:
            data = b""
        if not data:
            raise self._failure("stopped")
        return data

    def write(self, data: bytes) -> None:
        self._socket.settimeout(PATIENCE_S)
        try:
            self._socket.sendall(data)
        except ConnectionError as error:
            raise self._failure("stopped") from error

    def close(self) -> None:
        self._resources.close()

    def _accept(self, server: socket.socket) -> socket.socket:
        server.settimeout(READ_WAIT_S)
        deadline = monotonic() + PATIENCE_S
        while self._process.poll() is None and monotonic() < deadline:
            try:
                return server.accept()[0]
            except TimeoutError:
                continue
        raise self._failure("did not start")

    def _failure(self, what: str) -> DeviceError:
        self._log.seek(0)
        said = " ".join(self._log.read(500).decode(errors="replace").split())
        return DeviceError(
            f"QEMU {what}{f' ({said})' if said else ''}. It must be version 6 or later, with the"
            " machine netduinoplus2. Try again, or use --port virtual."
        )
