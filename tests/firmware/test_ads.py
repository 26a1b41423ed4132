"""The compiled firmware against a model of each ADS chip."""

import numpy as np
import pytest

from fetalbeat.analysis.analyze import analyze
from fetalbeat.device.protocol.codes import FrontEnd, InputMode
from fetalbeat.device.protocol.messages import FrontSettings
from fetalbeat.errors import DeviceError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.read import read_record
from fetalbeat.live.front_end_check import check_front_end
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL
from tests.support.nucleo import ads
from tests.support.nucleo.ads import AdsChip
from tests.support.nucleo.board import Nucleo
from tests.support.nucleo.host import UV_PER_COUNT, Live, open_link, ramps
from tests.support.tools import needs_arm_gcc

pytestmark = needs_arm_gcc

FAMILIES = ["ADS1298", "ADS1299"]


def lost(frames):
    return list(np.flatnonzero(frames[:, 0] == SAMPLE_MISSING))


def test_a_real_recording_as_spi_frames_gives_the_beats_of_analyze(data):
    record = read_record(data / "cinc2013/a03", duration_s=14)
    feed = Feed(record)
    counts = feed.frames(0, feed.length)
    live = Live(Nucleo(AdsChip("ADS1294", counts * UV_PER_COUNT, pace=1.004)), (1, 2, 3, 4))
    assert np.array_equal(live.finish(14.1), counts)

    expected = analyze(record)
    outputs = [message.output for message in live.messages]
    for heart in ("fetal_beats", "maternal_beats"):
        beats = [beat for output in outputs for beat in getattr(output, heart)]
        times_s = [feed.signal_time_s(beat) for beat in beats if beat >= feed.delay]
        assert len(times_s) > 10
        assert times_s == getattr(expected, heart + "_s")
    assert [reading for output in outputs for reading in output.readings] == expected.readings


@pytest.mark.parametrize("name", ads.CHIPS)
def test_each_chip_is_named_and_gives_every_input_in_the_order_asked(name):
    counts = ramps(30, 8)
    chip = AdsChip(name, counts * UV_PER_COUNT)
    inputs = tuple(range(chip.inputs, 0, -1))
    live = Live(Nucleo(chip), inputs)
    assert live.board.identity.front_end == name.removesuffix("R")
    assert chip.rate_hz == 500
    assert chip.drives_electrodes
    assert np.array_equal(live.finish(0.1), counts[:, np.subtract(inputs, 1)])
    assert not chip.drives_electrodes


@pytest.mark.parametrize(("name", "reference_uv"), [("ADS1298", 2.4e6), ("ADS1299", 4.5e6)])
def test_every_gain_gives_true_microvolts_and_its_own_step(name, reference_uv):
    microvolts = np.array([[-150_000.0], [-12.3], [0.0], [45.6], [150_000.0]])
    chip = AdsChip(name, microvolts)
    nucleo = Nucleo(chip)
    for gain in chip.family.gains:
        live = Live(nucleo, gain=gain)
        step_uv = reference_uv / gain / ads.TOP_CODE
        assert (live.scale.gain, live.scale.step_uv) == (gain, pytest.approx(step_uv, abs=1e-6))
        error_uv = live.finish(0.03) * UV_PER_COUNT - microvolts
        assert np.abs(error_uv).max() <= (step_uv + UV_PER_COUNT) / 2


@pytest.mark.parametrize("gain", [0, 1])
def test_a_clipped_input_reads_as_the_rail_at_any_gain(gain):
    chip = AdsChip("ADS1298", np.array([[5e5], [-5e5], [3e6], [-3e6]]))
    frames = Live(Nucleo(chip), gain=gain).finish(0.03)
    assert list(frames[:, 0]) == [SAMPLE_RAIL, -SAMPLE_RAIL] * 2


@pytest.mark.parametrize("name", FAMILIES)
def test_only_the_inputs_in_use_are_powered_sensed_and_fed_to_the_bias_drive(name):
    chip = AdsChip(name)
    Live(Nucleo(chip), (2, 7))
    assert chip.registers[ads.BIAS_SENSP : ads.LOFF_SENSN + 1] == [0b0100_0010] * 4
    assert chip.registers[ads.CONFIG3] & 0x0C == 0x0C
    powered = [number for number in range(1, 9) if chip.registers[ads.CH1SET + number - 1] < 0x80]
    assert powered == [2, 7]


@pytest.mark.parametrize("name", FAMILIES)
def test_each_loose_electrode_is_named_by_its_lead(name):
    chip = AdsChip(name)
    chip.positive_off, chip.negative_off = 0b1000_0001, 0b0000_0100  # input 1 is not in use
    live = Live(Nucleo(chip), (3, 5, 8))
    assert list(live.finish(0.03)[-1]) == [SAMPLE_RAIL, 0, SAMPLE_RAIL]
    assert (live.messages[-1].positive_off, live.messages[-1].negative_off) == (0b100, 0b001)


@pytest.mark.parametrize("name", ["ADS1294", "ADS1299-4"])
def test_the_self_check_finds_the_gain_and_the_noise_with_no_current_in_the_leads(name):
    chip = AdsChip(name, pace=1)
    check = check_front_end(open_link(Nucleo(chip)), FrontSettings((2,), gain=6))
    assert check.passed
    assert check.inputs[0].gain == pytest.approx(6, rel=0.001)
    assert check.inputs[0].noise_uv == pytest.approx(0.5, rel=0.1)
    assert not {ads.LOFF_SENSP, ads.LOFF_SENSN, ads.BIAS_SENSP} & dict(chip.written).keys()


@pytest.mark.parametrize("chip_id", [0x73, 0x53, 0xB6, 0x93, 0x3F, 0x49, 0x24])
def test_an_unknown_chip_is_named_and_never_written_to(chip_id):
    chip = AdsChip("ADS1299", chip_id=chip_id)
    with pytest.raises(DeviceError, match=f"ID 0x{chip_id:02X}"):
        Live(Nucleo(chip))
    assert chip.written == []


@pytest.mark.parametrize("chip_id", [None, 0x00, 0xFF])
def test_a_bus_with_no_answer_is_no_front_end(chip_id):
    nucleo = Nucleo(None if chip_id is None else AdsChip("ADS1299", chip_id=chip_id))
    with pytest.raises(DeviceError, match="has no front end"):
        Live(nucleo)


def test_a_stuck_spi_peripheral_does_not_hang_the_board():
    nucleo = Nucleo(AdsChip("ADS1298"))
    nucleo.spi.stuck = True
    assert open_link(nucleo).identity.front_end is FrontEnd.NONE


@pytest.mark.parametrize(
    ("inputs", "gain", "message"),
    [((5,), 0, "inputs 1 to 4"), ((1, 1), 0, "inputs"), ((1,), 24, "that gain")],
)
def test_settings_that_the_chip_lacks_are_refused_before_any_write(inputs, gain, message):
    chip = AdsChip("ADS1294")
    with pytest.raises(DeviceError, match=message):
        Live(Nucleo(chip), inputs, gain=gain)
    assert chip.written == []


def test_every_register_is_read_back():
    chip = AdsChip("ADS1294")
    nucleo = Nucleo(chip)
    Live(nucleo, mode=InputMode.TEST_SIGNAL)
    Live(nucleo)
    changed = {address for address, value in chip.written if value}
    assert len(changed) == 13
    for address in changed:
        chip.stuck = {address}
        mode = InputMode.TEST_SIGNAL if address == ads.CONFIG2 else InputMode.ELECTRODES
        with pytest.raises(DeviceError, match="does not keep its settings"):
            Live(nucleo, mode=mode)
        assert not chip.drives_electrodes


def test_a_loose_drdy_wire_is_reported_and_leaves_the_electrodes_undriven():
    chip = AdsChip("ADS1299")
    nucleo = Nucleo(chip)
    chip.on_data_ready = lambda: None
    with pytest.raises(DeviceError, match="sends no samples"):
        Live(nucleo)
    assert not chip.drives_electrodes


def test_garbled_and_unannounced_frames_become_counted_gaps_of_their_true_length():
    counts = ramps(80, 1)
    chip = AdsChip("ADS1298", counts * UV_PER_COUNT)
    chip.garbled, chip.unannounced = {20, 21}, {40, 41, 42}
    live = Live(Nucleo(chip))
    frames = live.finish(0.2)
    assert lost(frames) == [20, 21, 40, 41, 42]
    assert np.array_equal(frames[43:], counts[43:])
    assert (live.messages[-1].bad_frames, live.messages[-1].overruns) == (2, 3)


@pytest.mark.parametrize("delay_s", [0.0003, 0.0012, 0.0017])
def test_a_glitch_on_drdy_does_not_shift_the_frames_after_it(delay_s):
    counts = ramps(60, 1)
    chip = AdsChip("ADS1298", counts * UV_PER_COUNT, pace=1)
    nucleo = Nucleo(chip)

    def announce():
        nucleo.exti.fall_on_pc7()
        if chip.conversions == 30:
            nucleo.time.after(delay_s, nucleo.exti.fall_on_pc7)

    chip.on_data_ready = announce
    assert np.array_equal(Live(nucleo).finish(0.15), counts)


@pytest.mark.parametrize(("stall_s", "overruns"), [(0.24, range(1)), (0.4, range(70, 76))])
def test_sampling_goes_on_while_the_pipeline_is_busy(stall_s, overruns):
    counts = ramps(260, 1)
    live = Live(Nucleo(AdsChip("ADS1294", counts * UV_PER_COUNT, pace=1)))
    live.nucleo.stall(stall_s)
    frames = live.finish(0.3)
    assert len(lost(frames)) == live.messages[-1].overruns
    assert len(lost(frames)) in overruns
    assert np.array_equal(np.delete(frames, lost(frames), 0), np.delete(counts, lost(frames), 0))


@pytest.mark.parametrize("has_pll", [True, False])
def test_eight_leads_and_a_talkative_host_lose_nothing(has_pll):
    counts = ramps(60, 8)
    nucleo = Nucleo(AdsChip("ADS1299", counts * UV_PER_COUNT), has_pll=has_pll)
    live = Live(nucleo, tuple(range(1, 9)))
    nucleo.write(bytes(4000))  # without a pause, across forty frames
    assert np.array_equal(live.finish(0.15), counts)
    assert live.board.usage().serial_errors == 0


@pytest.mark.parametrize("loose", ["SPI", "RESET"])
def test_a_stop_takes_the_currents_off_the_electrodes_despite_a_loose_wire(loose):
    chip = AdsChip("ADS1299")
    live = Live(Nucleo(chip))
    set_pin = chip.set_pin
    chip.set_pin = lambda pin, high: pin == loose or set_pin(pin, high)
    live.nucleo.spi.stuck = loose == "SPI"
    chip.on_data_ready = lambda: None
    live.board.stop()
    assert not chip.drives_electrodes


def test_a_restart_takes_the_currents_off_the_electrodes():
    chip = AdsChip("ADS1299")
    live = Live(Nucleo(chip))
    live.nucleo.reset("pin")
    assert not chip.drives_electrodes
