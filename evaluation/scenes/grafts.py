"""Real fetal beats, put back on their own mother and in their own noise, at times of our choosing.

Signals are in microvolts at 1 kHz, a column a lead. `name` is a record such as "cinc2013/a01".
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from fetalbeat import analyze, make_record, read_record
from fetalbeat.ctg.rate_trace import filled
from fetalbeat.results.score import reference_of

RATE = 1000
CYCLE = np.arange(-120, 200)
QRS = np.arange(-45, 45)
JITTER_S = 0.003
# The records from which the fetus comes away so well that little of it is left. In a50, a56 and a68
# the median beat is mostly hum or the maternal residual, so their grafts are hard.
CLEAN = [
    f"cinc2013/a{n:02}"
    for n in (
        *(1, 2, 3, 4, 5, 7, 8, 10, 11, 12, 13, 14, 16, 17, 19, 20, 22, 23, 24, 25),
        *(26, 31, 34, 37, 40, 41, 46, 49, 50, 53, 55, 56, 58, 61, 62, 65, 67, 68, 70),
    )
]


def steady(bpm):
    """A rhythm: it gives the seconds from beat number `n`, at `t_s`, to the next."""
    return lambda t_s, n: 60 / bpm


def repeating(*shares):
    """Intervals as shares of that at 140 bpm."""
    return lambda t_s, n: shares[n % len(shares)] * 60 / 140


def course(*points):
    """Straight lines through (seconds, bpm)."""
    times_s, bpm = zip(*points, strict=True)
    return lambda t_s, n: 60 / np.interp(t_s, times_s, bpm)


RHYTHMS = {
    "normal": steady(140),
    "premature, 1 in 8": repeating(*[1] * 6, 0.65, 1.25),
    "trigeminy": repeating(1, 0.65, 1.25),
    "bigeminy": repeating(0.68, 1.3),
    "dropped, 1 in 6": repeating(*[1] * 5, 1.8),
    "tachycardia 270": steady(270),
    "sudden 140 to 280": course((25, 140), (25.01, 280)),
    "heart block 55": steady(55),
    "sudden 140 to 70": course((25, 140), (25.01, 70)),
    "fast deceleration": course((20, 145), (23, 70), (40, 70), (46, 145)),
}


class Scene(NamedTuple):
    leads: np.ndarray
    fetal_s: np.ndarray
    maternal_s: np.ndarray
    """As found on all four leads: the Challenge has no maternal reference."""

    def record(self, columns=slice(None)):
        return make_record(self.leads[:, columns], RATE, units="uV")


@cache
def recorded(name):
    record = read_record(name)
    fetal_s, maternal_s = reference_of(record).beats_s, analyze(record).maternal_beats_s
    return Scene(record.read().astype(float), np.array(fetal_s), np.array(maternal_s))


def _passed(leads, kind, hz):
    return signal.sosfiltfilt(signal.butter(2, hz, kind, fs=RATE, output="sos"), leads, axis=0)


def bridged(leads):
    return np.column_stack([filled(lead) for lead in leads.T])


def _inner_samples(beats_s, length):
    at = np.rint(beats_s * RATE).astype(int)
    return at[(at + CYCLE[0] > 40) & (at + CYCLE[-1] < length - 41)]


def _aligned(leads, at):
    """The annotations are some milliseconds off: move each to where the median QRS fits best."""
    sharp = _passed(leads, "band", (15, 70))
    sharp /= np.median(np.abs(sharp), axis=0)
    near, shifts = np.arange(-30, 30), np.arange(-10, 11)
    for _ in range(2):
        usual = np.median(sharp[at[:, None] + near], axis=0)
        fits = [np.tensordot(sharp[at[:, None] + near + shift], usual) for shift in shifts]
        at = at + shifts[np.argmax(fits, axis=0)]
    return at


def _median_beat(leads, at, span):
    cuts = _passed(leads, "high", 3)[at[:, None] + span]
    return np.median(cuts, axis=0) * signal.windows.tukey(len(span), 0.3)[:, None]


@cache
def _parted(name):
    """The record without its fetus, and the fetus's median beat."""
    leads, fetal_s, maternal_s = recorded(name)
    leads = bridged(leads)
    at = _aligned(leads, _inner_samples(fetal_s, len(leads)))
    beat = _median_beat(leads, at, CYCLE)
    for place in at:
        leads[place + CYCLE] -= beat
    # What is left of the beats is still alike. Inverting every other one, by chance, spoils that
    # and keeps the noise. The maternal QRS must stay as it is.
    sharp, rng = _passed(leads, "high", 18), np.random.default_rng(0)
    window = signal.windows.tukey(len(QRS), 0.4)[:, None]
    for place in at:
        if np.abs(maternal_s - place / RATE).min() > 0.11 and rng.random() < 0.5:
            leads[place + QRS] -= 2 * window * sharp[place + QRS]
    first, last = at[0] + CYCLE[0], at[-1] + CYCLE[-1]
    return Scene(leads[first : last + 1], (at - first) / RATE, maternal_s - first / RATE), beat


def background(name):
    """The maternal ECG and the noise. A trace of the fetus may remain, at the scene's `fetal_s`."""
    return _parted(name)[0]


def fetal_beat(name):
    return _parted(name)[1]


def with_beats(scene, beat, rhythm, seed=0, start_s=0.3):
    """The scene with `beat` added in a rhythm. Its `fetal_s` are the added beats."""
    leads, rng = scene.leads.copy(), np.random.default_rng(seed)
    beats_s, t_s = [], start_s
    while (place := round(t_s * RATE)) + CYCLE[-1] < len(leads):
        leads[place + CYCLE] += beat
        beats_s.append(t_s)
        t_s += rhythm(t_s, len(beats_s) - 1) + JITTER_S * rng.standard_normal()
    return Scene(leads, np.array(beats_s), scene.maternal_s)


def graft(name, rhythm, size=1.0, seed=0):
    return with_beats(background(name), size * fetal_beat(name), rhythm, seed)


def twins(name, other):
    """A graft, and beside it the fetus of the `other` record at the same size: a scene for each."""
    first = graft(name, course((0, 135), (30, 145), (60, 138)))
    beat = fetal_beat(other) * np.abs(fetal_beat(name)).max() / np.abs(fetal_beat(other)).max()
    second = with_beats(first, beat, course((0, 150), (20, 158), (60, 146)), seed=1, start_s=0.5)
    return first._replace(leads=second.leads), second


def with_a_restless_mother(name, share=0.2, seed=0):
    """The record as it is, with a part added to each maternal QRS that no mean beat cancels.

    It is that QRS at twice the speed, so as narrow as a fetus's, of `share` times its size rms.
    Its sign and size in each lead, and its place within 20 ms, change from beat to beat.
    """
    leads, fetal_s, maternal_s = recorded(name)
    leads, rng = bridged(leads), np.random.default_rng(seed)
    at = _inner_samples(maternal_s, len(leads))
    sharp = _median_beat(leads, at, np.arange(-60, 60))[::2]
    for place in at + rng.integers(-20, 21, len(at)):
        leads[place - 30 : place + 30] += share * rng.standard_normal(leads.shape[1]) * sharp
    return Scene(leads, fetal_s, maternal_s)
