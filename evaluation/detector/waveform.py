"""Prints two tables of docs/fetal-ecg.md: `make waveform`. With --write, puts them there."""

from dataclasses import replace

import numpy as np
from scipy import signal

import fetalbeat
from evaluation.detector import waveform_measures
from evaluation.records import ADFECGDB, CINC2013
from evaluation.tables import DOCS, publish, run_main, table
from fetalbeat.cli.printing import number
from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.ecg.intervals import measure
from fetalbeat.results.score import reference_of

REACH = 70  # samples at 1 kHz


def without_its_fetus(record):
    """A record's leads less the median fetal QRS, and that QRS's signed amplitude in each.

    Nothing of the product is used, so that its faults cannot cancel out.
    """
    leads = record.read().T.copy()
    for lead in leads:
        gap = np.isnan(lead)
        lead[gap] = np.interp(np.flatnonzero(gap), np.flatnonzero(~gap), lead[~gap])
    filtered = signal.sosfiltfilt(signal.butter(2, (8, 150), "band", fs=1000, output="sos"), leads)
    at = np.rint(reference_of(record).beats_s * 1000).astype(int)
    near = at[(at > 2 * REACH) & (at < record.length - 2 * REACH), None] + np.arange(-REACH, REACH)
    noise = np.median(np.abs(filtered), axis=1, keepdims=True)
    for _ in range(2):  # annotations are some milliseconds off
        taps = np.gradient(np.median(filtered[:, near], axis=1), axis=1) / noise**2
        slopes, lags = np.gradient(filtered, axis=1), np.arange(-10, 11)
        fits = [np.einsum("lbs,ls->b", slopes[:, near + lag], taps) for lag in lags]
        near = near + lags[np.argmax(fits, axis=0), None]
    qrs = np.median(signal.detrend(leads[:, near]), axis=1) * signal.windows.tukey(2 * REACH, 0.3)
    leads[:, near] -= qrs[:, None]
    tallest = qrs[np.arange(len(qrs)), np.abs(qrs).argmax(axis=1)]
    return leads.T, np.sign(tallest) * np.ptp(qrs, axis=1) / np.ptp(
        waveform_measures.beat(np.arange(-50, 50) / 1000)
    )


def graft_rows(name, seed):
    """A row a lead: correlation; size; the QRS kept if coincident, elsewhere, if missed; RMSSD."""
    record = fetalbeat.read_record(name)
    background, gains = without_its_fetus(record)
    true_s = waveform_measures.beat_times(record.duration_s, seed)
    fetus = waveform_measures.fetus(true_s, record.length, 1000)
    result = fetalbeat.analyze(background + np.outer(fetus, gains), rate_hz=1000, units="uV")
    ecg = fetalbeat.extract(result)
    if ecg.mean_beat is None:
        return np.zeros((len(gains), 6)), 0
    under = waveform_measures.under_maternal_qrs(true_s, result.maternal_beats_s)
    found_s = np.array(result.fetal_beats_s)
    others_s = found_s[
        ~waveform_measures.under_maternal_qrs(found_s, result.maternal_beats_s)
    ].tolist()
    blind = fetalbeat.extract(replace(result, fetal_beats_s=others_s))
    true_rmssd_ms = 1000 * np.sqrt(np.mean(np.diff(true_s, 2) ** 2))
    rmssd = (result.intervals().rmssd_ms or np.nan) / true_rmssd_ms
    rows = []
    for lead, gain in enumerate(gains):
        kept, unlisted = (
            waveform_measures.kept_shares(each, gain * fetus, true_s, lead) for each in (ecg, blind)
        )
        shares = map(np.median, (kept[under], kept[~under], unlisted[under]))
        rows.append([*waveform_measures.likeness(ecg, lead, gain), *shares, rmssd])
    return np.array(rows), np.abs(gains).argmax()


def grafts():
    results = [graft_rows(name, seed) for seed, name in enumerate(CINC2013)]
    groups = {
        "Every lead": np.vstack([rows for rows, _ in results]),
        "The strongest lead": np.array([rows[best] for rows, best in results]),
    }
    return table(
        (
            "Leads",
            "Correlation",
            "Size",
            "Kept if coincident",
            "Kept elsewhere",
            "Kept if missed",
            "RMSSD",
        ),
        [
            [
                f"{label}, {which}",
                *(number(each, 3) for each in np.nanpercentile(rows, share, axis=0)),
            ]
            for label, rows in groups.items()
            for which, share in (("median", 50), ("10th percentile", 10), ("90th percentile", 90))
        ],
    )


def timed_on_the_scalp(record, beats_s):
    """Annotations moved to the scalp lead's best match with its own median QRS."""
    sections = signal.butter(2, (10, 80), "band", fs=1000, output="sos")
    scalp = signal.sosfiltfilt(sections, record.read()[:, 0])
    at = np.rint(beats_s[1:-1] * 1000).astype(int)
    qrs = np.median(scalp[at[:, None] + np.arange(-25, 26)], axis=0)
    match = signal.resample_poly(np.correlate(scalp, qrs, "same"), 10, 1)
    near = 10 * at[:, None] + np.arange(-200, 201)
    return (near[:, 0] + match[near].argmax(axis=1)) / 10_000


def intervals():
    rows = []
    for name in ADFECGDB:
        record = fetalbeat.read_record(name)
        annotated_s, ours = reference_of(record).beats_s, fetalbeat.analyze(record).intervals()
        rhythms = map(describe_rhythm, (annotated_s, timed_on_the_scalp(record, annotated_s)))
        annotated, scalp = (measure(rhythm, rhythm.intervals_s) for rhythm in rhythms)
        rows.append(
            [
                record.name,
                number(ours.sdnn_ms, 2),
                beside(ours.sdnn_ms, annotated.sdnn_ms),
                number(ours.rmssd_ms, 2),
                *(beside(ours.rmssd_ms, each.rmssd_ms) for each in (annotated, scalp)),
            ]
        )
    return table(
        ("Record", "SDNN ms", "Annotations", "RMSSD ms", "Annotations", "Scalp lead"), rows
    )


def beside(ours, theirs):
    return f"{theirs:.2f} ({ours / theirs - 1:+.1%})"


def main():
    tables = {"Waveform on grafts": grafts(), "Intervals beside a scalp lead": intervals()}
    publish(DOCS / "fetal-ecg.md", tables)


if __name__ == "__main__":
    run_main(main)
