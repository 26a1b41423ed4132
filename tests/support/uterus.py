"""Leads with a uterus in them, made at 20 Hz so that many minutes cost little."""

from dataclasses import replace
from functools import cache

import numpy as np

from fetalbeat.ctg.contractions import find_contractions
from fetalbeat.ctg.uterine_trace import trace_of_ehg
from fetalbeat.simulation.pregnancy import LABOUR
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL
from tests.support.programs import CORTEX_M4, PROGRAMS, ROOT, build_and_run
from tests.support.signals import KINDS, stretch

RATE_HZ = 20
AT_REST = ((10**5, 10**5 + 1),)
"""Contractions for a simulation whose uterus is alive, and rests throughout."""


@cache
def _leads_uv(contractions, seconds, leads):
    simulation = replace(
        LABOUR, contractions=contractions, repeat_s=None, rate_hz=5 * RATE_HZ, abdominal=leads
    )
    return simulation.samples(0, 5 * RATE_HZ * seconds).reshape(-1, 5, leads).mean(axis=1)


def leads_uv(contractions=AT_REST, seconds=300, leads=4):
    return _leads_uv(tuple(contractions), seconds, leads).copy()


def during(start_s, stop_s):
    return slice(round(start_s * RATE_HZ), round(stop_s * RATE_HZ))


def contractions_in(samples_uv):
    return find_contractions(trace_of_ehg(samples_uv, RATE_HZ).activity)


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
