"""Inputs that try a kernel hard: hypothesis strategies, and a plain train of beats."""

import numpy as np
from hypothesis import strategies as st

KINDS = ("silence", "low rail", "high rail", "both rails", "step", "noise", "low noise", "pulses")


def stretch(kind, length, bits=16, seed=0):
    """One kind of signal, as integers that span `bits` bits."""
    low, high = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    rng = np.random.default_rng(seed)
    time, period = np.arange(length), rng.integers(1, 200)
    match kind:
        case "silence":
            return np.zeros(length, dtype=np.int64)
        case "low rail":
            return np.full(length, low)
        case "high rail":
            return np.full(length, high)
        case "both rails":
            return np.where(time // period % 2, low, high)
        case "step":
            return np.where(time < length // 2, *rng.integers(low, high, 2))
        case "noise":
            return rng.integers(low, high, length, endpoint=True)
        case "low noise":
            return rng.integers(low, high, length) >> rng.integers(4, bits)
        case "pulses":
            return np.where(time % (period + 50) < 5, rng.integers(low, high), 0)
    raise ValueError(kind)


@st.composite
def signals(draw, length, bits=16):
    """`length` samples: up to four stretches of silence, rails, steps, noise or pulses."""
    cuts = sorted(draw(st.lists(st.integers(0, length), max_size=3)))
    parts = [
        stretch(draw(st.sampled_from(KINDS)), size, bits, draw(st.integers(0, 2**16)))
        for size in np.diff([0, *cuts, length])
    ]
    return np.concatenate(parts).astype(np.int16 if bits <= 16 else np.int32)


@st.composite
def leads(draw, length, count, bits=16):
    """`count` such signals, a column each."""
    return np.column_stack([draw(signals(length, bits)) for _ in range(count)])


@st.composite
def blocks(draw, length):
    """Slices that cover `length` samples in order: even ones, or any, empty ones too."""
    even = st.integers(1, 64).map(lambda size: list(range(size, length, size)))
    cuts = sorted(draw(even | st.lists(st.integers(0, length), max_size=8)))
    return [slice(*ends) for ends in zip([0, *cuts], [*cuts, length], strict=True)]


def bumps(times_s, duration_s, rate_hz, height=2000.0, width_s=0.012):
    """Gaussian bumps at these times, as floats. `height` is one number, or one a bump."""
    time = np.arange(round(duration_s * rate_hz)) / rate_hz
    signal = np.zeros_like(time)
    for at, size in zip(times_s, np.broadcast_to(height, len(times_s)), strict=True):
        near = slice(*np.searchsorted(time, [at - 6 * width_s, at + 6 * width_s]))
        signal[near] += size * np.exp(-0.5 * ((time[near] - at) / width_s) ** 2)
    return signal
