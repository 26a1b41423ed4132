"""Scores contractions against the marks of `tpehgt`."""

from functools import cache

import numpy as np
import wfdb
from scipy import ndimage, signal

from evaluation.scenes.uterus import RATE_HZ
from fetalbeat.ctg.contractions import find_contractions
from fetalbeat.ctg.rate_trace import runs
from fetalbeat.ctg.uterine_trace import trace_of_ehg
from fetalbeat.formats.locate import locate

# Every second woman. Records whose headers give the same woman stay together.
FITTED = ["p001", "p004", "p005", "p008", "p013", "t002", "t007", "t008", "t011", "n001", "n002"]
OTHERS = ["p002", "p007", "p010", "p011", "t001", "t004", "t005", "t010", "t013", "n004", "n005"]
SHARED_S = 20


def _stem(name):
    return str(locate(name).with_suffix(""))


@cache
def load(name):
    """The three unfiltered EHG leads in µV, the marked contractions and the quiet intervals."""
    stem = _stem(f"tpehgt/tpehgt_{name}")
    leads = 1000 * wfdb.rdrecord(stem, channel_names=["EHG1", "EHG2", "EHG3"]).p_signal
    marks = wfdb.rdann(stem, "atr")
    at_s = marks.sample / RATE_HZ
    spans = [
        [(at_s[n], at_s[n + 1]) for n, note in enumerate(marks.aux_note) if begins in note]
        for begins in ("BC", "BD")
    ]
    return leads, *spans


def ours(leads):
    found = find_contractions(trace_of_ehg(leads, RATE_HZ).activity)
    return [(each.start_s, each.start_s + each.duration_s) for each in found]


def band_power(leads):
    """The 30 s RMS of 0.34-1 Hz, over 1.4 times its lower quartile for 40 s."""
    sections = signal.butter(4, (0.34, 1), "bandpass", fs=RATE_HZ, output="sos")
    power = (signal.sosfiltfilt(sections, leads, axis=0) ** 2).mean(axis=1)
    rms = np.sqrt(ndimage.uniform_filter1d(power, 30 * RATE_HZ))
    spans = np.array(runs(rms > 1.4 * np.percentile(rms, 25))).reshape(-1, 2) / RATE_HZ
    return [(start, stop) for start, stop in spans if stop - start >= 40]


def score(method, names):
    """The marks met and in all, for contractions and quiet; then the counts in each 30 minutes."""
    totals, counts = np.zeros((2, 2), int), {True: [], False: []}
    for name in names:
        leads, *kinds = load(name)
        found, pregnant = method(leads), name[0] != "n"
        counts[pregnant].append(len(found))
        for row, marks in enumerate(kinds if pregnant else ()):
            met = sum(any(min(b, y) - max(a, x) >= SHARED_S for x, y in found) for a, b in marks)
            totals[row] += met, len(marks)
    return totals, np.mean(counts[True]), np.mean(counts[False])


def marks_rows():
    for label, method in (("fetalbeat", ours), ("Band power", band_power)):
        for group, names in (("all women", FITTED + OTHERS), ("left out", OTHERS)):
            totals, *counts = score(method, names)
            shares = (f"{100 * met / marked:.1f} ({met} of {marked})" for met, marked in totals)
            yield f"{label}, {group}", *shares, *(f"{count:.1f}" for count in counts)
