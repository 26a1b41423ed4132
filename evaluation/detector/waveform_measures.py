"""A fetal beat with P and T waves, to be grafted at known times and found again."""

import numpy as np

# Each wave's centre and width in seconds, and its height.
P, T = (-0.09, 0.012, 0.08), (0.19, 0.03, 0.2)
WAVES = P, (-0.012, 0.004, -0.2), (0, 0.005, 1), (0.013, 0.005, -0.35), T


def beat(t_s):
    return sum(
        height * np.exp(-0.5 * ((t_s - at_s) / width_s) ** 2) for at_s, width_s, height in WAVES
    )


def beat_times(duration_s, seed=0, shares=(1,)):
    """About 140 bpm, with a slow sway and some jitter, and each interval times its share."""
    rng, count = np.random.default_rng(seed), round(3 * duration_s)
    intervals_s = 0.43 + 0.015 * np.sin(np.arange(count) / 7) + 0.002 * rng.standard_normal(count)
    beats_s = np.cumsum(intervals_s * np.resize(shares, count))
    return beats_s[beats_s < duration_s - 0.3]


def fetus(beats_s, length, rate_hz):
    lead = np.zeros(length)
    for beat_s in beats_s:
        near = np.arange(
            max(0, round((beat_s - 0.2) * rate_hz)), min(length, round((beat_s + 0.35) * rate_hz))
        )
        lead[near] += beat(near / rate_hz - beat_s)
    return lead


def likeness(ecg, lead, gain):
    """The mean beat's correlation with the graft, and its size over the graft's."""
    within = (ecg.mean_beat_s > -0.15) & (ecg.mean_beat_s < 0.3)
    ours, true = ecg.mean_beat[within, lead], gain * beat(ecg.mean_beat_s[within])
    return np.corrcoef(ours, true)[0, 1], np.ptp(ours) / np.ptp(true)


def kept_shares(ecg, true, beats_s, lead):
    """For each beat, how much of its QRS is in the signal."""
    reach = round(0.025 * ecg.rate_hz)
    near = np.rint(beats_s * ecg.rate_hz).astype(int)[:, None] + np.arange(-reach, reach + 1)
    wanted = true[near] - true[near].mean(axis=1, keepdims=True)
    return np.nansum(wanted * ecg.signal[near, lead], axis=1) / (wanted**2).sum(axis=1)


def under_maternal_qrs(beats_s, maternal_s):
    return np.abs(beats_s[:, None] - np.asarray(maternal_s)).min(axis=1) < 0.04
