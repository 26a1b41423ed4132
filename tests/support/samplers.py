"""Other makers' boards, played at the far end of a pty or straight into a session."""

import os
import select
import threading
import time
from contextlib import ExitStack, suppress

import numpy as np

from fetalbeat.device.samplers.listener import Arrival
from fetalbeat.device.samplers.sampler import Batch
from fetalbeat.live.hosted.source import HostedSource
from fetalbeat.live.session import LiveSession
from fetalbeat.live.source import Methods
from tests.support.sessions import Seen

CYTON_STEP_UV = 4.5e6 / 24 / (2**23 - 1)


class Played:
    """Sends `packet(n)` for sample n at `rate_hz`. Its clock runs on while it is unplugged."""

    streaming = True

    def __init__(self, packet, rate_hz, link):
        self.packet, self.rate_hz, self.name = packet, rate_hz, str(link)
        self._link, self._line = link, None
        self._lock = threading.Lock()
        self._plug = ExitStack()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self.plug()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self.unplug()

    def plug(self):
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        self._link.symlink_to(os.ttyname(slave))
        for end in (master, slave):
            self._plug.callback(os.close, end)
        self._plug.callback(self._link.unlink)
        self._line = master

    def unplug(self):
        with self._lock:
            self._line = None
            self._plug.close()

    def answer(self, command):
        return b""

    def _serve(self):
        began_at, sent = time.monotonic(), 0
        while not self._closing.wait(0.01):
            due = int((time.monotonic() - began_at) * self.rate_hz)
            with self._lock, suppress(OSError):  # as on a real line, what nobody takes is lost
                if self._line is not None:
                    if select.select([self._line], [], [], 0)[0]:
                        os.write(self._line, b"".join(map(self.answer, os.read(self._line, 99))))
                    if self.streaming:
                        os.write(self._line, b"".join(map(self.packet, range(sent, due))))
            sent = due


class Cyton(Played):
    """Plays rows of up to eight inputs in microvolts; the other inputs are railed."""

    streaming = False

    def __init__(self, microvolts, link, speed=1, lost=lambda number: False):
        super().__init__(self._packet, 250 * speed, link)
        codes = np.full((len(microvolts), 8), -(2**23), ">i4")
        codes[:, : microvolts.shape[1]] = np.rint(microvolts / CYTON_STEP_UV)
        self._samples = codes.view(np.uint8).reshape(-1, 8, 4)[:, :, 1:]
        self._lost = lost

    def answer(self, command):
        self.streaming = {"b": True, "s": False, "v": False}.get(chr(command), self.streaming)
        return b"OpenBCI V3 8-16 channel\n$$$" if chr(command) in "vd" else b""

    def _packet(self, number):
        samples = self._samples[number % len(self._samples)].tobytes()
        return b"" if self._lost(number) else b"\xa0%c%b%b\xc0" % (number % 256, samples, bytes(6))


def arrivals(rows, rate_hz, kept=None, counter=None, delay_s=lambda at_s: 0):
    """What USB makes of rows taken at `rate_hz`: seeded bursts, each a little late."""
    random = np.random.default_rng(1)
    numbers = np.arange(len(rows)) if kept is None else np.flatnonzero(kept)
    latest_s = 0
    for burst in np.split(numbers, np.flatnonzero(np.diff(numbers / rate_hz // 0.032)) + 1):
        at_s = (burst[-1] + 1) / rate_hz
        latest_s = max(latest_s, at_s + random.exponential(0.004) + delay_s(at_s))
        packets = counter and burst * counter.step % counter.modulus
        yield Arrival(Batch(rows[burst], packets), 1e9 + latest_s, 1)


def hosted(
    monkeypatch, coming, rate_hz, counter=None, unit=None, abdominal=None, chest=None, adc=None
):
    """A session on these arrivals, with no waiting. It stops after the last."""

    class Sampler:
        name = port = "played"

    class Listener:
        def __init__(self, _):
            pass

        def take(self, _):
            if (arrival := next(coming, None)) is None:
                session.stop()
            return [arrival] if arrival else []

        def close(self):
            pass

    Sampler.rate_hz, Sampler.counter, Sampler.unit = rate_hz, counter, unit
    monkeypatch.setattr("fetalbeat.live.hosted.source.Listener", Listener)
    session = LiveSession(HostedSource(Sampler(), abdominal, chest, Methods(), adc))
    seen = Seen(session)
    seen.updates += session
    return seen
