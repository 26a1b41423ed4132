"""A simulated uterus: slow waves on each lead, which swell in a contraction."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fetalbeat.simulation.heart import Floats

WAVES = 24
LOWEST_HZ, HIGHEST_HZ = 0.1, 1.0
AT_REST = 1 / 7
"""Of the size at a contraction's peak."""


class Tightening(NamedTuple):
    """A contraction, which peaks at its middle."""

    start_s: float
    stop_s: float


def swell(contractions: Sequence[Tightening], t_s: Floats) -> Floats:
    """Return the waves' size at each time, from `AT_REST` to 1."""
    envelope = np.zeros_like(t_s)
    for start_s, stop_s in contractions:
        inside = (t_s > start_s) & (t_s < stop_s)
        hump = np.sin(np.pi * (t_s[inside] - start_s) / (stop_s - start_s)) ** 2
        envelope[inside] = np.maximum(envelope[inside], hump)
    return AT_REST + (1 - AT_REST) * envelope


def waves(t_s: Floats, leads: int, seed: tuple[int, ...]) -> Floats:
    """Return a column for each lead, of rms 1, with the same power in each octave."""
    random = np.random.default_rng(seed)
    places = (np.arange(WAVES) + random.random(WAVES)) / WAVES
    angles = 2 * np.pi * np.outer(t_s, LOWEST_HZ * (HIGHEST_HZ / LOWEST_HZ) ** places)
    phases = 2 * np.pi * random.random((leads, WAVES)).T
    mixed: Floats = np.sin(angles) @ np.cos(phases) + np.cos(angles) @ np.sin(phases)
    return mixed * math.sqrt(2 / WAVES)
