"""What the host says when a board misbehaves."""

import numpy as np
import pytest

from fetalbeat.device.board import Board
from fetalbeat.device.ports.virtual import VirtualPort
from fetalbeat.device.protocol.codes import REPLY, ResetCause, Type
from fetalbeat.device.protocol.framing import FrameParser, encode_frame
from fetalbeat.device.protocol.messages import FrontSettings
from fetalbeat.errors import DeviceError
from fetalbeat.feed.settings import choose_settings
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import SAMPLE_MISSING
from tests.support.boards import Cable, FakeClock

FRAMES = np.zeros((200, 4), np.int32)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    return FakeClock(monkeypatch)


def altered(kind, change):
    """A board whose replies to one kind of request have their payload changed."""
    parser = FrameParser()

    def to_host(data):
        return b"".join(
            encode_frame(
                one._replace(payload=change(one.payload)) if one.type == kind | REPLY else one
            )
            for one in parser.feed(data)
        )

    return Board(Cable(VirtualPort(), to_host), "COM3")


@pytest.mark.parametrize("to_host", [lambda _: b"", lambda _: b"Hello from another sketch\r\n\0"])
def test_a_port_that_does_not_answer(clock, to_host):
    cable = Cable(VirtualPort(), lambda data: clock.sleep(0.01) or to_host(data))
    with pytest.raises(DeviceError, match=r"COM3 does not answer.*fetalbeat flash"):
        Board(cable, "COM3").hello()
    assert clock.now < 6


def test_another_protocol_says_to_flash_again():
    with pytest.raises(DeviceError, match=r"version 2 of the protocol.*Flash the board again"):
        altered(Type.HELLO, lambda _: b"\2").hello()


def test_another_firmware_version_is_noted():
    (note,) = altered(Type.HELLO, lambda payload: payload[:1] + b"\x09" + payload[2:]).notes
    assert "has firmware 9." in note


def test_fields_added_to_the_handshake_are_ignored():
    assert altered(Type.HELLO, lambda payload: payload + b"more").notes == []


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        (Type.HELLO, lambda _: b""),
        (Type.HELLO, lambda payload: payload[:12]),
        (Type.BLOCK, lambda _: b""),
        (Type.BLOCK, lambda _: b"\1\7\0\0\0\0"),
        (Type.BLOCK, lambda _: b"\0"),
    ],
)
def test_a_reply_that_breaks_the_protocol(kind, change):
    with pytest.raises(DeviceError, match="Flash the board again"):
        altered(kind, change).replay(choose_settings(4, 0)).process(FRAMES)


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (lambda cable: setattr(cable, "pulled", True), "connection to COM3 broke"),
        (lambda cable: setattr(cable, "mute", True), "stopped answering during the replay"),
        (lambda cable: cable.board.restart(ResetCause.WATCHDOG), r"restarted \(watchdog\)"),
    ],
)
def test_a_mishap_in_a_replay_is_named(mishap, words):
    cable = Cable(VirtualPort())
    engine = Board(cable, "COM3").replay(choose_settings(4, 0))
    engine.process(FRAMES)
    mishap(cable)
    with pytest.raises(DeviceError, match=words):
        engine.process(FRAMES)


def test_an_unplanned_restart_is_noted():
    port = VirtualPort()
    port.restart(ResetCause.FAULT)
    (note,) = Board(port, "COM3").notes
    assert "fault at address 0x" in note


def test_a_board_with_no_front_end_says_so_and_still_replays():
    board = Board(VirtualPort(), "COM3")
    with pytest.raises(DeviceError, match="has no front end"):
        board.start_live(choose_settings(1, 0), FrontSettings((1,)))
    assert len(board.replay(choose_settings(4, 0)).process(FRAMES).readings) == 1


def test_an_input_that_the_front_end_lacks():
    with pytest.raises(DeviceError, match="has inputs 1 to 4"):
        Board(VirtualPort(Simulation().frames), "COM3").start_live(
            choose_settings(1, 0), FrontSettings((5,))
        )


def test_closing_turns_the_front_end_off():
    port = VirtualPort(Simulation().frames)
    with Board(port, "COM3") as board:
        board.start_live(choose_settings(1, 0), FrontSettings((1,)))
        assert board.hello().live_run
    assert Board(port, "COM3").hello().live_run == 0


def test_with_older_firmware_a_long_interval_may_hide_a_beat():
    frames = Simulation().frames(0, 15_000)
    frames[7000:9000] = SAMPLE_MISSING
    board = altered(Type.HELLO, lambda payload: payload[:29])
    output = board.replay(choose_settings(4, 0)).process(frames)
    beats = output.fetal_beats
    assert not board.identity.full_runs
    assert output.after_hidden[:2] == beats[:2]
    assert beats[np.diff(beats).argmax() + 1] in output.after_hidden
    assert len(output.after_hidden) == len(set(output.after_hidden)) < 6
