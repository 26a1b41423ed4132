"""Finds the minutes in which a trace is a smooth wave of 3 to 5 cycles a minute.

The limits are those of FIGO's sinusoidal pattern (2015). The least-squares test is our own.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.ctg.rate_trace import TRACE_HZ, Mask, Series, in_rows, row_means

CYCLES_A_MINUTE = np.arange(2.7, 5.35, 0.1)
AMPLITUDE_BPM = (2.4, 16)
"""FIGO's 5 to 15 bpm, whether that is from trough to peak or from the middle."""
LEAST_SHARE = 0.78
"""Of the variance of two minutes, which one sine must explain."""

_WINDOW_S = 120
_JUDGED_SHARE, _RULED_OUT_SHARE = 0.75, 0.5


def wave_minutes(trace: Series) -> tuple[Mask, Mask]:
    """Tell for each minute whether it shows the wave, and whether it rules one out."""
    seconds = row_means(in_rows(trace, TRACE_HZ))
    minutes = -(-len(seconds) // 60)
    padded = np.pad(seconds, (0, _WINDOW_S), constant_values=np.nan)
    starts = (60 * np.arange(minutes) - 30).clip(0, max(len(seconds) - _WINDOW_S, 0))
    rows = sliding_window_view(padded, _WINDOW_S)[starts]
    valid, t = ~np.isnan(rows), np.linspace(-1, 1, _WINDOW_S)
    values = np.nan_to_num(rows - row_means(rows)[:, None])

    def fitted(*waves: Series) -> tuple[Series, Series]:
        """Fit the valid samples, with a straight line. Return the weights and the residual."""
        basis = np.array([np.ones(_WINDOW_S), t, *waves])
        gram = np.tensordot(valid, basis[:, None] * basis, (1, 2)) + 1e-6 * np.eye(len(basis))
        weights = np.linalg.solve(gram, (values @ basis.T)[..., None])[..., 0]
        return weights, (valid * (values - weights @ basis) ** 2).sum(axis=1)

    total = fitted()[1]
    least, amplitude = total, np.zeros(minutes)
    for cycles in CYCLES_A_MINUTE:
        weights, residue = fitted(np.sin(2 * np.pi * cycles * t), np.cos(2 * np.pi * cycles * t))
        amplitude = np.where(residue < least, np.hypot(*weights[:, 2:].T), amplitude)
        least = np.minimum(least, residue)
    share, known, (low, high) = 1 - least / (total + 1e-6), valid.mean(axis=1), AMPLITUDE_BPM
    shown = (known >= 0.5) & (share >= LEAST_SHARE) & (amplitude >= low) & (amplitude <= high)
    unlike = (share < _RULED_OUT_SHARE) | (amplitude < 0.75 * low) | (amplitude > 1.25 * high)
    return shown, (known >= _JUDGED_SHARE) & unlike
