"""Measures variability on real fetal beats, grafted in a flat and in a normal rhythm."""

from functools import cache

import numpy as np

from evaluation.scenes import grafts
from evaluation.scenes.traces import wave
from fetalbeat import analyze
from fetalbeat.ctg.summary import summarize

NAMES = grafts.CLEAN[::3]
SIZES = (1, 0.7, 0.5, 0.35, 0.25)
WIDTHS_BPM = {"flat": 1.5, "normal": 12}
REPEATS = 4


@cache
def analysed(name, heart, size, hindsight=False):
    """The result on one lead of four minutes, and the true beats."""
    noise = np.tile(grafts.background(name).leads, (REPEATS, 1))
    beat, lead = grafts.fetal_beat(name), NAMES.index(name) % 4
    beats_s = [0.3]
    while (place := round(beats_s[-1] * grafts.RATE)) + grafts.CYCLE[-1] < len(noise):
        noise[place + grafts.CYCLE] += size * beat
        bpm = 145 + sum(wave(beats_s[-1], WIDTHS_BPM[heart] / 1.8, each) for each in (13, 33))
        beats_s.append(beats_s[-1] + 60 / bpm)
    record = grafts.Scene(noise, np.array([]), np.array([])).record([lead])
    return analyze(record, hindsight=hindsight), beats_s[:-1]


def rows():
    """For each heart: the grafts, those measured, those read as the other, and the worst errors."""
    for heart in WIDTHS_BPM:
        for hindsight in (False, True):
            runs = [analysed(name, heart, size, hindsight) for name in NAMES for size in SIZES]
            pairs = [(result.summary(), summarize(true_s)) for result, true_s in runs]
            widths, steps = (
                np.array([[getattr(each, key) for each in pair] for pair in pairs], float)
                for key in ("variability_bpm", "short_term_variation_ms")
            )
            wrong = widths[:, 0] >= 5 if heart == "flat" else widths[:, 0] < 5
            yield (
                f"{heart.capitalize()}, {'hindsight' if hindsight else 'live'}",
                str(sum(ours.valid_s >= 120 for ours, _ in pairs)),
                str(np.isfinite(widths[:, 0]).sum()),
                str(wrong.sum()),
                *(f"{np.nanmax(np.abs(np.diff(each))):.1f}" for each in (widths, steps)),
            )
