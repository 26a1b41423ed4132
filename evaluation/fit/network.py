"""Fits the verdict's network: one layer of rectified units, by Adam on the weighted log loss."""

import numpy as np
from scipy.special import expit

STEPS = 12_000
BATCH = 512
LEARNING_RATE = 0.02
DECAY = 2e-4
MOST_WEIGHT = 31.9  # what the C can hold
BLUR = 0.15
"""Noise added to each feature, in its standard deviations, which smooths the boundary."""
SCENE_EXAMPLES = 20
"""The verdicts on one scene are alike, so together they count for at most this many."""


def log_odds(fitted, features):
    units = np.maximum(features @ np.transpose(fitted["hidden"]) + fitted["biases"], 0)
    return units @ np.transpose(fitted["outputs"]) + fitted["output_biases"]


def chances(examples):
    """How often each example is drawn. False sequences are drawn as often as all others."""
    is_false = (examples.labels[:, 0] == 0).astype(int)
    _, group, sizes = np.unique(
        2 * examples.seeds + is_false, return_inverse=True, return_counts=True
    )
    weights = np.minimum(SCENE_EXAMPLES / sizes[group], 1) * np.where(is_false, examples.costs, 1)
    return weights / np.bincount(is_false, weights)[is_false] / 2


def fit(examples, units, seed=0):
    rng = np.random.default_rng(seed)
    mean, scale = examples.features.mean(axis=0), examples.features.std(axis=0) + 0.08
    scaled = (examples.features - mean) / scale
    draws = rng.choice(len(scaled), (STEPS, BATCH), p=chances(examples))
    shapes = (units, len(mean)), units, (2, units), 2
    values = [rng.normal(0, 0.2, shape).astype(np.float32) for shape in shapes]
    hidden, biases, outputs, output_biases = values
    moments = [[0, 0] for _ in values]
    for step, batch in enumerate(draws, 1):
        inputs = scaled[batch] + BLUR * rng.standard_normal((BATCH, len(mean)), np.float32)
        active = np.maximum(inputs @ hidden.T + biases, 0)
        errors = expit(active @ outputs.T + output_biases) - examples.labels[batch]
        errors = np.nan_to_num(errors) / BATCH
        back = errors @ outputs * (active > 0)
        slopes = (
            back.T @ inputs + DECAY * hidden,
            back.sum(axis=0),
            errors.T @ active + DECAY * outputs,
            errors.sum(axis=0),
        )
        rate = LEARNING_RATE * min(step / 200, 1 - step / STEPS)
        for value, slope, moment in zip(values, slopes, moments, strict=True):
            moment[:] = 0.9 * moment[0] + 0.1 * slope, 0.99 * moment[1] + 0.01 * slope**2
            value -= rate * moment[0] / (np.sqrt(moment[1]) + 1e-8)
    hidden[:] = (hidden / scale).clip(-MOST_WEIGHT, MOST_WEIGHT)
    biases -= hidden @ mean
    names = "hidden", "biases", "outputs", "output_biases"
    return {
        name: value.astype(float).round(3).tolist()
        for name, value in zip(names, values, strict=True)
    }
