"""Scores episodes against the experts' consensus on the labour traces of the FHRMA data set."""

import csv
import json
from functools import cache
from pathlib import Path

import numpy as np

from fetalbeat import FetalbeatError
from fetalbeat.ctg.baseline import Evidence
from fetalbeat.ctg.episodes import find_excursions
from fetalbeat.ctg.rate_trace import TRACE_HZ, without_strays
from fetalbeat.ctg.tuning import FITTED, Prominence, Tuning
from fetalbeat.datasets.catalog import data_folder

NAMES = [f"train{n:02}" for n in range(1, 66) if n % 3]
KINDS = ("acceleration", "deceleration")
FOLDS = [NAMES[first::4] for first in range(4)]
FOLD_TUNINGS = Path(__file__).with_name("fhrma_folds.json")
"""For each fold, the constants that were fitted without it."""
SHARED_S = 5
WMFB_F1 = (65.7, 71.0)  # quoted; docs/accuracy.md gives the source


def is_present():
    return (data_folder() / "fhrma").is_dir()


def _file(name):
    path = data_folder() / "fhrma" / name
    if not path.exists():
        raise FetalbeatError(f"{path} is missing.")
    return path


@cache
def trace_of(name):
    """After a 4-byte time, a sample is two rates in quarters of a bpm, and two more bytes."""
    bpm = np.fromfile(_file(f"{name}.fhr"), "<u2", offset=4).reshape(-1, 3)[:, :2].max(axis=1) / 4
    trace = without_strays(np.where(bpm > 0, bpm, np.nan))
    return trace, Evidence(trace)


@cache
def labelled(name, kind):
    with _file("episodes.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if (row["record"], row["kind"]) == (name, kind)]
    spans = [(float(row["start_s"]), float(row["duration_s"])) for row in rows]
    return np.reshape(spans, (-1, 2)).cumsum(axis=1)


def tally(found, weights, true):
    """Match one to one. Return the weight matched, the weight found and the number labelled."""
    found = np.reshape(found, (-1, 2))
    shared = np.minimum(found[:, 1:], true[:, 1]) - np.maximum(found[:, :1], true[:, 0])
    pairs = {}
    for ours, theirs in sorted(
        np.argwhere(shared >= SHARED_S).tolist(), key=lambda p: -weights[p[0]]
    ):
        if ours not in pairs and theirs not in pairs.values():
            pairs[ours] = theirs
    return sum(weights[ours] for ours in pairs), sum(weights), len(true)


def tallies(name, tuning, weigh=lambda each, kind: getattr(each, f"is_{kind}")):
    """A tally for each kind of episode."""
    trace, evidence = trace_of(name)
    excursions = find_excursions(trace, evidence.baseline(tuning), tuning)
    spans_s = [(each.start / TRACE_HZ, each.stop / TRACE_HZ) for each in excursions]
    return np.array(
        [
            tally(spans_s, [weigh(each, kind) for each in excursions], labelled(name, kind))
            for kind in KINDS
        ]
    )


def f1(counts):
    return 200 * counts[:, 0] / (counts[:, 1] + counts[:, 2])


def tuning_from(values):
    return Tuning(**values | {side: Prominence(**values[side]) for side in ("rise", "fall")})


def held_out_tallies():
    tunings = map(tuning_from, json.loads(FOLD_TUNINGS.read_text(encoding="utf-8")))
    pairs = zip(FOLDS, tunings, strict=True)
    return sum(tallies(name, tuning) for fold, tuning in pairs for name in fold)


def rows():
    """For each kind, the sensitivity, precision and F1."""
    for label, counts in (
        ("**fetalbeat, on traces left out of the fit**", held_out_tallies()),
        ("fetalbeat as shipped, fitted on all", sum(tallies(name, FITTED) for name in NAMES)),
    ):
        shares = 100 * counts[:, :1] / counts[:, [2, 1]]
        yield label, *np.column_stack([shares, f1(counts)]).ravel()
    yield "WMFB, fitted on all (quoted)", None, None, WMFB_F1[0], None, None, WMFB_F1[1]
