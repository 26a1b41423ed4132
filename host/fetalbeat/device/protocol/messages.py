"""The payloads of the serial protocol, as `docs/protocol.md` lays them out.

A decoder raises one of `MALFORMED` if its payload breaks the protocol.
"""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np

from fetalbeat.device.protocol.codes import BoardKind, EventKind, FrontEnd, InputMode, ResetCause
from fetalbeat.device.protocol.framing import PAYLOAD_BYTES
from fetalbeat.device.protocol.packing import pack
from fetalbeat.stream import MAX_ABDOMINAL, MAX_CHEST, Frames, Output, Reading, Settings

MALFORMED = (struct.error, IndexError, ValueError)
MAX_INPUTS = MAX_ABDOMINAL + MAX_CHEST

_WRAP = 2**32
_BLOCK = struct.Struct("<IH")
_SAMPLES = struct.Struct("<3I3B")
_EVENT = struct.Struct("<BI")
_READINGS = {
    EventKind.READING: struct.Struct("<3H3B"),
    EventKind.FULL_READING: struct.Struct("<3H4B"),
}
_READING_FIELDS = (
    *("fetal_bpm_x10", "maternal_bpm_x10", "lead_states"),
    *("status", "quality", "rate_class", "uterine_activity"),
)
_OCTET_WEIGHTS = np.array([1, 2**8, 2**16], np.int32)
_SIGN_BIT = 2**23


@dataclass(frozen=True)
class Identity:
    """What a board says of itself in the handshake."""

    version: str
    rate_hz: int
    max_abdominal: int
    max_chest: int
    kind: BoardKind
    clock_hz: int
    boot_id: int
    reset_cause: ResetCause
    fault_address: int
    front_end: FrontEnd
    chip_id: int
    inputs: int
    live_run: int
    """The number of the live run that is going on, or 0."""
    full_runs: bool = False
    """Whether it knows REPLAY_FULL and LIVE_FULL, which firmware 0.1.0 does not."""

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        _, major, minor, patch, rate_hz, abdominal, chest = struct.unpack_from("<4BH2B", payload)
        kind, clock_hz, boot_id, cause, address = struct.unpack_from("<BIIBI", payload, 8)
        front_end, chip_id, inputs, live_run = struct.unpack_from("<3BI", payload, 22)
        return cls(
            version=f"{major}.{minor}.{patch}",
            rate_hz=rate_hz,
            max_abdominal=abdominal,
            max_chest=chest,
            kind=BoardKind.from_code(kind),
            clock_hz=clock_hz,
            boot_id=boot_id,
            reset_cause=ResetCause.from_code(cause),
            fault_address=address,
            front_end=FrontEnd.from_code(front_end),
            chip_id=chip_id,
            inputs=inputs,
            live_run=live_run,
            full_runs=any(payload[29:30]),
        )

    @property
    def reset_reason(self) -> str:
        if self.reset_cause is ResetCause.FAULT:
            return f"fault at address 0x{self.fault_address:08x}"
        return self.reset_cause.value


@dataclass(frozen=True)
class FrontSettings:
    inputs: tuple[int, ...]
    """The input of each lead, counted from 1."""
    gain: int = 0
    """0 for the front end's default."""
    adc: bool = False
    mode: InputMode = InputMode.ELECTRODES


@dataclass(frozen=True)
class LiveRun:
    number: int
    step_uv: float
    """One step of the converter, at the electrodes."""
    test_uv: float
    """The test signal swings this far each way."""
    gain: int

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        number, step_pv, test_nv, gain = struct.unpack_from("<3IH", payload)
        return cls(number, step_pv / 1e6, test_nv / 1e3, gain)


@dataclass(frozen=True)
class Usage:
    flash_bytes: int
    static_bytes: int
    stack_bytes: int
    overruns: int
    bad_frames: int
    serial_errors: int
    ticks: int
    """Spent in the pipeline of a measured replay since it began or was last asked."""
    stage_ticks: tuple[int, ...]
    longest_push: int | None = None
    """None from firmware that does not report it."""

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        flash, static, stack, overruns, bad, errors, ticks, *stages = (
            value for (value,) in struct.iter_unpack("<I", payload)
        )
        return cls(
            flash, static, stack, overruns, bad, errors, ticks, tuple(stages[:4]), *stages[4:5]
        )


@dataclass(frozen=True)
class Clock:
    """Turns the 32-bit indices on the wire into frame numbers that never wrap."""

    near: int
    """A frame number within 49 days of the indices to come."""
    offset: int = 0
    """A frame's number less its index."""

    def frame(self, index: int) -> int:
        return self.near + (index + self.offset - self.near + _WRAP // 2) % _WRAP - _WRAP // 2


@dataclass(frozen=True)
class Samples:
    """A stretch of a live run."""

    start: int
    frames: Frames
    output: Output
    overruns: int
    bad_frames: int
    positive_off: int
    """A bit a lead, the first lowest."""
    negative_off: int

    @classmethod
    def decode(cls, payload: bytes, leads: int, clock: Clock) -> Self:
        index, overruns, bad, positive, negative, count = _SAMPLES.unpack_from(payload)
        end = _SAMPLES.size + 3 * count * leads
        octets = np.frombuffer(payload[_SAMPLES.size : end], np.uint8).reshape(count, leads, 3)
        frames = (octets @ _OCTET_WEIGHTS ^ _SIGN_BIT) - _SIGN_BIT
        output = Output()
        decode_events(payload[end:], leads, clock, output)
        return cls(clock.frame(index), frames, output, overruns, bad, positive, negative)


def decode_events(data: bytes, leads: int, clock: Clock, output: Output) -> None:
    """Add the events at the end of a payload to `output`."""
    position = 0
    while position < len(data):
        code, index = _EVENT.unpack_from(data, position)
        kind, frame = EventKind(code), clock.frame(index)
        position += _EVENT.size
        if layout := _READINGS.get(kind):
            fields = dict(zip(_READING_FIELDS, layout.unpack_from(data, position), strict=False))
            position += layout.size
            output.readings.append(Reading.from_codes(frame, leads, **fields))
        elif kind is EventKind.MATERNAL_BEAT:
            output.maternal_beats.append(frame)
        else:
            output.fetal_beats.append(frame)
            if kind is EventKind.BEAT_AFTER_HIDDEN:
                output.after_hidden.append(frame)


def _run(settings: Settings, first_index: int) -> bytes:
    choices = (settings.canceller.code, settings.detector.code, settings.rule.code)
    return struct.pack("<5BI", settings.abdominal, settings.chest, *choices, first_index % _WRAP)


def encode_replay(settings: Settings, first_index: int, measure: bool) -> bytes:
    return _run(settings, first_index) + bytes([measure])


def encode_live(settings: Settings, first_index: int, front: FrontSettings) -> bytes:
    inputs = bytes(number - 1 for number in front.inputs).ljust(MAX_INPUTS, b"\0")
    choices = struct.pack("<H2B", front.gain, front.adc, front.mode.code)
    return _run(settings, first_index) + choices + inputs


def encode_block(frames: Frames, first_index: int) -> tuple[int, bytes]:
    """Return how many of the first frames fit one block, and that block."""
    count, packed = pack(frames, PAYLOAD_BYTES - _BLOCK.size)
    return count, _BLOCK.pack(first_index % _WRAP, count) + packed
