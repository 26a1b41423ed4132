"""The virtual board: the firmware's app, compiled into the extension, behind a port."""

import secrets
from collections.abc import Callable
from time import monotonic, sleep

import numpy as np

from fetalbeat._native import ffi, lib
from fetalbeat.device.protocol.codes import ResetCause
from fetalbeat.device.protocol.link import READ_WAIT_S
from fetalbeat.stream import INPUT_RATE_HZ, SAMPLE_MISSING, SAMPLE_RAIL, Frames

Electrodes = Callable[[int, int], Frames]
"""Gives the frames from one number to before another, a column an input."""

_CHUNK_FRAMES = 1000  # what the board sends for these fits its buffer


class VirtualPort:
    """The board runs inside `read` and `write`. It samples at `speed` times real time."""

    def __init__(self, electrodes: Electrodes | None = None, speed: float = 1.0) -> None:
        self._electrodes = electrodes
        self._rate_hz = speed * INPUT_RATE_HZ
        self._fetched = 0
        self._chunk = self._fetch()
        self._buffer = ffi.new("uint8_t[]", lib.FB_VIRTUAL_SENT_BYTES)
        self._owed = 0.0
        self._owed_at = monotonic()
        self.restart(ResetCause.POWER)

    def restart(self, cause: ResetCause) -> None:
        board = lib.fb_virtual_create(self._chunk.shape[1], secrets.randbits(32), cause.code)
        if board == ffi.NULL:
            raise MemoryError
        self._board = ffi.gc(board, lib.fb_virtual_destroy)

    def overrun(self, count: int) -> None:
        """Make the board lose the next frames, as it would with a full queue."""
        lib.fb_virtual_overrun(self._board, count)
        while count:
            count -= len(self._take(count))

    def write(self, data: bytes) -> None:
        if not lib.fb_virtual_sampling(self._board):
            self._owed, self._owed_at = 0.0, monotonic()
        lib.fb_virtual_receive(self._board, data, len(data))

    def read(self) -> bytes:
        if not (data := self.run()):
            sleep(READ_WAIT_S)
        return data

    def run(self) -> bytes:
        """Like `read`, with no wait."""
        if not (data := self._sent()):
            self._sample()
        return data or self._sent()

    def close(self) -> None:
        """There is nothing to release but memory, which goes with the object."""

    def _sent(self) -> bytes:
        return bytes(ffi.buffer(self._buffer, lib.fb_virtual_take(self._board, self._buffer)))

    def _sample(self) -> None:
        if not lib.fb_virtual_sampling(self._board):
            return
        now = monotonic()
        if now > self._owed_at:  # infinite speed times no time is not a number
            self._owed += (now - self._owed_at) * self._rate_hz
            self._owed_at = now
        frames = self._take(int(min(self._owed, _CHUNK_FRAMES)))
        self._owed -= len(frames)
        lib.fb_virtual_sample(self._board, ffi.from_buffer("int32_t[]", frames), len(frames))

    def _take(self, most: int) -> Frames:
        if not len(self._chunk):
            self._chunk = self._fetch()
        frames, self._chunk = self._chunk[:most], self._chunk[most:]
        return frames

    def _fetch(self) -> Frames:
        if self._electrodes is None:
            return np.empty((0, 0), np.int32)
        frames = self._electrodes(self._fetched, self._fetched + _CHUNK_FRAMES)
        self._fetched += _CHUNK_FRAMES
        return np.ascontiguousarray(frames.clip(SAMPLE_MISSING, SAMPLE_RAIL), np.int32)
