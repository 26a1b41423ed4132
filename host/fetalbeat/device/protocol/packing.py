"""Packs frames for replay without loss: Rice codes of second differences, as in FLAC.

Abdominal ECG takes about 7 bits a sample this way. `firmware/app/unpack.c` reads it.
"""

import numpy as np
from numpy.typing import NDArray

from fetalbeat.stream import Frames

BLOCK_FRAMES = 500
_SAMPLE_BITS = 24
_SAMPLE_MASK = 2**_SAMPLE_BITS - 1
_ESCAPE_ONES = 12
_LONGEST_CODE = _ESCAPE_ONES + _SAMPLE_BITS
_SHIFTS = np.arange(_SAMPLE_BITS)
_FRAMES_TO_JUDGE = 128  # about what a block of four leads holds

Integers = NDArray[np.int64]


def _folded_residuals(samples: Integers) -> Integers:
    """Second differences modulo 2^24, as 0, -1, 1, -2... become 0, 1, 2, 3..."""
    residuals = np.diff(samples, 2, axis=0, prepend=samples[:1])
    signed = ((residuals + 2 ** (_SAMPLE_BITS - 1)) & _SAMPLE_MASK) - 2 ** (_SAMPLE_BITS - 1)
    folded: Integers = np.where(signed < 0, -2 * signed - 1, 2 * signed)
    return folded


def _lengths(folded: Integers, shifts: Integers) -> Integers:
    ones = folded >> shifts
    return np.where(ones < _ESCAPE_ONES, ones + 1 + shifts, _LONGEST_CODE)


def _codes(folded: Integers, shifts: Integers) -> Integers:
    ones = np.minimum(folded >> shifts, _ESCAPE_ONES)
    low_bits = (folded & ((1 << shifts) - 1)) << (ones + 1)
    tails = np.where(ones < _ESCAPE_ONES, low_bits, folded << _ESCAPE_ONES)
    codes: Integers = tails | ((1 << ones) - 1)
    return codes


def pack(frames: Frames, capacity: int) -> tuple[int, bytes]:
    """Pack as many of the first frames as fit `capacity` bytes. Return how many, and the bytes."""
    samples = frames[:BLOCK_FRAMES].astype(np.int64)
    leads = samples.shape[1]
    folded = _folded_residuals(samples)
    shifts = _lengths(folded[:_FRAMES_TO_JUDGE, :, None], _SHIFTS).sum(axis=0).argmin(axis=1)
    lengths = np.vstack([np.full(leads, _SAMPLE_BITS), _lengths(folded, shifts)])
    count = int(np.searchsorted(lengths.sum(axis=1).cumsum(), 8 * (capacity - leads), "right"))
    codes = np.vstack([samples[0] & _SAMPLE_MASK, _codes(folded[: count - 1], shifts)])

    bits = np.unpackbits(codes.astype("<u8").view(np.uint8), bitorder="little").reshape(-1, 64)
    used = np.arange(64) < lengths[:count].reshape(-1, 1)
    return count, bytes(shifts.tolist()) + np.packbits(bits[used], bitorder="little").tobytes()
