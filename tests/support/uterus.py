"""Frames for the uterine kernel, and its cost."""

import numpy as np

from evaluation.scenes.uterus import leads_uv
from fetalbeat.simulation.pregnancy import LABOUR
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL
from tests.support.programs import CORTEX_M4, PROGRAMS, ROOT, build_and_run
from tests.support.signals import KINDS, stretch


def as_frames(samples_uv):
    return np.rint(20 * samples_uv).astype(np.int32).repeat(25, axis=0)


def hard_frames(leads):
    """A contraction, a gap, a rail, hard signals of every size, and the uterus again."""
    frames = as_frames(leads_uv([(25, 65)], 100, leads))
    frames[35_000:36_500, 0], frames[37_000:37_100] = SAMPLE_MISSING, SAMPLE_RAIL
    hard = [
        np.column_stack([stretch(kind, 1250, bits, seed) for seed in range(leads)])
        for bits in (14, 23, 24)
        for kind in KINDS
    ]
    # Square waves in the band and below it, whose every step is as large as the filters take.
    squares = [
        (np.arange(4000) // half % 2 * 2 - 1)[:, None].repeat(leads, 1).cumsum(axis=0) * 13_000
        for half in (50, 300, 640)
    ]
    return np.vstack([frames, *hard, *squares, frames[:15_000]]).astype(np.int32)


def cortex_cost(folder, seconds):
    """Return the instructions of each second on five leads, and the bytes of state."""
    as_frames(leads_uv(LABOUR.contractions, seconds, 5)).tofile(folder / "frames.bin")
    sources = [PROGRAMS / "count_uterus.c", ROOT / "kernels_c/src/uterus_activity.c"]
    printed = build_and_run([*CORTEX_M4, "-O2"], sources, folder, ["-icount", "shift=0"])
    *counts, size = map(int, printed.split())
    return counts, size
