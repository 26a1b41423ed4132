"""Requests and replies over a line that may damage, drop or double anything."""

import random
from collections import deque
from time import monotonic
from typing import Protocol

from fetalbeat.device.protocol.codes import REPLY, Type
from fetalbeat.device.protocol.framing import FrameParser, Message, encode_frame
from fetalbeat.errors import DeviceError

READ_WAIT_S = 0.01
_FIRST_RESEND_S = 0.25
_LONGEST_RESEND_S = 1.0
_KEPT_SAMPLES = 4096  # messages: over a minute, for a live run that goes on during a request


class Port(Protocol):
    """A line to a board. It raises OSError once it is broken."""

    def read(self) -> bytes:
        """Return what has arrived, after waiting about `READ_WAIT_S` if nothing has."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class NoAnswerError(DeviceError):
    """The port is open, but no board answers."""


class PortLostError(DeviceError):
    """The port is not there, or broke while it was in use."""


class Link:
    def __init__(self, port: Port, name: str) -> None:
        self._port = port
        self._name = name
        self._parser = FrameParser()
        self._unread: deque[Message | None] = deque()
        self._samples: deque[bytes] = deque(maxlen=_KEPT_SAMPLES)
        self._sequence = random.randrange(256)  # so that a reply to an earlier host is not taken
        self._resend_s = _FIRST_RESEND_S

    def request(self, kind: Type, payload: bytes, patience_s: float) -> Message:
        """Send a request until its reply or refusal comes, and return that."""
        if kind is not Type.HELLO:  # a late reply to an earlier handshake is as good as any
            self._sequence = (self._sequence + 1) % 256
        frame = encode_frame(Message(kind, self._sequence, payload))
        deadline = monotonic() + patience_s
        first_try = True
        while (sent_at := monotonic()) < deadline:
            reply = self._try(kind, frame, min(sent_at + self._resend_s, deadline))
            if reply is not None:
                if first_try:  # else it is unknown which copy was answered
                    self._learn(monotonic() - sent_at)
                return reply
            first_try = False
            self._resend_s = min(1.25 * self._resend_s, _LONGEST_RESEND_S)
        raise NoAnswerError(
            f"{self._name} does not answer. Check that it is the board's port (`fetalbeat ports`)"
            " and that the board runs this firmware (`fetalbeat flash`), then press its reset"
            " button."
        )

    def samples(self) -> list[bytes]:
        """Return the payloads of the live run's messages that have come since the last call."""
        self._receive()
        while self._unread:
            self._keep_samples(self._unread.popleft())
        payloads = list(self._samples)
        self._samples.clear()
        return payloads

    def forget_samples(self) -> None:
        """Drop the live messages that came before the last reply."""
        self._samples.clear()

    def _try(self, kind: Type, frame: bytes, deadline: float) -> Message | None:
        """Send a frame, and again at once on any sign of damage, until a reply or the deadline."""
        damaged = True
        while True:
            if damaged:
                self._send(frame)
            damaged = False
            self._receive()
            while self._unread:
                message = self._unread.popleft()
                if message is None or message.type == Type.DAMAGED:
                    damaged = True
                elif message.type not in (kind | REPLY, Type.REFUSED):
                    self._keep_samples(message)
                elif message.sequence == self._sequence:
                    return message
            if monotonic() >= deadline:
                return None

    def _learn(self, round_trip_s: float) -> None:
        """Wait a few round trips: follow a slower line at once, and a faster one gradually."""
        wanted_s = READ_WAIT_S + 3 * round_trip_s
        self._resend_s = min(max(wanted_s, 0.7 * self._resend_s), _LONGEST_RESEND_S)

    def _keep_samples(self, message: Message | None) -> None:
        if message is not None and message.type == Type.SAMPLES:
            self._samples.append(message.payload)

    def _send(self, frame: bytes) -> None:
        try:
            self._port.write(frame)
        except OSError as error:
            raise self._lost(error) from error

    def _receive(self) -> None:
        try:
            self._unread.extend(self._parser.feed(self._port.read()))
        except OSError as error:
            raise self._lost(error) from error

    def _lost(self, error: OSError) -> PortLostError:
        return PortLostError(
            f"the connection to {self._name} broke ({error}). Check the board and its cable, then"
            " try again."
        )
