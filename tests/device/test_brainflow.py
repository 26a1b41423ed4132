"""BrainFlow's own driver, against a Cyton played on a pty. No test opens a board on a network."""

import gc
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from fetalbeat import open_board
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.device.samplers.brainflow import BrainFlowSampler, connection
from fetalbeat.errors import DeviceError
from fetalbeat.live.update import LinkState
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.boards import needs_pty
from tests.support.cli import error_of
from tests.support.samplers import Cyton, Played
from tests.support.sessions import Seen

MICROVOLTS = Simulation().frames(0, 60 * 500)[::2, :3] / 20


@needs_pty
def test_a_cyton_gives_true_microvolts_in_true_places_despite_lost_packets(tmp_path):
    def lost(number):
        return number % 1000 == 500 or 2100 <= number % 3000 < 2130

    with (
        Cyton(MICROVOLTS, tmp_path / "tty", speed=5, lost=lost) as cyton,
        open_board(cyton.name, board="CYTON_BOARD") as session,
    ):
        with pytest.raises(DeviceError, match="another program is using it"):
            SerialPort(cyton.name)
        seen = Seen(session)
        seen.until_s(13)
        assert seen.until_rate().reading.fetal_bpm == pytest.approx(140, abs=12)
        session.stop()
        seen.updates += session
    assert session.lead_names == ("Abdomen_1", "Abdomen_2", "Abdomen_3")
    samples = np.concatenate([update.microvolts for update in seen.updates])[::2]
    first = np.abs(MICROVOLTS - samples[0]).sum(axis=1).argmin()
    numbers = np.arange(first, first + len(samples))
    came = ~np.array([lost(number) for number in numbers])
    assert np.abs(samples - MICROVOLTS[numbers])[came].max() < 0.1
    assert np.array_equal(np.isnan(samples[:, 0]), ~came & (numbers % 1000 != 500))
    seen.assert_unbroken()
    seen.assert_equal_to_host()


@needs_pty
def test_a_pulled_dongle_clears_the_reading_and_is_found_again(tmp_path):
    with (
        Cyton(MICROVOLTS, tmp_path / "tty") as cyton,
        open_board(cyton.name, board="cyton") as live,
    ):
        seen = Seen(live)
        seen.until(lambda update: update.reading)
        cyton.unplug()
        assert seen.until(lambda update: update.link is LinkState.UNPLUGGED).reading is None
        cyton.plug()
        seen.until(lambda update: update.gap)
        seen.until(lambda update: len(update.frames) and not update.gap)
    assert seen.gaps == {"unplugged"}
    seen.assert_unbroken()


@needs_pty
def test_a_missing_busy_or_silent_dongle_names_the_cause(tmp_path):
    live = "live", "--board=cyton", "--port", tmp_path / "tty"
    assert "no such port" in error_of(*live)
    with Played(lambda _: b"", 1, tmp_path / "tty") as dongle:
        other = SerialPort(dongle.name)
        assert "another program is using it" in error_of(*live)
        other.close()
        assert "no cyton answers" in error_of(*live)


@needs_pty
def test_a_failed_try_does_not_end_a_later_session(tmp_path):
    sampler = BrainFlowSampler("cyton", str(tmp_path / "tty"))
    with Cyton(MICROVOLTS, tmp_path / "tty") as cyton:
        cyton.answer = lambda _: b"Failure: Communications timeout$$$"
        with pytest.raises(DeviceError, match="no cyton answers") as failure:
            sampler.open()
        sampler.close()
        del cyton.answer
        sampler.open()
        del failure
        gc.collect()
        while not (batch := sampler.read()):
            time.sleep(0.01)
        sampler.close()
    assert batch.rows.shape[1] == 8


@needs_pty
def test_a_daisy_has_two_packets_a_sample(tmp_path):
    sent = []

    def lost(number):
        """It joins at the second packet of a pair."""
        if number % 1000 not in range(700, 740) and (sent or number % 2):
            sent.append(number)
        return number not in sent[-1:]

    with (
        Cyton(MICROVOLTS, tmp_path / "tty", speed=5, lost=lost) as cyton,
        open_board(cyton.name, board="cyton-daisy", abdominal=[1, 9]) as session,
    ):
        seen = Seen(session)
        seen.until_s(9)
    edges = np.flatnonzero(np.diff(seen.lost, prepend=False))
    assert {stop - start for start, stop in zip(edges[::2], edges[1::2], strict=False)} == {20 * 4}


def test_a_ganglion_is_asked_for_its_firmware():
    sampler = BrainFlowSampler("ganglion-native", None)
    asked = []

    class Shim:
        def __init__(self, _number, parameters):
            asked.append(parameters.other_info)

        def prepare_session(self, *_):
            pass

        release_session = start_stream = prepare_session

    sampler._library = SimpleNamespace(**vars(sampler._library) | {"BoardShim": Shim})
    sampler.open()
    assert asked == ["fw:auto"]


def test_an_unknown_board_gets_the_nearest_name_and_the_list():
    message = error_of("live", "--board", "cytom")
    assert "Did you mean cyton?" in message
    assert "ganglion" in message
    assert "streaming" not in message


def test_without_the_extra_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    assert "pip install brainflow" in error_of("live", "--board", "cyton")


def test_a_port_may_be_an_address():
    assert connection("cyton", "COM3") == {"serial_port": "COM3"}
    assert connection("ganglion-native", "C4:00:11:22:33:4f") == {
        "mac_address": "C4:00:11:22:33:4f"
    }
    assert connection("cyton-wifi", "192.0.2.1:77") == {"ip_address": "192.0.2.1", "ip_port": 77}
