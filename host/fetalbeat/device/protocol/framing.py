"""Puts a message on the line as CRC-32 and COBS between zero bytes, and takes one off."""

from binascii import crc32
from typing import NamedTuple

from cobs import cobs

MESSAGE_BYTES = 512
_HEADER_BYTES = 2
_CHECKSUM_BYTES = 4
PAYLOAD_BYTES = MESSAGE_BYTES - _HEADER_BYTES - _CHECKSUM_BYTES
_FRAME_BYTES = cobs.max_encoded_length(MESSAGE_BYTES)


class Message(NamedTuple):
    type: int
    sequence: int
    payload: bytes = b""


def _checksum(body: bytes) -> bytes:
    return crc32(body).to_bytes(_CHECKSUM_BYTES, "little")


def encode_frame(message: Message) -> bytes:
    body = bytes([message.type, message.sequence]) + message.payload
    return b"\0%b\0" % cobs.encode(body + _checksum(body))


def _decode_frame(frame: bytes) -> Message | None:
    try:
        whole = cobs.decode(frame)
    except cobs.DecodeError:
        return None
    body, checksum = whole[:-_CHECKSUM_BYTES], whole[-_CHECKSUM_BYTES:]
    if len(body) < _HEADER_BYTES or len(whole) > MESSAGE_BYTES or checksum != _checksum(body):
        return None
    return Message(body[0], body[1], body[_HEADER_BYTES:])


class FrameParser:
    """Finds the frames in a stream of bytes, wherever it starts and however it is cut."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Message | None]:
        """Return the messages that these bytes complete, with None for each damaged one."""
        *frames, rest = (self._unfinished + data).split(b"\0")
        self._unfinished = rest[: _FRAME_BYTES + 1]  # enough to know that it is too long
        return [_decode_frame(frame) for frame in frames if frame]
