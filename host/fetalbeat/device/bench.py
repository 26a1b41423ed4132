"""Measures what the pipeline costs on a board: cycles on silicon, instructions in QEMU."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fetalbeat.device.board import Board
from fetalbeat.device.connect import QEMU
from fetalbeat.errors import DeviceError
from fetalbeat.stream import INPUT_RATE_HZ, Frames, Settings

BLOCKS_PER_S = 4
BLOCK_FRAMES = INPUT_RATE_HZ // BLOCKS_PER_S
STAGES = ("condition", "cancel", "fetal", "trust")
"""In the order of `fb_stage`."""


@dataclass(frozen=True)
class Load:
    """Ticks for a second of signal: on average, and in the dearest second."""

    mean: int
    worst: int

    @classmethod
    def of(cls, ticks_per_block: Iterable[int]) -> "Load":
        ticks = np.fromiter(ticks_per_block, np.int64)
        seconds = np.convolve(ticks, np.ones(BLOCKS_PER_S, np.int64), "valid")
        return cls(round(ticks.mean() * BLOCKS_PER_S), int(seconds.max()))


@dataclass(frozen=True)
class Cost:
    clock_hz: int
    """0 where the ticks are instructions, not cycles."""
    whole: Load
    stages: dict[str, Load]
    worst_block: int
    """The ticks of the dearest quarter of a second, which the board's sample queue must outlast."""
    static_bytes: int
    stack_bytes: int
    flash_bytes: int
    worst_push: int | None = None
    """The ticks of the longest push, for which a firmware's main loop is held up."""

    @property
    def unit(self) -> str:
        return "cycles" if self.clock_hz else "instructions"

    @property
    def ram_bytes(self) -> int:
        return self.static_bytes + self.stack_bytes

    def to_json(self) -> dict[str, object]:
        """A real board cannot count instructions, so there they are null, beside the cycles."""

        def keyed(load: Load) -> dict[str, int]:
            return {f"{self.unit}_per_s": load.mean, f"worst_{self.unit}_per_s": load.worst}

        return {
            "instructions_per_s": None,
            "worst_instructions_per_s": None,
            "worst_push_instructions": None,
            **keyed(self.whole),
            f"worst_push_{self.unit}": self.worst_push,
            "ram_bytes": self.ram_bytes,
            "stack_bytes": self.stack_bytes,
            "flash_bytes": self.flash_bytes,
            "stages": {name: keyed(load) for name, load in self.stages.items()},
        }


def measure(board: Board, settings: Settings, blocks: Iterable[Frames]) -> Cost:
    """Replay a second or more of signal, in blocks of `BLOCK_FRAMES`, and return its cost.

    Only the pipeline is timed, not the serial link. QEMU must have been opened with `icount`.
    """
    clock_hz = board.identity.clock_hz
    if not clock_hz and board.name != QEMU:
        raise DeviceError(
            f"the board on {board.name} counts neither cycles nor instructions. Use --port qemu,"
            " or a real board."
        )
    engine = board.replay(settings, measure=True)
    usages = []
    for frames in blocks:
        engine.process(frames)
        if len(frames) == BLOCK_FRAMES:
            usages.append(board.usage())
    engine.flush()
    memory = board.usage()
    by_stage = zip(*(usage.stage_ticks for usage in usages), strict=True)
    return Cost(
        clock_hz=clock_hz,
        whole=Load.of(usage.ticks for usage in usages),
        stages=dict(zip(STAGES, map(Load.of, by_stage), strict=False)),
        worst_block=max(usage.ticks for usage in usages),
        static_bytes=memory.static_bytes,
        stack_bytes=memory.stack_bytes,
        flash_bytes=memory.flash_bytes,
        worst_push=max(usage.longest_push or 0 for usage in usages) or None,
    )
