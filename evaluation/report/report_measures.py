"""Checks the report against made-up falls, and against a scalp electrode's beats."""

import numpy as np

from evaluation.scenes.traces import FALL_KINDS, random_falls
from fetalbeat import analyze, read_record
from fetalbeat.ctg.summary import summarize, summary_of
from fetalbeat.ctg.tracing import tracing_of_rates
from fetalbeat.results.score import reference_of

TRACES = 250
MEASURES = {"baseline_bpm": 1, "short_term_variation_ms": 2, "variability_bpm": 1}


def read_falls(kind, seed):
    """Its falls and those found; whether it got an acceleration; whether it was unsettled."""
    bpm, _, count = random_falls(kind, seed)
    summary = summary_of(tracing_of_rates(bpm))
    found = min(len(summary.decelerations), count)
    return count, found, bool(summary.accelerations), summary.baseline_unsettled_s > 0


def falls_rows():
    for kind in FALL_KINDS:
        count, found, rises, unsettled = np.sum([read_falls(kind, n) for n in range(TRACES)], 0)
        yield (
            kind.capitalize(),
            str(TRACES),
            f"{100 * found / count:.1f}",
            str(rises),
            str(unsettled),
        )


def scalp_row(name):
    record = read_record(name)
    both = (
        analyze(record).summary(),
        summarize(reference_of(record).beats_s, end_s=record.duration_s),
    )
    measures = [
        ", ".join(f"{getattr(each, key):.{digits}f}" for each in both)
        for key, digits in MEASURES.items()
    ]
    counts = [
        ", ".join(str(len(getattr(each, kind))) for each in both)
        for kind in ("accelerations", "decelerations")
    ]
    return f"`{name}`", *measures, *counts
