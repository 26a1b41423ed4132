"""Checks the report against made-up falls."""

import numpy as np

from evaluation.scenes.traces import FALL_KINDS, random_falls
from fetalbeat.ctg.summary import summary_of
from fetalbeat.ctg.tracing import tracing_of_rates

TRACES = 250


def read_falls(kind, seed):
    """Its falls and those found; whether it got an acceleration; whether it was unsettled."""
    bpm, _, count = random_falls(kind, seed)
    summary = summary_of(tracing_of_rates(bpm))
    found = min(len(summary.decelerations), count)
    return count, found, bool(summary.accelerations), summary.baseline_unsettled_s > 0


def rows():
    for kind in FALL_KINDS:
        count, found, rises, unsettled = np.sum([read_falls(kind, n) for n in range(TRACES)], 0)
        yield (
            kind.capitalize(),
            str(TRACES),
            f"{100 * found / count:.1f}",
            str(rises),
            str(unsettled),
        )
