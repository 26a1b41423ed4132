"""Checks QRS, PR and QT on grafts of known shape, and beside a scalp lead: `make waveform`."""

import numpy as np
from scipy import signal

import fetalbeat
from evaluation.records import ADFECGDB
from evaluation.scenes import grafts
from evaluation.tables import DOCS, publish, run_main, table
from fetalbeat.ecg.mean_beat import AFTER, BEFORE, MeanBeat
from fetalbeat.ecg.waves import mark_waves
from fetalbeat.results.score import reference_of

KEYS = ("qrs_ms", "pr_ms", "qt_ms")
CYCLE_MS = np.arange(-170, 320)


def shaped(random, with_p_and_t=True):
    """A beat of Gaussian waves, and its durations. A wave ends two widths from its centre."""
    stretch, p_ms, t_ms, t_height = random.uniform([0.8, -110, 150, 0.1], [1.4, -75, 210, 0.3])
    waves = [
        (-12 * stretch, 4 * stretch, -0.2),
        (0, 5 * stretch, 1),
        (13 * stretch, 5 * stretch, -0.35),
    ]
    waves += [(p_ms, 11, 0.1), (t_ms, 27, t_height)] * with_p_and_t
    beat = sum(size * np.exp(-0.5 * ((CYCLE_MS - at) / width) ** 2) for at, width, size in waves)
    return beat, (43 * stretch, -20 * stretch - p_ms + 22, t_ms + 54 + 20 * stretch)


def graft_errors(name, seed, with_p_and_t=True):
    """The errors on a minute of a real mother, given the true beats. NaN is not measured."""
    random = np.random.default_rng(seed)
    beat, true_ms = shaped(random, with_p_and_t)
    real = grafts.fetal_beat(name)
    gains = np.ptp(real, axis=0) * np.sign(real.max(axis=0) + real.min(axis=0)) / np.ptp(beat)
    leads = grafts.background(name).leads.copy()
    at = np.cumsum(430 + 20 * np.sin(np.arange(500) / 7) + random.normal(0, 2, 500)).astype(int)
    at = at[at < len(leads) - CYCLE_MS[-1]]
    for place in at:
        leads[place + CYCLE_MS] += np.outer(beat, gains)
    ecg = fetalbeat.extract(leads, rate_hz=1000, units="uV", beats=at / 1000)
    return np.array([getattr(ecg, key) for key in KEYS], float) - true_ms


def grafts_table():
    full, bare = (
        np.array([graft_errors(name, seed, waves) for seed, name in enumerate(grafts.CLEAN)]).T
        for waves in (True, False)
    )
    rows = []
    for label, errors, without in zip(("QRS", "PR", "QT"), full, bare, strict=True):
        known = errors[np.isfinite(errors)]
        figures = known.mean(), np.abs(known).mean(), np.abs(known).max()
        false = "-" if label == "QRS" else f"{np.isfinite(without).sum()} of {len(without)}"
        rows.append(
            [label, f"{len(known)} of {len(errors)}", *(f"{x:.1f}" for x in figures), false]
        )
    errors = ("Bias ms", "Mean error ms", "Worst error ms")
    return table(("Measure", "Given", *errors, "Given with no such wave"), rows)


def on_the_scalp(record):
    """The same marks on the plain mean of the scalp lead, at the annotated beats."""
    sections = signal.butter(2, (1.2, 150), "band", fs=1000, output="sos")
    scalp = signal.sosfiltfilt(sections, record.read()[:, 0])
    at = np.rint(1000 * reference_of(record).beats_s[1:-2]).astype(int)
    usual_ms = np.median(np.diff(at))
    window_ms = np.arange(-round(BEFORE[0] * usual_ms), round(AFTER[0] * usual_ms))
    beats = scalp[at[:, None] + window_ms]
    beats = signal.detrend(beats, type="constant")
    beats = beats[beats.var(axis=1) < 2 * np.median(beats.var(axis=1))]
    mean, error = beats.mean(axis=0), beats.std(axis=0) / np.sqrt(len(beats))
    return mark_waves(MeanBeat(window_ms / 1000, mean[:, None], error[:, None], [len(beats)]))


def scalp_table():
    rows = []
    for record in map(fetalbeat.read_record, ADFECGDB):
        ours, theirs = fetalbeat.extract(record), on_the_scalp(record).durations()
        pairs = ((getattr(ours, key), theirs[key]) for key in KEYS)
        cells = (", ".join("-" if ms is None else f"{ms:.0f}" for ms in pair) for pair in pairs)
        rows.append([record.name, *cells])
    return table(("Record", "QRS ms", "PR ms", "QT ms"), rows)


def main():
    tables = {"Waves on grafts": grafts_table(), "Waves beside a scalp lead": scalp_table()}
    publish(DOCS / "fetal-ecg.md", tables)


if __name__ == "__main__":
    run_main(main)
