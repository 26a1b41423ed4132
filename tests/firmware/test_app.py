"""The firmware's app, spoken to frame by frame."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetalbeat.device.ports.serial_port import BAUD
from fetalbeat.device.ports.virtual import VirtualPort
from fetalbeat.device.protocol import messages
from fetalbeat.device.protocol.codes import (
    REPLY,
    BoardKind,
    FrontEnd,
    InputMode,
    Refusal,
    ResetCause,
    Type,
)
from fetalbeat.device.protocol.framing import PAYLOAD_BYTES, FrameParser, Message, encode_frame
from fetalbeat.device.protocol.messages import FrontSettings, Identity
from fetalbeat.feed.settings import choose_settings
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.version import __version__

ROOT = Path(__file__).parents[2]
REPLAY = messages.encode_replay(choose_settings(4, 0), 0, False)
LIVE = messages.encode_live(choose_settings(4, 0), 0, FrontSettings((1, 2, 3, 4)))
QUIET = np.zeros((125, 4), np.int32)


def send(port, data):
    port.write(data)
    return FrameParser().feed(port.run())


def ask(port, kind, sequence=0, payload=b""):
    (reply,) = send(port, encode_frame(Message(kind, sequence, payload)))
    return reply


def block(first_index, frames=QUIET):
    return messages.encode_block(frames, first_index)[1]


def test_both_codecs_give_the_examples_in_the_specification():
    text = (ROOT / "docs/protocol.md").read_text(encoding="utf-8")
    examples = [bytes.fromhex(found) for found in re.findall(r"`(00 [0-9a-f ]+)`", text)]
    meant = [
        *(Message(Type.STOP, 1), Message(Type.STOP | REPLY, 1)),
        *(Message(Type.FLUSH, 2), Message(Type.REFUSED, 2, bytes([Refusal.OUT_OF_TURN]))),
    ]
    assert examples == list(map(encode_frame, meant))
    port = VirtualPort()
    for request, reply in (examples[:2], examples[2:]):
        port.write(request)
        assert port.run() == reply


def test_the_host_has_the_codes_of_the_headers():
    text = "".join((ROOT / "firmware/app" / name).read_text() for name in ("board.h", "protocol.h"))

    def codes(prefix):
        found = re.findall(rf"\bFB_{prefix}_(\w+) = (\w+)", text)
        return {name: int(value, 0) for name, value in found}

    families = {"BOARD": BoardKind, "RESET": ResetCause, "FRONT": FrontEnd, "INPUT": InputMode}
    for prefix, family in families.items():
        assert codes(prefix) == {member.name: member.code for member in family}
    assert codes("MESSAGE") == {"REPLY": REPLY} | {member.name: member for member in Type}
    refusals = codes("REFUSED")
    base = refusals.pop("FRONT_END")
    refusals |= {name: base + code for name, code in codes("START").items() if code}
    assert refusals == {member.name: member for member in Refusal}
    assert f"#define FB_BOARD_BAUD {BAUD}\n" in text


def test_the_handshake_gives_the_version_and_abilities():
    identity = Identity.decode(ask(VirtualPort(), Type.HELLO).payload)
    assert (identity.version, identity.kind) == (__version__, BoardKind.VIRTUAL)
    assert (identity.rate_hz, identity.max_abdominal, identity.max_chest) == (500, 5, 3)
    assert (identity.front_end, identity.live_run) == (FrontEnd.NONE, 0)


@given(st.binary(max_size=1500))
def test_the_board_finds_the_frame_after_any_rubbish(rubbish):
    replies = send(VirtualPort(), rubbish + encode_frame(Message(Type.STOP, 9)))
    assert replies[-1] == Message(Type.STOP | REPLY, 9)
    assert {reply.type for reply in replies[:-1]} <= {Type.DAMAGED}


@pytest.mark.parametrize("fill", [b"\0", b"\xff"])
def test_the_board_reads_every_length_up_to_the_limit(fill):
    port = VirtualPort()
    for length in range(PAYLOAD_BYTES + 3):
        expected = Type.REFUSED if length <= PAYLOAD_BYTES else Type.DAMAGED
        assert ask(port, 0x7F, length % 256, fill * length).type == expected


def test_a_repeated_request_is_served_once():
    port = VirtualPort()
    ask(port, Type.REPLAY, 1, REPLAY)
    first = ask(port, Type.BLOCK, 2, block(0))
    assert len(first.payload) > 1, "it holds a reading"
    assert ask(port, Type.BLOCK, 2, block(0)) == first
    assert ask(port, Type.BLOCK, 3, block(0)).payload == b"\1"


def test_the_board_ignores_an_echo_of_itself():
    port = VirtualPort()
    assert send(port, encode_frame(ask(port, Type.HELLO))) == []
    assert send(port, encode_frame(Message(Type.DAMAGED, 0))) == []


@pytest.mark.parametrize(
    ("kind", "payload", "refusal"),
    [
        (0x55, b"", Refusal.UNKNOWN),
        (Type.REPLAY, REPLAY[:-1], Refusal.MALFORMED),
        (Type.REPLAY, REPLAY + b"\0", Refusal.MALFORMED),
        (Type.REPLAY, b"\6" + REPLAY[1:], Refusal.SETTINGS),
        (Type.BLOCK, block(1), Refusal.OUT_OF_TURN),
        (Type.BLOCK, block(0)[:-5], Refusal.MALFORMED),
        (Type.BLOCK, struct.pack("<IH", 0, 501) + bytes(400), Refusal.MALFORMED),
        (Type.BLOCK, struct.pack("<IH", 0, 1) + bytes([24] * 16), Refusal.MALFORMED),
        (Type.LIVE, LIVE[:-1], Refusal.MALFORMED),
        (Type.LIVE, LIVE, Refusal.NO_FRONT_END),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_bad_request_is_refused_and_the_board_goes_on(kind, payload, refusal):
    port = VirtualPort()
    ask(port, Type.REPLAY, 1, REPLAY)
    assert ask(port, kind, 2, payload) == Message(Type.REFUSED, 2, bytes([refusal]))
    assert ask(port, Type.REPLAY, 3, REPLAY).type == Type.REPLAY | REPLY


def test_a_handshake_leaves_a_live_run_going():
    port = VirtualPort(Simulation().frames, speed=np.inf)
    run = messages.LiveRun.decode(ask(port, Type.LIVE, 1, LIVE).payload)
    assert Identity.decode(ask(port, Type.HELLO, 2).payload).live_run == run.number
    assert {message.type for message in FrameParser().feed(port.read())} == {Type.SAMPLES}
