"""The width and centre of a QRS complex in several leads: the twin of `qrs_shape.c`."""

import numpy as np

from fetalbeat.model.fixed import divide
from fetalbeat.model.numeric import Ints, energy, root

SHAPE_TICKS = 24
SHAPE_CENTRE = 11
_DISTANCES = np.arange(SHAPE_TICKS) - SHAPE_CENTRE


def bandwidth_q8(shape: Ints) -> int:
    return root(energy(np.diff(shape))) * 256 // (root(energy(shape)) + 1)


def centroid_q4(shape: Ints) -> int:
    return divide(16 * int((shape**2 * _DISTANCES).sum()), energy(shape) + 1)


def duration_q4(shape: Ints) -> int:
    return 16 * int((shape**2 * np.abs(_DISTANCES)).sum()) // (energy(shape) + 1)


def peak(shape: Ints) -> int:
    return int(np.abs(shape).max())
