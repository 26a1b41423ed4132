"""Scores episodes against the experts' consensus on the labour traces of the FHRMA data set."""

import csv
from functools import cache

import numpy as np

from fetalbeat import FetalbeatError
from fetalbeat.ctg.baseline import Evidence
from fetalbeat.ctg.episodes import find_excursions
from fetalbeat.ctg.rate_trace import TRACE_HZ, without_strays
from fetalbeat.ctg.tuning import FITTED, LEVEL_MODEL
from fetalbeat.datasets.catalog import data_folder

NAMES = [f"train{n:02}" for n in range(1, 66) if n % 3]
KINDS = ("acceleration", "deceleration")
FOLDS = [NAMES[first::4] for first in range(4)]
SHARED_S = 5
WMFB_F1 = (65.7, 71.0)  # quoted; docs/report-accuracy.md gives the source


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


def tally(found, true):
    """Match spans one to one. Return the numbers matched, found and labelled."""
    pairs = {}
    for ours, theirs in np.argwhere(overlaps(found, true)).tolist():
        if ours not in pairs and theirs not in pairs.values():
            pairs[ours] = theirs
    return np.array([len(pairs), len(found), len(true)])


def overlaps(found, true):
    found = np.reshape(found, (-1, 2))
    return np.minimum(found[:, 1:], true[:, 1]) - np.maximum(found[:, :1], true[:, 0]) >= SHARED_S


@cache
def baseline_of(name, model):
    return trace_of(name)[1].baseline(model)


@cache
def excursions_of(name, model=LEVEL_MODEL, tuning=FITTED):
    return find_excursions(trace_of(name)[0], baseline_of(name, model), tuning)


def spans_s(excursions):
    return np.reshape([(each.start, each.stop) for each in excursions], (-1, 2)) / TRACE_HZ


def shipped_tally(kind):
    found = ([each for each in excursions_of(n) if getattr(each, f"is_{kind}")] for n in NAMES)
    return sum(tally(spans_s(own), labelled(n, kind)) for n, own in zip(NAMES, found, strict=True))


def figures(counts):
    """The sensitivity, precision and F1 of a tally."""
    matched, found, true = counts
    return 100 * matched / true, 100 * matched / found, 200 * matched / (found + true)
