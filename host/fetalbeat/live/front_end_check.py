"""Tries a front end with nobody attached, by its own test signal and with its inputs shorted."""

from dataclasses import dataclass, replace
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from fetalbeat.device.board import PATIENCE_S, Board
from fetalbeat.device.protocol.codes import InputMode
from fetalbeat.device.protocol.messages import FrontSettings, LiveRun
from fetalbeat.errors import DeviceError
from fetalbeat.feed.settings import choose_settings
from fetalbeat.live.timeline import Timeline
from fetalbeat.stream import INPUT_RATE_HZ, MAX_ABDOMINAL

GAIN_TOLERANCE = 0.05
"""Room for the test signal's own error. The nearest other gain setting is 25% away."""
NOISE_LIMIT_UV = 3.0
"""Root mean square. More would hide a fetal beat of 10 uV."""
MOST_LOST = 0.01

_SETTLE_FRAMES = INPUT_RATE_HZ // 10
_FRAMES = 2 * INPUT_RATE_HZ  # two periods of the test signal


@dataclass(frozen=True)
class InputCheck:
    input: int
    gain: float | None
    """As measured. Like the noise, None if no sample arrived."""
    noise_uv: float | None
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Check:
    gain: int
    """The one that was set."""
    inputs: tuple[InputCheck, ...]

    @property
    def passed(self) -> bool:
        return not any(one.faults for one in self.inputs)


def check_front_end(board: Board, front: FrontSettings) -> Check:
    run, test_uv = _measure(board, replace(front, mode=InputMode.TEST_SIGNAL))
    _, shorted_uv = _measure(board, replace(front, mode=InputMode.SHORTED))
    columns = zip(front.inputs, test_uv.T, shorted_uv.T, strict=True)
    return Check(run.gain, tuple(judge(number, run, *signals) for number, *signals in columns))


def judge(
    number: int, run: LiveRun, test_uv: NDArray[np.float64], shorted_uv: NDArray[np.float64]
) -> InputCheck:
    """Judge one input by its samples, which are NaN where they were lost."""
    lost = max(np.isnan(test_uv).mean(), np.isnan(shorted_uv).mean())
    faults = [f"{lost:.0%} of samples lost"] if lost > MOST_LOST else []
    if lost == 1:
        return InputCheck(number, None, None, tuple(faults))
    # A square wave spends half its time at each level, so these are the middles of the two.
    low, high = np.nanpercentile(test_uv, [25, 75])
    ratio = float(high - low) / (2 * run.test_uv)
    noise_uv = float(np.nanstd(shorted_uv))
    if abs(ratio - 1) > GAIN_TOLERANCE:
        faults.append("wrong gain")
    if noise_uv > NOISE_LIMIT_UV:
        faults.append("noisy")
    if np.nanmin(shorted_uv) == np.nanmax(shorted_uv):
        faults.append("stuck")
    return InputCheck(number, ratio * run.gain, noise_uv, tuple(faults))


def _measure(board: Board, front: FrontSettings) -> tuple[LiveRun, NDArray[np.float64]]:
    leads = len(front.inputs)
    abdominal = min(leads, MAX_ABDOMINAL)
    run = board.start_live(choose_settings(abdominal, leads - abdominal), front)
    timeline = Timeline(board.name, leads)
    pieces = []
    heard_at = monotonic()
    while timeline.clock.near < _SETTLE_FRAMES + _FRAMES:
        for samples in board.samples(leads, timeline.clock):
            pieces += [update.microvolts for update in timeline.add(samples)]
            heard_at = monotonic()
        if monotonic() - heard_at > PATIENCE_S:
            raise DeviceError(
                f"the board on {board.name} stopped sending samples. Check its cable, and the"
                " front end's power and wiring against docs/hardware.md."
            )
    return run, np.concatenate(pieces)[_SETTLE_FRAMES:][:_FRAMES]
