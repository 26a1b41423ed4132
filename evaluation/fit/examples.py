"""Runs the C pipeline over a scene, and labels each sequence of beats that the verdict is shown."""

from typing import NamedTuple

import numpy as np
from fetalbeat._native import ffi, lib

from evaluation.fit import scenes
from evaluation.scenes import synthetic
from fetalbeat.results.score import RECENT_S, judge_rates
from fetalbeat.stream import INPUT_RATE_HZ

COUNTS_PER_UV = 20
WITHIN_S = 0.05
SHOWN_FOR_S = 0.15
STOPPED_S = 2.5
"""So long after the last beat, any rate is wrong."""
TRUE_SHARE, FALSE_SHARE = 0.75, 0.45
BEAT = np.dtype({"names": ["frame"], "formats": [np.int64], "itemsize": ffi.sizeof("fb_beat")})


class Examples(NamedTuple):
    features: np.ndarray
    labels: np.ndarray
    """Whether the beats are the fetus's, and whether the rate is right: 1, 0 or NaN."""
    seeds: np.ndarray
    """Of the scene that each came from."""
    costs: np.ndarray


def share_near(beats_s, others_s):
    stop, first = (np.searchsorted(others_s, beats_s + reach) for reach in (WITHIN_S, -WITHIN_S))
    return np.mean(stop > first) if len(beats_s) else 0


def label(beats_s, scene):
    """True, False, or None for a sequence that is partly right or may be a removed fetus's."""
    precision = share_near(beats_s, scene.fetal_s)
    if precision >= TRUE_SHARE:
        during = scene.fetal_s[(scene.fetal_s > beats_s[0]) & (scene.fetal_s < beats_s[-1])]
        return True if share_near(during, beats_s) >= TRUE_SHARE else None
    # The waves of a fetus that is there, or was, can be followed at a steady lag.
    if precision > FALSE_SHARE or any(
        share_near(beats_s - lag_s, true_s) > 0.7
        for true_s in (scene.removed_s, scene.fetal_s)
        if len(true_s) and np.median(np.diff(true_s)) > 3 * WITHIN_S
        for lag_s in (-0.1, -0.05, 0, 0.05, 0.1, 0.15, 0.2)
    ):
        return None
    return False


def rate_label(rate, scene):
    t_s, bpm = rate
    near_s = scene.fetal_s[np.abs(scene.fetal_s - t_s) < 3 * RECENT_S]
    if not bpm or not len(near_s):
        return None
    if t_s > scene.fetal_s[-1] + STOPPED_S:
        return False
    wrong = judge_rates([rate], near_s, t_s)
    return not wrong[0] if wrong else None


def observed(leads, weights):
    """The features, the beats' times and the (time, bpm) of every verdict."""
    state, verdicts = ffi.new("fb_pipeline *"), []
    lib.fb_pipeline_init(state, ffi.new("fb_settings *", [leads.shape[1]]), 0)
    tracker = state.detectors.tracked

    @ffi.callback("fb_verdict_observer")
    def observer(features, beats, count):
        frames = np.frombuffer(ffi.buffer(beats, count * BEAT.itemsize), BEAT)["frame"]
        beats_s = (frames + 2 * tracker.noise.start) / INPUT_RATE_HZ
        rate = state.frames / INPUT_RATE_HZ + SHOWN_FOR_S, tracker.rate.bpm_x10 / 10
        verdicts.append((ffi.unpack(features, lib.FB_FEATURES), beats_s, rate))

    tracker.weights = kept = ffi.new("fb_verdict_weights *", weights)
    tracker.observer = observer
    frames = np.ascontiguousarray(np.rint(leads * COUNTS_PER_UV).clip(-8e6, 8e6), np.int32)
    events, count = ffi.new("fb_event[]", len(frames)), ffi.new("size_t *")
    lib.fb_pipeline_process(
        state, ffi.from_buffer("int32_t[]", frames), len(frames), events, len(events), count
    )
    del kept
    return verdicts


def _examples(verdicts, labels, seeds, cost=1):
    return Examples(
        np.array([row for row, _, _ in verdicts], np.float32).reshape(-1, lib.FB_FEATURES) / 256,
        np.array(labels, np.float32).reshape(-1, 2),
        np.array(seeds, np.int32),
        np.full(len(seeds), cost, np.float32),
    )


def of_drawn_scene(sources, weights, seed):
    scene = scenes.draw(sources, seed)
    verdicts, labels = observed(scene.leads, weights), []
    for _, beats_s, rate in verdicts:
        is_fetal = label(beats_s, scene)
        labels.append((is_fetal, None if is_fetal is False else rate_label(rate, scene)))
    return _examples(verdicts, labels, [seed] * len(labels), scene.cost)


def of_whole_adult(weights, size, name):
    """On both leads and on each. Each minute counts as a scene, with a negative seed."""
    leads = size * synthetic.recording(name)
    verdicts, seeds = [], []
    for n, columns in enumerate(([0, 1], [0], [1])):
        own = observed(leads[:, columns], weights)
        seeds += [-1000 * int(name[-3:]) - 100 * n - t_s // 60 for _, _, (t_s, _) in own]
        verdicts += own
    return _examples(verdicts, [(False, None)] * len(verdicts), seeds)


def joined(parts):
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))
