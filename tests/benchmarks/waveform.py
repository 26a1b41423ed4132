"""Prints the figures of docs/fetal-ecg.md: `make waveform`."""

from dataclasses import replace

import numpy as np
from scipy import signal

import fetalbeat
from fetalbeat.analysis.score import reference_of
from fetalbeat.cli.printing import number, print_table
from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.ecg.intervals import measure
from tests.benchmarks.accuracy import ADFECGDB, CINC2013
from tests.support import waveform

REACH = 70  # samples at 1 kHz


def without_its_fetus(record):
    """A record's leads less the median fetal QRS, and that QRS's signed height in each.

    Nothing of the product is used, so that its faults cannot cancel out.
    """
    leads = record.read().T.copy()
    for lead in leads:
        gap = np.isnan(lead)
        lead[gap] = np.interp(np.flatnonzero(gap), np.flatnonzero(~gap), lead[~gap])
    sharp = signal.sosfiltfilt(signal.butter(2, (8, 150), "band", fs=1000, output="sos"), leads)
    at = np.rint(reference_of(record).beats_s * 1000).astype(int)
    near = at[(at > 2 * REACH) & (at < record.length - 2 * REACH), None] + np.arange(-REACH, REACH)
    noise = np.median(np.abs(sharp), axis=1, keepdims=True)
    for _ in range(2):  # annotations are some milliseconds off
        taps = np.gradient(np.median(sharp[:, near], axis=1), axis=1) / noise**2
        slopes, lags = np.gradient(sharp, axis=1), np.arange(-10, 11)
        fits = [np.einsum("lbs,ls->b", slopes[:, near + lag], taps) for lag in lags]
        near = near + lags[np.argmax(fits, axis=0), None]
    qrs = np.median(signal.detrend(leads[:, near]), axis=1) * signal.windows.tukey(2 * REACH, 0.3)
    leads[:, near] -= qrs[:, None]
    tallest = qrs[np.arange(len(qrs)), np.abs(qrs).argmax(axis=1)]
    return leads.T, np.sign(tallest) * np.ptp(qrs, axis=1) / np.ptp(
        waveform.beat(np.arange(-50, 50) / 1000)
    )


def graft_rows(name, seed):
    """For each lead: correlation, size, and the QRS kept under hers, elsewhere and if unlisted."""
    record = fetalbeat.read_record(name)
    background, gains = without_its_fetus(record)
    true_s = waveform.beat_times(record.duration_s, seed)
    fetus = waveform.fetus(true_s, record.length, 1000)
    result = fetalbeat.analyze(background + np.outer(fetus, gains), rate_hz=1000, units="uV")
    ecg = fetalbeat.extract(result)
    if ecg.mean_beat is None:
        return np.zeros((len(gains), 5)), 0
    under = waveform.under_her_qrs(true_s, result.maternal_beats_s)
    found_s = np.array(result.fetal_beats_s)
    others_s = found_s[~waveform.under_her_qrs(found_s, result.maternal_beats_s)].tolist()
    blind = fetalbeat.extract(replace(result, fetal_beats_s=others_s))
    rows = []
    for lead, gain in enumerate(gains):
        kept, unlisted = (
            waveform.kept_shares(each, gain * fetus, true_s, lead) for each in (ecg, blind)
        )
        shares = map(np.median, (kept[under], kept[~under], unlisted[under]))
        rows.append([*waveform.likeness(ecg, lead, gain), *shares])
    return np.array(rows), np.abs(gains).argmax()


def grafts():
    results = [graft_rows(name, seed) for seed, name in enumerate(CINC2013)]
    groups = {
        "Every lead": np.vstack([rows for rows, _ in results]),
        "The strongest lead": np.array([rows[best] for rows, best in results]),
    }
    print_table(
        ("", "Correlation", "Size", "Under her QRS", "Elsewhere", "Under it, not found"),
        [
            [
                f"{label}, {which}",
                *(number(each, 3) for each in np.nanpercentile(rows, share, axis=0)),
            ]
            for label, rows in groups.items()
            for which, share in (("median", 50), ("10th percentile", 10))
        ],
    )


def intervals():
    rows = []
    for name in ADFECGDB:
        result = fetalbeat.analyze(name)
        rhythm = describe_rhythm(reference_of(result.origin()).beats_s)
        ours, scalp = result.intervals(), measure(rhythm, rhythm.intervals_s)
        row = [name, f"{len(ours.times_s)} / {len(scalp.times_s)}"]
        for a, b in ((ours.sdnn_ms, scalp.sdnn_ms), (ours.rmssd_ms, scalp.rmssd_ms)):
            row.append(f"{a:.2f} / {b:.2f} ({a / b - 1:+.1%})")
        rows.append(row)
    print_table(("Ours / scalp", "Intervals", "SDNN ms", "RMSSD ms"), rows)


if __name__ == "__main__":
    intervals()
    grafts()
