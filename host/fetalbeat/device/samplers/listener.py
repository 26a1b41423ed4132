"""Keeps a sampler open in a thread, and notes when its samples arrive.

Opening can take many seconds, and times of arrival must not depend on a slow caller.
"""

import threading
import time
from collections import deque
from typing import NamedTuple

from fetalbeat.device.protocol.link import NoAnswerError
from fetalbeat.device.samplers.sampler import Batch, Sampler
from fetalbeat.errors import DeviceError

PATIENCE_S = 6.0
"""Opening a port restarts many Arduinos, and a radio may come back. After this long, reopen."""

_POLL_S = 0.01
_RETRY_S = 0.5
_KEPT = 6000  # at least a minute; what a caller leaves for longer becomes a gap


class Arrival(NamedTuple):
    batch: Batch
    at_s: float
    """By the wall clock, which runs on while the computer sleeps."""
    run: int
    """Rises each time that the sampler is opened."""


class Listener:
    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self._arrivals: deque[Arrival] = deque(maxlen=_KEPT)
        self._trouble: Exception | None = None
        self._run = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_open, daemon=True)
        self._thread.start()

    def check(self) -> bool:
        """Tell whether samples wait. If none do and the cause is known, raise it."""
        trouble = self._trouble
        if trouble and not self._arrivals:
            raise trouble.with_traceback(None)
        return bool(self._arrivals)

    def take(self, wait_s: float) -> list[Arrival]:
        """Return what has arrived, after a wait that lets some gather."""
        self._closing.wait(wait_s)
        return [self._arrivals.popleft() for _ in range(self.check() and len(self._arrivals))]

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _keep_open(self) -> None:
        while not self._closing.is_set():
            try:
                self._sampler.open()
                self._run += 1
                self._listen()
            except Exception as error:  # the caller's thread raises it
                self._trouble = error
                if not isinstance(error, DeviceError):
                    return
            finally:
                self._sampler.close()
            self._closing.wait(_RETRY_S)

    def _listen(self) -> None:
        heard_at = time.monotonic()
        while not self._closing.wait(_POLL_S):
            if batch := self._sampler.read():
                self._trouble, heard_at = None, time.monotonic()
                self._arrivals.append(Arrival(batch, time.time(), self._run))
            elif time.monotonic() - heard_at > PATIENCE_S:
                raise NoAnswerError(self._sampler.silence())
