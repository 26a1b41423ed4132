"""Protocol 1 is a promise, both ways: to the release's host, and to the release's board.

`protocol_1.txt` is the line between the two in release 8233a64, and is never recorded again.
`protocol_1_full.txt` is the same for the full runs that release 0423599 added.
`>` went to the board and `<` came from it. Which beats a board finds is not promised.
"""

import struct
from pathlib import Path

import numpy as np
import pytest

from fetalbeat.device.board import Board
from fetalbeat.device.ports.virtual import VirtualPort
from fetalbeat.device.protocol.framing import FrameParser, Message, encode_frame
from fetalbeat.device.protocol.messages import Clock, FrontSettings
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.stream import Settings

HELLO, REPLAY, BLOCK, FLUSH, LIVE, STOP, USAGE, REPLAY_FULL, LIVE_FULL = range(1, 10)
REPLY, SAMPLES, DAMAGED, REFUSED = 0x80, 0xF0, 0xF1, 0xF2
FETAL_BEAT, MATERNAL_BEAT, READING, AFTER_HIDDEN, FULL_READING = range(5)
STATUSES = ("ok", "searching", "no signal", "lead off", "noisy", "same as mother")
REPLAYED, LIVE_FRAMES = 10_000, 1000


def electrodes(start, stop):
    """Two leads of spikes at 80 and 132 bpm in noise, with samples lost and at a rail."""
    index = np.arange(start, stop)
    mother, fetus = (
        np.maximum(0, width - abs(index % period - 100)) for width, period in ((16, 375), (5, 227))
    )
    frames = np.column_stack([600 * mother + 100 * fetus, -400 * mother + 200 * fetus])
    frames += (index[:, None] ** 2 * [7919, 104729] >> 4) % 61
    frames[index // 10 == 990] = -(2**23), 2**23 - 1
    return frames.astype(np.int32)


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "full"])
def full(request):
    return request.param


@pytest.fixture(scope="module")
def exchange(full):
    """Each request as bytes and as a message, with the messages that followed it."""
    turns = []
    for line in (
        Path(__file__).with_name(f"protocol_1{'_full' * full}.txt").read_text().splitlines()
    ):
        data = bytes.fromhex(line[2:])
        (message,) = FrameParser().feed(data)
        if line[0] == ">":
            turns.append((data, message, []))
        else:
            assert encode_frame(message) == data
            turns[-1][2].append(message)
    return turns


def events_in(data, full):
    """Each event's kind, index and reading. It fails on what the release's host cannot decode."""
    while data:
        kind, index = struct.unpack_from("<BI", data)
        kinds = (AFTER_HIDDEN, FULL_READING) if full else (READING,)
        assert kind in (FETAL_BEAT, MATERNAL_BEAT, *kinds)
        layout = {READING: "<3H3B", FULL_READING: "<3H4B"}.get(kind, "")
        reading = struct.unpack_from(layout, data, 5)
        assert not reading or (reading[3] < 6 and reading[4] <= 100 and reading[5] < 4)
        yield kind, index, reading
        data = data[5 + struct.calcsize(layout) :]


def replayed(messages, full):
    payloads = [each.payload for each in messages if each.type - REPLY in (BLOCK, FLUSH)]
    return [event for payload in payloads for event in events_in(payload[1:], full)]


def assert_same_events(events, full, *outputs):
    lists = {"fetal_beats": (FETAL_BEAT, AFTER_HIDDEN), "maternal_beats": (MATERNAL_BEAT,)}
    if full:
        lists["after_hidden"] = (AFTER_HIDDEN,)
        assert [each.uterine_activity for output in outputs for each in output.readings] == [
            fields[6] if fields[6] <= 100 else None for *_, fields in events if fields
        ]
    for name, kinds in lists.items():
        beats = [beat for output in outputs for beat in getattr(output, name)]
        assert [index for found, index, _ in events if found in kinds] == beats
    readings = [reading for output in outputs for reading in output.readings]
    assert readings
    assert [
        (each.t_s, each.fetal_bpm, each.maternal_bpm, each.status, each.quality)
        for each in readings
    ] == [
        (
            index / 500,
            None if fields[3] else fields[0] / 10,
            fields[1] / 10 or None,
            STATUSES[fields[3]],
            fields[4],
        )
        for _, index, fields in events
        if fields
    ]


def streamed(messages, full):
    """The bytes of a live run's first frames, of one lead, and the indices of their readings."""
    octets, readings = b"", []
    for payload in (each.payload for each in messages if each.type == SAMPLES):
        *head, count = struct.unpack_from("<3I3B", payload)
        assert head == [len(octets) // 3, 0, 0, 0, 0]
        octets += payload[15 : 15 + 3 * count]
        events = events_in(payload[15 + 3 * count :], full)
        readings += [at for _, at, fields in events if fields and at <= LIVE_FRAMES]
    return octets[: 3 * LIVE_FRAMES], readings


def lasting_part(message, length):
    """A reply without what may differ: versions, counts, events, and fields added at the end."""
    payload = message.payload
    return {
        HELLO: payload[:1]
        + payload[4:13]
        + payload[17:25]
        + payload[29:length]
        + bytes([len(payload) >= length]),
        LIVE: payload[:length],
        LIVE_FULL: payload[:length],
        FLUSH: payload[:1],
        USAGE: (len(payload) >= length, len(payload) % 4),  # both releases skip further words
    }.get(message.type - REPLY, payload)


def until_done(port, request):
    """The replies to a block, asked for again as the release's host does while they do not fit."""
    replies, sequence = [], request.sequence
    while not replies or replies[-1].payload[0] == 0:
        port.write(encode_frame(Message(request.type, sequence, request.payload)))
        replies += FrameParser().feed(port.run())
        assert (replies[-1].type, replies[-1].sequence) == (request.type + REPLY, sequence)
        sequence = (sequence + 100) % 256
    return replies


def test_the_board_answers_the_released_host(exchange, full):
    port, heard = VirtualPort(electrodes, speed=np.inf), []
    for data, request, recorded in exchange:
        # How often a block is asked for depends on the beats that are found.
        if recorded[0].type == BLOCK + REPLY:
            heard += until_done(port, request) if recorded[0].payload[0] else []
            continue
        port.write(data)
        answers = FrameParser().feed(port.run())
        if any(each.type == SAMPLES for each in recorded[1:]):
            answers += FrameParser().feed(port.run())
        heard += answers
        (ours,), (theirs,) = (
            [each for each in side if each.type != SAMPLES] for side in (answers, recorded)
        )
        assert (ours.type, ours.sequence) == (theirs.type, theirs.sequence)
        assert lasting_part(ours, len(theirs.payload)) == lasting_part(theirs, len(theirs.payload))
    assert streamed(heard, full) == streamed(
        [each for *_, replies in exchange for each in replies], full
    )
    pipeline = Pipeline(Settings(2))
    assert_same_events(
        replayed(heard, full), full, pipeline.process(electrodes(0, REPLAYED)), pipeline.flush()
    )


class ReleasedBoard:
    """Plays the recorded board. Like it, it refuses a request of a type that it does not know."""

    def __init__(self, exchange, full):
        self._last_type = LIVE_FULL if full else USAGE
        self._turns = [
            (request, replies)
            for _, request, replies in exchange
            if request and replies[-1].type != REFUSED
        ]
        self._sent = b""

    def write(self, data):
        (request,) = FrameParser().feed(data)
        replies = [Message(REFUSED, 0, b"\1")]
        if request.type <= self._last_type:
            expected, replies = self._turns.pop(0)
            assert (request.type, request.payload) == (expected.type, expected.payload)
        for reply in replies:
            self._sent += encode_frame(reply._replace(sequence=request.sequence))

    def read(self):
        sent, self._sent = self._sent, b""
        return sent


def test_the_host_drives_the_released_board(exchange, full):
    recorded = [each for *_, replies in exchange for each in replies]
    board = Board(ReleasedBoard(exchange, full), "the recording")
    identity = board.hello()
    assert (identity.rate_hz, identity.max_abdominal, identity.max_chest) == (500, 5, 3)
    engine = board.replay(Settings(2))
    assert_same_events(
        replayed(recorded, full), full, engine.process(electrodes(0, REPLAYED)), engine.flush()
    )
    assert len(board.usage().stage_ticks) == 4
    assert board.start_live(Settings(1), FrontSettings((2,))).step_uv == 0.05
    stretches = board.samples(1, Clock(0))
    board.stop()
    stretches += board.samples(1, Clock(0))
    frames = np.vstack([each.frames for each in stretches])
    assert np.array_equal(frames, electrodes(0, LIVE_FRAMES)[:, 1:])
