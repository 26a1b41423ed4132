"""Writes corrected beats as WFDB annotations and as a table."""

from pathlib import Path

import numpy as np

from fetalbeat.files import created
from fetalbeat.formats.wfdb.beats import (
    COMMENT,
    NOISE,
    NORMAL,
    REVIEWED,
    UNREADABLE,
    Label,
    write_labels,
)
from fetalbeat.monitor.review.edits import Corrected


def write_corrected(corrected: Corrected, rate_hz: float, annotations: Path, table: Path) -> None:
    beats_s, changes = corrected.beats_s.tolist(), corrected.changes
    after_lost = [False, *corrected.lost.tolist()][: len(beats_s)]
    samples = np.rint(corrected.beats_s * rate_hz).astype(int).tolist()
    labels, rows = [], ["t_s,sample,edit,after_hidden\n"]
    for t_s, sample, lost in zip(beats_s, samples, after_lost, strict=True):
        labels.append(Label(sample, NORMAL, note=changes.get(t_s, "")))
        rows.append(f"{t_s},{sample},{changes.get(t_s, '')},{lost:d}\n")
    # A comment at sample 0 would be taken for a definition.
    labels += [
        Label(max(round(t_s * rate_hz), 1), COMMENT, note=kind)
        for t_s, kind in changes.items()
        if kind == "deleted"
    ]
    spans = [(round(a * rate_hz), round(b * rate_hz), "unusable") for a, b in corrected.unusable_s]
    for end in np.flatnonzero(corrected.lost & ~corrected.marked) + 1:
        spans.append((samples[end - 1] + 1, samples[end] - 1, "hidden"))
    for start, stop, note in spans:
        labels += [Label(start, NOISE, UNREADABLE, note), Label(stop, NOISE)]
    write_labels(annotations, [Label(0, NOISE, note=REVIEWED), *sorted(labels)], rate_hz)
    with created(table) as file:
        file.write("".join(rows).encode())
