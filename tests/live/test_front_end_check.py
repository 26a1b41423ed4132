import numpy as np
import pytest

from fetalbeat.device.board import Board
from fetalbeat.device.ports.virtual import VirtualPort
from fetalbeat.device.protocol.messages import FrontSettings, LiveRun
from fetalbeat.errors import DeviceError
from fetalbeat.live.front_end_check import check_front_end, judge
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.boards import FakeClock

RUN = LiveRun(number=1, step_uv=0.024, test_uv=1000, gain=12)
SQUARE = np.where(np.arange(1000) // 256 % 2, -1000.0, 1000.0)
NOISE = np.random.default_rng(1).standard_normal(1000)


def test_the_virtual_front_end_passes(monkeypatch):
    FakeClock(monkeypatch)
    board = Board(VirtualPort(Simulation().frames), "virtual")
    check = check_front_end(board, FrontSettings((4, 1), gain=12))
    assert check.passed
    assert [one.input for one in check.inputs] == [4, 1]
    for one in check.inputs:
        assert (one.gain, one.noise_uv) == pytest.approx((12, 0.5), abs=0.05)


def test_a_front_end_that_sends_nothing_is_no_hang(monkeypatch):
    FakeClock(monkeypatch)
    with pytest.raises(DeviceError, match="stopped sending samples"):
        check_front_end(Board(VirtualPort(Simulation().frames, 0), "COM3"), FrontSettings((1,)))


@pytest.mark.parametrize(
    ("test_uv", "shorted_uv", "faults"),
    [
        (SQUARE + 300, NOISE + 300, ()),
        (SQUARE * 8 / 12, NOISE, ("wrong gain",)),
        (SQUARE, 5 * NOISE, ("noisy",)),
        (0 * SQUARE, 0 * NOISE, ("wrong gain", "stuck")),
        (np.where(np.arange(1000) % 10, SQUARE, np.nan), NOISE, ("10% of samples lost",)),
        (SQUARE, NOISE * np.nan, ("100% of samples lost",)),
    ],
)
def test_each_fault_is_named(test_uv, shorted_uv, faults):
    assert judge(1, RUN, test_uv, shorted_uv).faults == faults
