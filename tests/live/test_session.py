"""A live session keeps true time, and shows no stale rate, whatever happens to the link."""

import gc
import sys
from dataclasses import replace

import numpy as np
import pytest

from evaluation.performance import soak
from fetalbeat.device.board import Board
from fetalbeat.device.ports.virtual import VirtualPort
from fetalbeat.device.protocol.codes import ResetCause
from fetalbeat.device.protocol.messages import FrontSettings
from fetalbeat.errors import DeviceError, SettingsError
from fetalbeat.feed.settings import choose_settings
from fetalbeat.live.opening import open_board
from fetalbeat.live.own_board import OwnBoard
from fetalbeat.live.session import LiveSession
from fetalbeat.live.update import LinkState
from fetalbeat.simulation.pregnancy import Loose, Simulation
from tests.support import sessions
from tests.support.boards import Cable, FakeClock, Faults, WiredBoard, fake_usb, needs_pty, usb_port

SIMULATION = Simulation()
SETTINGS = choose_settings(4, 0)


class Seen(sessions.Seen):
    def assert_true_time(self):
        """Each sample that arrived is in the place at which it was taken."""
        self.assert_unbroken()
        kept = ~self.lost
        assert np.array_equal(self.frames[kept], SIMULATION.frames(0, len(kept))[kept])


@pytest.fixture
def clock(monkeypatch):
    return FakeClock(monkeypatch)


@pytest.fixture
def cable(clock):
    return Cable(VirtualPort(SIMULATION.frames))


def start(cable, first_index=0):
    def board():
        return Board(cable, "COM3")

    return Seen(
        LiveSession(OwnBoard(board(), board, SETTINGS, FrontSettings((1, 2, 3, 4)), first_index))
    )


@pytest.mark.parametrize("first_index", [0, 2**32 - 5000], ids=["from zero", "across the wrap"])
def test_live_equals_the_hosts_pipeline_to_the_last_beat(cable, first_index):
    seen = start(cable, first_index)
    seen.until_s(20)
    seen.session.stop()
    seen.updates += seen.session
    seen.assert_true_time()
    assert not seen.lost.any()
    seen.assert_equal_to_host()
    assert seen.all("readings")[-1].fetal_bpm == pytest.approx(140, abs=5)


def test_eight_leads_and_bursts_of_beats_fit_the_messages(clock):
    with open_board(
        "virtual", simulation=Simulation(abdominal=5, chest=3, fetal_bpm=190)
    ) as session:
        seen = Seen(session)
        seen.until_s(20)
        session.stop()
        seen.updates += session
    seen.assert_equal_to_host()


def test_an_overrun_is_a_counted_gap_of_its_true_length(cable):
    seen = start(cable)
    seen.until_s(2)
    cable.board.overrun(333)
    seen.until_s(4)
    seen.assert_true_time()
    assert seen.lost.sum() == 333
    assert seen.notes == ["The board lost 333 samples of each lead to an overrun."]


@pytest.mark.parametrize("fault", ["pulled", "mute"])
def test_an_outage_clears_the_rate_and_leaves_a_gap_of_its_true_length(clock, cable, fault):
    seen = start(cable)
    seen.until_rate()
    setattr(cable, fault, True)
    broke_at = clock.now
    update = seen.until(lambda update: update.reading is None)
    assert clock.now - broke_at < 1.1
    assert update.link is {"pulled": LinkState.UNPLUGGED, "mute": LinkState.SILENT}[fault]
    assert set(update.electrodes) == {"missing"}
    down = len(seen.updates)
    seen.until(lambda _: clock.now > broke_at + 30)
    assert all(update.reading is None for update in seen.updates[down:])
    setattr(cable, fault, False)
    seen.until_rate()
    seen.assert_true_time()
    assert seen.lost.sum() / 500 == pytest.approx(30, abs=0.5)
    assert (seen.gaps, seen.notes) == ({update.link.value}, [])


def test_the_hosts_clock_does_not_time_a_gap_that_the_board_saw(clock, cable):
    seen = start(cable)
    seen.until_s(1)
    cable.mute = True
    seen.until(lambda _: clock.now > 4)
    clock.time = lambda: clock.now + 3600
    cable.mute = False
    seen.until_s(6)
    seen.assert_true_time()
    assert seen.lost.sum() / 500 == pytest.approx(3, abs=0.5)


def test_after_a_restart_the_hosts_clock_times_the_gap(clock, cable):
    seen = start(cable)
    seen.until_rate()
    cable.pulled = True
    broke_at = clock.now
    cable.board.restart(ResetCause.WATCHDOG)
    seen.until(lambda _: clock.now > broke_at + 7)
    cable.pulled = False
    update = seen.until_rate()
    seen.assert_unbroken()
    assert update.start / 500 == pytest.approx(clock.now, abs=0.25)
    assert seen.lost.sum() / 500 == pytest.approx(7, abs=0.5)
    assert (seen.gaps, seen.notes) == ({"board restarted"}, ["The board restarted: watchdog."])
    assert np.all(np.diff(seen.all("fetal_beats")) > 0)


def test_a_front_end_that_stalls_is_started_again(clock, cable, monkeypatch):
    seen = start(cable)
    seen.until_s(2)
    with monkeypatch.context() as patch:
        patch.setattr(cable.board, "_sample", lambda: None)
        seen.until(lambda _: clock.now > 10)
    assert seen.until_rate().link is LinkState.STREAMING
    assert seen.notes == ["The board had stopped sampling, and starts again."]
    seen.assert_unbroken()


def test_a_board_that_comes_back_without_its_front_end_says_so_once(clock, cable):
    seen = start(cable)
    seen.until_s(1)
    whole, cable.board = cable.board, VirtualPort()
    seen.until(lambda _: clock.now > 10)
    assert sum("has no front end" in note for note in seen.notes) == 1
    whole.restart(ResetCause.POWER)
    cable.board = whole
    assert seen.until_rate().reading.fetal_bpm == pytest.approx(140, abs=5)


def test_a_port_that_is_dead_without_an_error_is_opened_again(clock, cable):
    fresh = Cable(cable.board)
    front = FrontSettings((1, 2, 3, 4))
    seen = Seen(
        LiveSession(OwnBoard(Board(cable, "COM3"), lambda: Board(fresh, "COM3"), SETTINGS, front))
    )
    seen.until_s(1)
    cable.mute = True
    seen.until_s(8)
    seen.assert_true_time()
    assert (seen.gaps, seen.notes) == ({"board silent"}, [])


def test_a_port_that_comes_back_busy_says_so_once(clock, cable):
    def busy():
        raise DeviceError("another program is using it")

    seen = Seen(
        LiveSession(OwnBoard(Board(cable, "COM3"), busy, SETTINGS, FrontSettings((1, 2, 3, 4))))
    )
    cable.pulled = True
    assert seen.until(lambda _: clock.now > 5).link is LinkState.UNPLUGGED
    assert seen.notes == ["Cannot go on yet: another program is using it"]


@pytest.mark.parametrize(("jump_s", "gap_s"), [(10**9, 60), (-(10**9), 0)])
def test_a_host_clock_set_to_another_date_makes_a_bounded_gap(
    clock, cable, monkeypatch, jump_s, gap_s
):
    monkeypatch.setattr("fetalbeat.live.timeline.LONGEST_GAP_S", 60)
    seen = start(cable)
    seen.until_s(1)
    cable.board.restart(ResetCause.POWER)
    clock.time = lambda: clock.now + jump_s
    seen.until_rate()
    seen.assert_unbroken()
    assert seen.lost.sum() / 500 == pytest.approx(gap_s, abs=0.25)


def test_a_long_run_across_the_wrap_neither_drifts_nor_gathers_objects():
    medians_ms, blocks = [], []
    for stretch in soak.stretches(4, 150):
        errors_ms, found = stretch.errors_ms()
        assert found > 0.9
        medians_ms.append(np.median(errors_ms))
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert np.ptp(medians_ms) < 2
    assert blocks[-1] - blocks[1] < 500, "there were 1200 readings and 7000 updates between them"


def test_a_slow_caller_is_no_outage(clock, cable):
    seen = start(cable)
    for _ in range(5):
        seen.until_s(clock.now + 1)
        clock.sleep(3)
    assert {update.link for update in seen.updates} == {LinkState.STREAMING}


def test_a_loose_electrode_is_named(clock):
    simulation = replace(SIMULATION, loose=(Loose(2, 1, 9),))
    with open_board("virtual", simulation=simulation) as session:
        assert Seen(session).until_s(3).electrodes == ("ok", "+ off", "ok", "ok")


def test_the_host_chooses_the_inputs_and_gets_microvolts(clock):
    simulation = Simulation(abdominal=5, chest=3)
    choices = {"abdominal": [5, 2], "chest": [7], "gain": 12}
    with open_board("virtual", simulation=simulation, **choices) as session:
        update = next(session)
    assert (session.lead_names, session.gain) == (("Abdomen_5", "Abdomen_2", "Chest_7"), 12)
    truth = simulation.samples(0, len(update.frames))[:, [4, 1, 6]]
    assert update.microvolts == pytest.approx(truth, abs=0.03)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"abdominal": [0]}, "`abdominal` takes"),
        ({"abdominal": []}, "`abdominal` takes"),
        ({"abdominal": range(1, 7)}, "`abdominal` takes"),
        ({"chest": ["Thorax"]}, "`chest` takes"),
        ({"abdominal": [1], "chest": [1]}, "twice"),
        ({"gain": 0}, "`gain` takes"),
        ({"adc": True}, "Give `gain`"),
        ({"canceller": "reference"}, "`chest`"),
        ({"speed": float("nan")}, "speed"),
    ],
)
def test_bad_choices_are_refused(choices, words):
    with pytest.raises(SettingsError, match=words):
        open_board("virtual", **choices)


@needs_pty
def test_a_refused_start_releases_the_port():
    with WiredBoard() as wired:
        wired.plug()
        for _ in range(2):
            with pytest.raises(DeviceError, match="has no front end"):
                open_board(wired.name)


@needs_pty
def test_faults_on_a_pty_become_gaps_of_their_true_length():
    faults = Faults(seed=3, share=0.3)
    with (
        WiredBoard(SIMULATION.frames, 40, to_host=faults) as wired,
        open_board(wired.plug()) as session,
    ):
        seen = Seen(session)
        seen.until_s(60)
    seen.assert_true_time()
    assert faults.counts.total() > 300
    assert 0.1 < seen.lost.mean() < 0.9


@needs_pty
def test_a_board_is_followed_to_a_new_port(monkeypatch):
    with WiredBoard(SIMULATION.frames, 5) as wired, WiredBoard() as other:
        plugged = fake_usb(monkeypatch, [usb_port(wired.plug(), "066EFF")])
        with open_board() as session:
            seen = Seen(session)
            seen.until_s(1)
            plugged.clear()
            wired.unplug()
            seen.until(lambda update: update.link is LinkState.UNPLUGGED)
            plugged.append(usb_port(other.plug(), "ANOTHER"))
            seen.updates += [next(session), next(session)]
            plugged.append(usb_port(wired.plug(), "066EFF"))
            seen.until(lambda update: len(update.frames) and not update.gap)
    seen.assert_true_time()
    assert "unplugged" in seen.gaps
    assert seen.notes == [f"The board is now on {wired.name}."]
