"""Counts the premature beats and pauses that are marked in records of a regular rhythm."""

import numpy as np

from fetalbeat import analyze, read_record
from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.results.score import reference_of

SAME_MARK_S = 0.3


def counts(name, annotated):
    """The seconds of signal and of irregular rhythm; then each kind's marks, and the false ones."""
    record = read_record(name)
    summary = analyze(record).summary()
    true = describe_rhythm(np.unique(reference_of(record).beats_s) if annotated else [], [])
    found = [summary.valid_s, summary.irregular_s]
    for kind in ("premature_beats_s", "pauses_s"):
        marks_s, true_s = getattr(summary, kind), np.array(getattr(true, kind))
        false = [t_s for t_s in marks_s if not (np.abs(true_s - t_s) <= SAME_MARK_S).any()]
        found += [len(marks_s), len(false)]
    return found


def row(label, names, annotated):
    valid_s, irregular_s, premature, false_premature, pauses, false_pauses = np.sum(
        [counts(name, annotated) for name in names], axis=0
    )
    return (
        f"{label} ({len(names)})",
        f"{valid_s / 60:.0f}",
        f"{false_premature:.0f} of {premature:.0f}",
        f"{false_pauses:.0f} of {pauses:.0f}",
        f"{3600 * (false_premature + false_pauses) / valid_s:.1f}",
        f"{100 * irregular_s / valid_s:.1f}",
    )
