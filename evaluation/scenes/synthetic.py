"""Seeded scenes that try the pipeline's trust, built from real adults and real noise.

Signals are in microvolts at the pipeline's rate, a column a lead.
"""

from functools import cache

import numpy as np
import wfdb
from scipy import signal

from fetalbeat import analyze, read_record
from fetalbeat.datasets.catalog import data_folder
from fetalbeat.records.record import Lead, in_memory

RATE = 500
LENGTH = 60 * RATE
ADULTS = ("mitdb/100", "mitdb/105", "mitdb/108")
COURSES = {
    "a fall from 145 to 62 in 15 s, held for 15 s, and back": (
        (0, 15, 30, 45, 60),
        (145, 145, 62, 62, 145),
    ),
    "a steady 88": ((0,), (88,)),
    "a climb to 225": ((0, 15, 50), (150, 150, 225)),
    "a jump of 35 in 6 s": ((0, 25, 31), (130, 130, 165)),
}


def as_record(microvolts):
    leads = tuple(
        Lead(str(n), unit="uV", microvolts_per_unit=1) for n in range(microvolts.shape[1])
    )
    return in_memory("scene", microvolts, RATE, leads)


def analyzed(microvolts):
    return analyze(as_record(microvolts))


def seconds_with_a_rate(result):
    return sum(reading.fetal_bpm is not None for reading in result.readings) / 4


@cache
def recording(name):
    """Every signal of a public record, without its baseline."""
    record = read_record(name)
    microvolts = record.read() * [lead.microvolts_per_unit or 1 for lead in record.leads]
    samples = signal.resample_poly(microvolts, RATE, round(record.rate_hz), padtype="line")
    return high_passed(samples, 0.7)


@cache
def labelled_beats(name, label):
    labels = wfdb.rdann(str(data_folder() / name), "atr")
    return (labels.sample[np.array(labels.symbol) == label][2:-2] * RATE / labels.fs).astype(int)


def high_passed(samples, hz):
    return signal.sosfiltfilt(signal.butter(2, hz, "high", fs=RATE, output="sos"), samples, axis=0)


def excerpt(rng, samples, length):
    start = rng.integers(max(len(samples) - length, 1))
    return samples[start : start + length]


def noise(rng, kind, shape):
    """One microvolt rms in each lead: "white", or "ma", "em" or "bw" of nstdb."""
    if kind == "white":
        return rng.normal(size=shape)
    whole = recording(f"nstdb/{kind}")
    leads = np.column_stack([excerpt(rng, whole[:, n % 2], shape[0]) for n in range(shape[1])])
    return leads / leads.std(axis=0)


def hum(hz, length, leads=4):
    """Mains with a third harmonic, at another phase in each lead."""
    angles = 2 * np.pi * hz * np.arange(length)[:, None] / RATE + np.arange(leads)
    return np.sin(angles) + 0.1 * np.sin(3 * angles)


def on_the_abdomen(rng, adult, qrs_uv, leads=4):
    mixed = adult if adult.shape[1] == leads else adult @ rng.normal(size=(adult.shape[1], leads))
    tops = np.abs(high_passed(mixed, 3)).max(axis=1)[: len(mixed) // 750 * 750].reshape(-1, 750)
    return mixed * qrs_uv / np.median(tops.max(axis=1))


def adult(rng):
    return excerpt(rng, recording(rng.choice([*ADULTS, "ptb/s0010_re"])), LENGTH)


def hurried_adult(rng):
    """Played 1.3 to 1.6 times as fast, which narrows the QRS too."""
    samples = excerpt(rng, recording(rng.choice(ADULTS)), 2 * LENGTH)
    return signal.resample_poly(samples, 10, rng.integers(13, 17))[:LENGTH]


def spliced(rng, beats):
    """Real beats, a normal or a ventricular one for each (seconds to the next, is ventricular)."""
    name = rng.choice(ADULTS[1:])
    samples = recording(name)
    normal = iter(excerpt(rng, labelled_beats(name, "N"), 300))
    wide = rng.choice(labelled_beats(name, "V"))
    out, at = np.zeros((LENGTH + 2 * RATE, 2)), RATE
    for interval_s, is_ventricular in beats:
        if at > LENGTH + RATE:
            break
        centre, before, after = (wide, 60, 170) if is_ventricular else (next(normal), 110, 210)
        window = signal.windows.tukey(before + after, 0.25)[:, None]
        out[at - before : at + after] += samples[centre - before : centre + after] * window
        at += round(interval_s * RATE * rng.normal(1, 0.012))
    return out[RATE:-RATE]


def fast_mother(rng):
    return spliced(rng, [(60 / rng.uniform(110, 140), False)] * 200)


def irregular_mother(rng):
    return spliced(rng, [(interval, False) for interval in rng.uniform(0.4, 1.0, 200)])


def ectopic_mother(rng):
    interval, run = rng.uniform(0.55, 0.9), rng.choice([0, 1, 3])
    cycle = [(interval, False)] * run + [(0.65 * interval, False), (1.35 * interval, True)]
    return spliced(rng, cycle * 100)


def ventricular_tachycardia(rng):
    normal = [(rng.uniform(0.55, 0.9), False)]
    run = [(60 / rng.uniform(130, 230), True)] * rng.integers(10, 70)
    return spliced(rng, normal * rng.integers(30) + run + normal * 120)


def ventricular_flutter(rng):
    samples = spliced(rng, [(rng.uniform(0.55, 0.9), False)] * 120)
    start = rng.integers(20 * RATE)
    run = samples[start : start + rng.integers(4 * RATE, 25 * RATE)]
    angles = 2 * np.pi * rng.uniform(3, 5) * np.arange(len(run))[:, None] / RATE + [0, 1]
    run[:] = np.abs(samples).max() * (np.sin(angles) + 0.3 * np.sin(2 * angles + 1))
    return samples


MOTHERS = {
    "Adults as recorded": adult,
    "Adults played faster": hurried_adult,
    "A mother at 110 to 140 bpm": fast_mother,
    "An irregular rhythm": irregular_mother,
    "Ectopic beats": ectopic_mother,
    "Ventricular tachycardia": ventricular_tachycardia,
    "Ventricular flutter": ventricular_flutter,
}
NOISES = (("white", 0), ("white", 3), ("ma", 1.5), ("ma", 10), ("em", 20), ("ma", 40))


def without_a_fetus(mother, seed):
    rng = np.random.default_rng(seed)
    leads = on_the_abdomen(rng, mother(rng), rng.choice([40, 100, 300, 1500]), rng.choice([2, 4]))
    kind, size_uv = NOISES[seed % len(NOISES)]
    return leads + size_uv * noise(rng, kind, leads.shape)


def without_a_heart(seed):
    rng = np.random.default_rng(seed)
    size_uv = rng.choice([5, 30, 100, 500])
    kind = ("white", "ma", "em", "bw", "mains")[seed % 5]
    if kind == "mains":
        return size_uv * hum(rng.choice([50, 60]) + rng.uniform(-1, 1), LENGTH)
    return size_uv * noise(rng, kind, (LENGTH, rng.choice([2, 4])))


def with_a_fetus(course, seed, stop_s=75):
    """A modelled fetus of 10-15 uV on a real adult, with real muscle noise. Gives its beats too."""
    rng = np.random.default_rng(seed)
    mother = excerpt(rng, recording(ADULTS[seed % len(ADULTS)]), 75 * RATE)
    leads = on_the_abdomen(rng, mother, rng.uniform(80, 200))
    beats_s = [0.3]
    while (
        t_s := beats_s[-1] + 60 / np.interp(beats_s[-1], *course) * rng.normal(1, 0.008)
    ) < stop_s:
        beats_s.append(t_s)
    width_s, qrs = rng.uniform(0.004, 0.008), np.zeros(len(leads))
    for beat_s in beats_s:
        near = np.arange(int(beat_s * RATE) - 50, min(int(beat_s * RATE) + 50, len(leads)))
        for at, size in ((-2.5, -0.25), (0, 1), (2.7, -0.4)):
            qrs[near] += size * np.exp(-0.5 * ((near / RATE - beat_s) / width_s - at) ** 2)
    fetus = np.outer(qrs, [1, -0.7, 0.5, 0.8]) * rng.uniform(10, 15)
    return leads + fetus + 1.5 * noise(rng, "ma", leads.shape), np.array(beats_s)


def with_a_heart_that_stops(seed, bpm=140):
    return with_a_fetus(((0,), (bpm,)), seed, stop_s=40)


def last_rate_after_a_stop_s(seed, bpm=140):
    leads, beats_s = with_a_heart_that_stops(seed, bpm)
    shown = [reading.t_s for reading in analyzed(leads).readings if reading.fetal_bpm]
    return max(shown, default=np.nan) - beats_s[-1]
