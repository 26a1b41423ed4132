"""Constructed heart-rate traces, whose measures can be worked out on paper."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fetalbeat.stream import RateClass, Reading, Status


def beats_of(bpm, duration_s):
    """The beats of a heart whose rate is `bpm`: a number, or a function of time."""
    t = np.arange(0, duration_s + 2, 0.01)
    rate = bpm(t) if callable(bpm) else np.full(len(t), bpm)
    phase = np.append(0, np.cumsum(rate[:-1]) * 0.01 / 60)
    beats = np.interp(np.arange(int(phase[-1])), phase, t)
    return beats[beats <= duration_s]


def without(beats, start_s, stop_s):
    return beats[(beats < start_s) | (beats > stop_s)]


def bump(t, start_s, length_s, bpm, ramp_s=2):
    """A trapezium, from leaving the baseline to regaining it."""
    corners = [start_s, start_s + ramp_s, start_s + length_s - ramp_s, start_s + length_s]
    return np.interp(t, corners, [0, bpm, bpm, 0])


def wave(t, width_bpm, period_s=12):
    return width_bpm / 2 * np.sin(2 * np.pi * t / period_s)


def readings_of(fetal, maternal, duration_s, start_s=0, reason=Status.NO_SIGNAL):
    """Four readings a second. `fetal` is a function of time that gives a rate or None."""
    readings = []
    for t_s in start_s + np.arange(1, 4 * duration_s + 1) / 4:
        bpm = fetal(t_s)
        status = reason if bpm is None else Status.OK
        readings.append(Reading(float(t_s), bpm, maternal, status, 0, RateClass.NONE, ()))
    return readings


def patterned(shares, duration_s, bpm=140, jitter_s=0.0):
    """Beats whose intervals repeat `shares` of the interval at `bpm`."""
    intervals = np.resize(shares, round(duration_s * bpm / 60 / min(shares))) * 60 / bpm
    beats = np.cumsum([0, *intervals])
    beats[1:] += np.random.default_rng(0).normal(0, jitter_s, len(intervals))
    return beats[beats <= duration_s]


def falls(top_bpm, depth_bpm, length_s, starts_s, width_bpm=8, ramp_s=15):
    """A rate that leaves `top_bpm` at each start. A negative depth is a rise."""

    def rate(t):
        dips = sum(bump(t, start_s, length_s, -depth_bpm, ramp_s) for start_s in starts_s)
        return top_bpm + dips + wave(t, 0.6 * width_bpm, 13) + wave(t, 0.4 * width_bpm, 33)

    return rate


TWELVE = range(30, 1830, 150)
SCENES = {
    # The rate and its duration; then the true baseline, accelerations and decelerations.
    "six minutes at 95": (falls(140, 45, 370, [115]), 600, 140, 0, 1),
    "six minutes at 115": (falls(140, 25, 370, [115]), 600, 140, 0, 1),
    "nine minutes at 100": (falls(140, 40, 540, [700], 0), 2400, 140, 0, 1),
    "a fall that does not end": (falls(140, 45, 900, [150]), 600, 140, 0, 1),
    "twelve deep falls": (falls(140, 45, 120, TWELVE), 1830, 140, 0, 12),
    "twelve falls of 30": (falls(140, 30, 105, TWELVE), 1830, 140, 0, 12),
    "twelve falls of 25": (falls(140, 25, 90, TWELVE), 1830, 140, 0, 12),
    "twelve restless falls": (falls(140, 40, 105, TWELVE, 15), 1830, 140, 0, 12),
    "twelve falls from a tachycardia": (falls(170, 40, 105, TWELVE), 1830, 170, 0, 12),
    "a flat rise": (falls(140, -25, 120, [200], 0, 2), 600, 140, 1, 0),
    "a reactive trace": (falls(135, -25, 45, TWELVE, 8, 8), 1830, 135, 12, 0),
}

FALL_KINDS = ("one long fall", "two long falls", "repeated falls", "repeated falls, 30% lost")


def random_falls(kind, seed):
    """A noisy 4 Hz trace that only falls, by 20 to 65 bpm; its baseline; its number of falls."""
    random = np.random.default_rng([FALL_KINDS.index(kind), seed])
    top_bpm, depth_bpm, noise_bpm, ramp_s = random.uniform([120, 20, 0.5, 3], [175, 65, 3, 30])
    if "long" in kind:
        length_s, first_s, between_s, last_s = random.uniform(
            [200, 30, 40, 30], [570, 900, 240, 900]
        )
        starts_s = first_s + (length_s + between_s) * np.arange(1 + ("two" in kind))
    else:
        period_s, share, first_s = random.uniform([100, 0.35, 10], [240, 0.8, 200])
        length_s, last_s = share * period_s, (1 - share) * period_s
        starts_s = first_s + period_s * np.arange(random.integers(4, 20))
    t = np.arange(round(4 * (starts_s[-1] + length_s + last_s))) / 4
    fast, slow, loss = (gaussian_filter1d(random.normal(size=len(t)), by) for by in (8, 40, 20))
    noise = fast + 1.2 * slow
    bpm = falls(top_bpm, depth_bpm, length_s, starts_s, 0, min(ramp_s, length_s / 2))(t)
    bpm += noise_bpm * noise / noise.std()
    if "lost" in kind:
        bpm[loss > np.percentile(loss, 70)] = np.nan
    return bpm, top_bpm, len(starts_s)


def _lively(t, width_bpm=10):
    return wave(t, 0.5 * width_bpm, 13) + wave(t, 0.4 * width_bpm, 33) + wave(t, 0.3 * width_bpm, 7)


def _every(period_s, t, length_s, height, after_s=0):
    return bump(t % period_s, 10 + after_s, length_s, height, length_s / 3)


WORRYING = {
    # For each term: the rate and the uterine activity, as functions of time, and their minutes.
    "tachycardia": (lambda t: 145 + bump(t, 600, 720, 24, 30) + _lively(t), None, 35),
    "bradycardia": (lambda t: 135 + bump(t, 600, 720, -31, 30) + _lively(t), None, 35),
    "baseline_under_100": (lambda t: 140 + bump(t, 300, 660, -65) + _lively(t), None, 25),
    "reduced_variability": (lambda t: 150 + _lively(t, 3) + bump(t, 1500, 8, 12), None, 55),
    "increased_variability": (lambda t: 140 + wave(t, 26, 8) + wave(t, 8, 19), None, 35),
    "sinusoidal": (lambda t: 140 + wave(t, 14, 16) + wave(t, 2, 5), None, 33),
    "prolonged_deceleration": (lambda t: 140 + bump(t, 500, 200, -25, 9) + _lively(t), None, 20),
    "deceleration_over_5_min": (lambda t: 140 + bump(t, 500, 320, -60, 9) + _lively(t), None, 20),
    "repetitive_decelerations": (
        lambda t: 140 + _every(180, t, 60, -30, 25) + _lively(t),
        lambda t: 10 + _every(180, t, 70, 60),
        25,
    ),
    "tachysystole": (lambda t: 140 + _lively(t), lambda t: 10 + _every(90, t, 60, 60), 25),
}
NORMAL = (
    lambda t: 135 + _lively(t) + _every(400, t, 40, 22),
    lambda t: 10 + _every(200, t, 70, 60),
)
