"""The compiled firmware against a model of the STM32's timer, ADC and DMA."""

import numpy as np
import pytest

from fetalbeat.device.protocol.codes import InputMode
from fetalbeat.errors import DeviceError
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL
from tests.support.nucleo.ads import AdsChip
from tests.support.nucleo.board import Nucleo
from tests.support.nucleo.host import UV_PER_COUNT, Live
from tests.support.tools import needs_arm_gcc

pytestmark = needs_arm_gcc

GAIN = 1009  # a prime, so that no count falls on a tie
VOLTS_PER_CODE = 3.3 / 4096
CODES = np.arange(50)[:, None] * 3 + np.arange(6) * 600 - 1600
VOLTS = 1.65 + CODES * VOLTS_PER_CODE
COUNTS = np.rint(CODES * VOLTS_PER_CODE * 1e6 / GAIN / UV_PER_COUNT)


@pytest.mark.parametrize("has_pll", [True, False])
@pytest.mark.parametrize("inputs", [(1,), (4, 2, 5), (1, 2, 3, 4, 5, 6)])
def test_each_pin_arrives_at_500_hz_in_the_order_asked(inputs, has_pll):
    live = Live(Nucleo(volts=VOLTS, has_pll=has_pll), inputs, adc=True, gain=GAIN)
    assert live.nucleo.tim3.period_s == pytest.approx(1 / 500, rel=1e-9)
    assert live.scale.step_uv == pytest.approx(VOLTS_PER_CODE * 1e6 / GAIN, abs=1e-6)
    assert np.array_equal(live.finish(0.12), COUNTS[:, np.subtract(inputs, 1)])


def test_an_amplifier_at_either_supply_reads_as_the_rail():
    live = Live(Nucleo(volts=np.array([[0.0], [1.65], [3.3]])), adc=True, gain=GAIN)
    assert list(live.finish(0.02)[:, 0]) == [-SAMPLE_RAIL, 0, SAMPLE_RAIL]


@pytest.mark.parametrize("frame", [30, 31])
def test_an_overrun_costs_one_frame_and_swaps_no_leads(frame):
    nucleo = Nucleo(volts=VOLTS)
    nucleo.adc.overrun_in = frame
    live = Live(nucleo, (1, 2, 3), adc=True, gain=GAIN)
    expected = COUNTS[:, :3].copy()
    expected[frame] = SAMPLE_MISSING
    assert np.array_equal(live.finish(0.12), expected)
    assert live.messages[-1].overruns == 1


def test_sampling_goes_on_after_a_dma_error():
    live = Live(Nucleo(volts=VOLTS), (1, 2, 3), adc=True, gain=GAIN)
    live.nucleo.dma.fail()
    assert np.array_equal(live.finish(0.12)[-10:], COUNTS[-10:, :3])


def test_the_converters_take_turns_on_one_board():
    chip = AdsChip("ADS1298", np.full((5, 1), 100.0))
    nucleo = Nucleo(chip, VOLTS)
    for inputs in ((1, 2, 3), (6, 1)):
        Live(nucleo)
        live = Live(nucleo, inputs, adc=True, gain=GAIN)
        assert not chip.drives_electrodes
        assert np.array_equal(live.finish(0.12), COUNTS[:, np.subtract(inputs, 1)])
        assert nucleo.flash.ACR & 1 << 8, "prefetch is on again"
    assert list(Live(nucleo).finish(0.03)[:, 0] * UV_PER_COUNT) == [100.0] * 5


@pytest.mark.parametrize(
    ("inputs", "front", "message"),
    [
        ((7,), {"gain": GAIN}, "lacks one of those inputs"),
        ((1,), {}, "the gain of the amplifier"),
        ((1,), {"gain": GAIN, "mode": InputMode.SHORTED}, "no test signal"),
    ],
)
def test_what_the_adc_cannot_do_is_refused(inputs, front, message):
    with pytest.raises(DeviceError, match=message):
        Live(Nucleo(volts=VOLTS), inputs, adc=True, **front)


def test_a_converter_that_never_finishes_is_reported():
    with pytest.raises(DeviceError, match="sends no samples"):
        Live(Nucleo(), adc=True, gain=GAIN)
