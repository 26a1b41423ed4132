"""Puts a virtual board at the far end of a real pty or socket, and spoils the line on demand."""

import os
import random
import select
import socket
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress

import pytest
from serial.tools.list_ports_common import ListPortInfo

from fetalbeat.device.ports.virtual import VirtualPort

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pty: Linux or macOS")


class Faults:
    """Spoils a share of the frames that pass, each in one seeded way, and counts them."""

    KINDS = ("byte flipped", "byte dropped", "byte doubled", "frame lost", "frame doubled")

    def __init__(self, seed, share, weights=(1, 1, 1, 1, 1)):
        self.counts = Counter()
        self._random = random.Random(seed)
        self._share = share
        self._weights = weights
        self._unfinished = b""

    def __call__(self, data):
        *frames, self._unfinished = (self._unfinished + data).split(b"\0")
        return b"".join(self._spoil(b"\0%b\0" % frame) for frame in frames if frame)

    def _spoil(self, frame):
        if self._random.random() >= self._share:
            return frame
        (kind,) = self._random.choices(self.KINDS, self._weights)
        self.counts[kind] += 1
        at = self._random.randrange(len(frame))
        before, byte, after = frame[:at], frame[at], frame[at + 1 :]
        return {
            "byte flipped": before + bytes([byte ^ self._random.randrange(1, 256)]) + after,
            "byte dropped": before + after,
            "byte doubled": before + bytes([byte, byte]) + after,
            "frame lost": b"",
            "frame doubled": frame + frame,
        }[kind]


class WiredBoard:
    """A virtual board that runs in a thread, also while it is unplugged. Hold `lock` to touch it.

    `to_board` and `to_host` may change the bytes on their way.
    """

    def __init__(self, electrodes=None, speed=1.0, to_board=bytes, to_host=bytes):
        self.board = VirtualPort(electrodes, speed)
        self.to_board, self.to_host = to_board, to_host
        self.lock = threading.RLock()
        self.name = None
        self._line = None
        self._plug = ExitStack()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self.unplug()

    def plug(self, link=None):
        """Appear on a new pty, and return its name, or that of a `link` to it."""
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        self.name = os.ttyname(slave)
        for end in (master, slave):
            self._plug.callback(os.close, end)
        if link:
            link.symlink_to(self.name)
            self._plug.callback(link.unlink)
            self.name = str(link)
        self.attach(master)
        return self.name

    def attach(self, descriptor):
        os.set_blocking(descriptor, False)
        self._line = descriptor

    def unplug(self):
        with self.lock:
            self._line = None
            self._plug.close()

    def _serve(self):
        while not self._closing.is_set():
            with suppress(OSError):  # unplugged meanwhile
                select.select([] if self._line is None else [self._line], [], [], 0.005)
            with self.lock:
                with suppress(OSError):
                    if self._line is not None:
                        self.board.write(self.to_board(os.read(self._line, 65536)))
                sent = self.to_host(self.board.run())
                with suppress(OSError):  # as on a real line, what nobody takes is lost
                    if self._line is not None:
                        os.write(self._line, sent)


@contextmanager
def board_on_socket():
    """Yield the URL of a virtual board that serves one connection on the loopback."""
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        WiredBoard() as wired,
        ExitStack() as stack,
    ):
        server.settimeout(30)
        accepting = threading.Thread(
            target=lambda: wired.attach(stack.enter_context(server.accept()[0]).fileno())
        )
        accepting.start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        accepting.join()
        wired.unplug()


def usb_port(device, serial_number=None, vid=0x0483, pid=0x374B):
    """A port as pyserial lists it; by default a Nucleo's."""
    port = ListPortInfo(device, skip_link_detection=True)
    port.serial_number, port.vid, port.pid = serial_number, vid, pid
    return port


def fake_usb(monkeypatch, plugged):
    """Make the returned list stand for the computer's serial ports."""
    plugged = list(plugged)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: list(plugged))
    return plugged


class Cable:
    """A port to a virtual board, in the caller's thread. Set its fields to break it."""

    def __init__(self, board, to_host=bytes):
        self.board, self.to_host = board, to_host
        self.pulled = self.mute = False

    def read(self):
        self._check()
        data = self.to_host(self.board.read())
        return b"" if self.mute else data

    def write(self, data):
        self._check()
        if not self.mute:
            self.board.write(data)

    def close(self):
        pass

    def _check(self):
        if self.pulled:
            while self.board.run():
                pass
            raise OSError("Input/output error")


class FakeClock:
    """Time that passes only while the host or the virtual board sleeps."""

    def __init__(self, monkeypatch):
        self.now = 0.0
        for module in ("session", "own_board"):
            monkeypatch.setattr(f"fetalbeat.live.{module}.time", self)
        for module in (
            "device.protocol.link",
            "device.ports.virtual",
            "live.front_end_check",
            "cli.watch",
        ):
            monkeypatch.setattr(f"fetalbeat.{module}.monotonic", self.monotonic)
        monkeypatch.setattr("fetalbeat.device.ports.virtual.sleep", self.sleep)

    def monotonic(self):
        return self.now

    time = monotonic

    def sleep(self, seconds):
        self.now += seconds
