"""`bench`, and the guard on what the firmware costs. QEMU's counts repeat exactly."""

from dataclasses import replace

import pytest
from fetalbeat._native import lib

from fetalbeat.device.bench import BLOCK_FRAMES, STAGES, Cost, Load, measure
from fetalbeat.device.connect import connect
from fetalbeat.device.firmware.build import build_firmware
from fetalbeat.errors import DeviceError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.read import read_record
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.cli import run, run_json
from tests.support.tools import needs_qemu

KIB = 1024
BUDGET = Load(mean=2_500_000, worst=6_000_000)
"""Instructions for a second of four leads."""
LONGEST_PUSH = 120_000
RAM_BUDGET = 80 * KIB
FLASH_BUDGET = 64 * KIB
QUEUE_CYCLES = 84_000_000 * 128 // 500
"""What the core can do before the board's queue of 128 frames is full."""
CYCLES_PER_INSTRUCTION = 3
"""Well above what loads, branches and wait states should cost a Cortex-M4."""


def cost_of(record, **choices):
    feed = Feed(record)
    with connect("qemu", icount=True) as board:
        return measure(board, feed.settings(**choices), feed.blocks(size=BLOCK_FRAMES))


def check_budget(cost, mean=BUDGET.mean):
    assert 100_000 < cost.whole.mean <= mean
    assert cost.whole.mean <= cost.whole.worst <= BUDGET.worst
    assert cost.worst_block * CYCLES_PER_INSTRUCTION <= QUEUE_CYCLES
    assert 0 < cost.worst_push <= LONGEST_PUSH
    assert cost.ram_bytes <= RAM_BUDGET
    assert 0 < cost.stack_bytes <= 6 * KIB  # of 8; on a real board, interrupts come on top
    assert cost.flash_bytes <= FLASH_BUDGET


@needs_qemu
@pytest.mark.parametrize("name", ["adfecgdb/r01.edf", "cinc2013/a07"])
def test_a_real_recording_stays_within_the_budget(data, name):
    check_budget(cost_of(read_record(data / name, duration_s=60)))


@needs_qemu
def test_a_search_that_never_ends_stays_within_the_budget():
    check_budget(cost_of(Simulation(fetal_bpm=None, noise_uv=10).record(60)), mean=4_000_000)


@needs_qemu
def test_eight_leads_leave_the_sample_queue_room():
    cost = cost_of(Simulation(abdominal=5, chest=3).record(10), canceller="reference")
    assert cost.worst_block * CYCLES_PER_INSTRUCTION <= QUEUE_CYCLES
    assert 0 < cost.worst_push <= LONGEST_PUSH
    assert cost.ram_bytes <= RAM_BUDGET


@needs_qemu
def test_counts_repeat_exactly_and_grow_with_the_leads():
    one, again, four = (cost_of(Simulation(abdominal=leads).record(3)) for leads in (1, 1, 4))
    assert one == again
    assert one.whole.mean < four.whole.mean


@needs_qemu
def test_every_stage_is_counted_and_together_they_are_the_whole():
    cost = cost_of(Simulation().record(8))
    assert tuple(cost.stages) == STAGES
    assert len(STAGES) == lib.FB_STAGES
    means = [load.mean for load in cost.stages.values()]
    assert min(means) > 0
    assert sum(means) == pytest.approx(cost.whole.mean, abs=len(STAGES))  # each is rounded


@needs_qemu
def test_the_command_prints_the_same_figures_as_text_and_as_json(data):
    arguments = ["bench", data / "cinc2013/a03", "--duration", "3.1", "--port", "qemu"]
    text = run(*arguments).stdout
    figures = run_json(*arguments)
    for key in ("instructions_per_s", "worst_instructions_per_s", "ram_bytes", "flash_bytes"):
        assert f" {figures[key]:,}" in text
    assert f"Longest push: {figures['worst_push_instructions']:,}" in text
    assert "cycles" not in text.lower()
    assert figures["flash_bytes"] == build_firmware().with_suffix(".bin").stat().st_size


@needs_qemu
def test_the_firmware_finds_a_weak_fetus(data):
    path = data / "nifecgdb/ecgca699.edf"
    shown = run_json("replay", path, "--start", "140", "--duration", "60", "--port", "qemu")
    assert shown["fetal_bpm"] == pytest.approx(151, abs=4)


def test_the_worst_second_need_not_start_on_a_whole_second():
    assert Load.of([1, 1, 1, 10, 10, 1, 1, 1]) == Load(mean=13, worst=22)


def test_cycles_are_never_given_as_instructions():
    emulated = Cost(0, Load(5, 7), {}, 2, 100, 10, 200)
    assert emulated.to_json()["instructions_per_s"] == 5
    real = replace(emulated, clock_hz=84_000_000).to_json()
    assert (real["cycles_per_s"], real["worst_cycles_per_s"]) == (5, 7)
    assert real["instructions_per_s"] is real["worst_instructions_per_s"] is None


def test_a_board_that_cannot_count_is_refused():
    feed = Feed(Simulation().record(2))
    with connect("virtual") as board, pytest.raises(DeviceError, match="`port` qemu"):
        measure(board, feed.settings(), feed.blocks(size=BLOCK_FRAMES))
