"""The cancellers' equations in floating point, against which the kernel is measured."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.lab.method import Method
from fetalbeat.records.record import Samples


def float_residue(
    method: Method, step: float, primary: Samples, inputs: Samples, valid: NDArray[np.bool_]
) -> Samples:
    """Return the residue, NaN where it is not `valid`. The weights are held there."""
    filters = inputs.shape[1]
    padded = np.pad(inputs, ((method.taps - 1, 0), (0, 0))).ravel()
    windows = sliding_window_view(padded, method.taps * filters)[::filters]
    gains = method.share(inputs) * step / method.divisors(inputs)
    kept = 1 - method.decay(step)
    weights = np.zeros(windows.shape[1])
    residue = np.full(len(primary), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        for n in np.flatnonzero(valid):
            x = windows[n]
            error = primary[n] - weights.dot(x)
            weights = kept * weights + gains[n] * error * x
            residue[n] = primary[n] - weights.dot(x) if method.a_posteriori else error
    return residue
