"""Roots, logarithms and order statistics: the twin of `numeric.h`.

The block stages work on arrays of 64-bit integers, which hold every sum that the C makes.
"""

from collections.abc import Iterable
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from fetalbeat.model.fixed import clamp, divide

Ints = NDArray[np.int64]


def zeros(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def limit(value: int, most: int) -> int:
    return clamp(value, -most, most)


def divide_each(dividends: Ints, divisor: int) -> Ints:
    """Divide as C does, toward zero. The divisor is positive."""
    quotients: Ints = np.sign(dividends) * (np.abs(dividends) // divisor)
    return quotients


def saturate_each(values: Ints) -> Ints:
    return values.clip(-(2**15), 2**15 - 1)


def energy(values: Ints) -> int:
    return int((values * values).sum())


def root(value: int) -> int:
    """Return the square root, rounded down from the value's leading 30 bits."""
    halves = max(value.bit_length() - 29, 0) // 2
    return isqrt(value >> 2 * halves) << halves


def log_q8(value: int) -> int:
    """Return the natural logarithm of a value above 0, within 0.01."""
    power = value.bit_length() - 1
    part = (value << 10 >> power) - 1024
    return (power * 1024 + part + (part * (1024 - part) * 355 >> 20)) * 11357 >> 16


def exp_q8(value_q8: int) -> int:
    """Return e to the power of a value under 10, within 0.5% and a unit."""
    log2_q8 = max(value_q8, -8 * 256) * 23637 >> 14
    part = log2_q8 & 255
    return 65536 + part * 256 - (part * (256 - part) * 88 >> 8) << 14 >> 22 - (log2_q8 >> 8)


def histogram_add(bins: Ints, index: int, weight: int) -> None:
    """Add to a bin. When the total passes 2^15, every bin loses an eighth."""
    bins[index] += weight
    if bins.sum() > 2**15:
        bins -= (bins + 7) // 8


def quartile(values: Iterable[int], quarters: int) -> int:
    ordered = sorted(values)
    return ordered[len(ordered) * quarters // 4]


def trimmed_mean(values: Iterable[int]) -> int:
    ordered = sorted(values)
    trim = (len(ordered) + 2) // 4
    return divide(sum(ordered[trim:-trim]), len(ordered) - 2 * trim)


def peak_offset_q8(before: int, peak: int, after: int) -> int:
    """Return where a parabola through a peak and its neighbours has its top."""
    curve = 2 * peak - before - after
    return limit(divide((after - before) * 128, curve), 128) if curve > 0 else 0
