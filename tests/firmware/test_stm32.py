"""The compiled firmware's start-up, serial port and restarts: on the models, and in QEMU."""

import pytest

from fetalbeat.device.board import Board
from fetalbeat.device.firmware.build import build_firmware
from fetalbeat.device.ports import emulator
from fetalbeat.device.protocol.codes import BoardKind, FrontEnd, ResetCause, Type
from fetalbeat.device.protocol.framing import Message, encode_frame
from fetalbeat.feed.settings import choose_settings
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.nucleo.ads import AdsChip
from tests.support.nucleo.board import FLASH, Nucleo, symbol
from tests.support.nucleo.host import Live, open_link
from tests.support.tools import needs_arm_gcc, needs_qemu

pytestmark = needs_arm_gcc


@pytest.mark.parametrize("model", ["F446", "F411", "F401"])
def test_one_image_serves_each_board_and_replays_with_no_front_end(model):
    board = open_link(Nucleo(model=model))
    assert board.identity.kind == f"Nucleo-{model}RE"
    assert board.identity.front_end is FrontEnd.NONE
    settings, frames = choose_settings(4, 0), Simulation().frames(0, 300)
    output = board.replay(settings).process(frames)
    assert len(output.readings) == 2
    assert output == Pipeline(settings).process(frames)


@pytest.mark.parametrize(
    ("has_hse", "has_pll", "clock_hz"),
    [(True, True, 84e6), (False, True, 84e6), (True, False, 16e6)],
)
def test_the_board_starts_on_the_best_clock_that_works(has_hse, has_pll, clock_hz):
    nucleo = Nucleo(has_hse=has_hse, has_pll=has_pll)
    assert open_link(nucleo).identity.clock_hz == nucleo.rcc.core_hz == clock_hz
    assert bool(nucleo.rcc.PLLCFGR & 1 << 22) == has_hse


def test_the_model_refuses_a_clock_pin_that_would_corrupt_spi():
    nucleo = Nucleo(AdsChip("ADS1299"))
    nucleo.gpio["A"].OSPEEDR = nucleo.gpio["A"].OSPEEDR & ~(3 << 10) | 1 << 10
    with pytest.raises(AssertionError, match="SCK's pin is too slow"):
        nucleo.spi.write_DR(0)


def test_each_restart_has_its_cause_and_a_new_identifier():
    nucleo = Nucleo()
    board = open_link(nucleo)
    boot_ids = {board.identity.boot_id}
    for cause in ("pin", "pin", "brown-out", "software", "watchdog", "power"):
        nucleo.reset(cause)
        assert cause in board.hello().reset_reason
        assert nucleo.rcc.CSR == 0
        boot_ids.add(board.identity.boot_id)
    assert len(boot_ids) == 7


def test_the_watchdog_ends_a_hang_and_nothing_shorter():
    chip = AdsChip("ADS1294")
    live = Live(Nucleo(chip))
    chip.unannounced = range(10**6)
    live.nucleo.run(5)
    live.nucleo.stall(1.2)
    assert live.board.hello().reset_cause is ResetCause.POWER
    live.nucleo.stall(1.5)
    assert live.board.hello().reset_cause is ResetCause.WATCHDOG
    assert "unplanned: watchdog" in live.board.notes[0]
    assert not chip.drives_electrodes


def test_a_serial_overrun_is_cleared_and_counted():
    nucleo = Nucleo()
    board = open_link(nucleo)
    nucleo.usart.receive(0)
    nucleo.usart.receive(0)
    assert board.usage().serial_errors == 1


def test_bytes_that_find_no_room_are_counted():
    nucleo = Nucleo()
    board = open_link(nucleo)
    nucleo.write(bytes(1100))
    nucleo.stall(0.1)
    nucleo.run(0.01)
    assert board.usage().serial_errors == 1100 - 1024


@needs_qemu
@pytest.mark.parametrize(
    ("code", "knows_where"),
    [
        pytest.param("00de", True, id="undefined instruction"),
        pytest.param("ffb4fde7", False, id="stack overflow"),  # push, and branch back
    ],
)
def test_a_fault_restarts_the_board_and_the_host_learns_why(tmp_path, code, knows_where):
    elf = build_firmware().read_bytes()
    address = symbol("fb_replay_flush")
    offset = elf.index(build_firmware().with_suffix(".bin").read_bytes()[:512]) + address - FLASH
    patch = bytes.fromhex(code)
    (tmp_path / "broken.elf").write_bytes(elf[:offset] + patch + elf[offset + len(patch) :])

    port = emulator.EmulatorPort(tmp_path / "broken.elf")
    with Board(port, "qemu", emulator.PATIENCE_S) as board:
        before = board.hello()
        assert (before.kind, before.front_end) == (BoardKind.QEMU, FrontEnd.NONE)
        port.write(encode_frame(Message(Type.FLUSH, 0, b"")))
        after = board.hello()
    assert after.boot_id != before.boot_id
    assert after.reset_cause is ResetCause.FAULT
    assert after.fault_address == (address if knows_where else 0)
