"""The mix of leads that makes their noise independent: the twin of `lead_whiten.c`."""

import numpy as np

from fetalbeat.model.fixed import divide, dot
from fetalbeat.model.lead_history import Marks
from fetalbeat.model.numeric import Ints, limit, root

BITS = 22
RIDGE_BITS = 13  # no lead is trusted to predict more than this of another
FLOOR_Q16 = 2**14  # three times the noise of rounding
LIMIT_Q22 = 2 << BITS


def covariance_q16(signals: Ints) -> Ints:
    products: Ints = signals @ signals.T * (65536 // signals.shape[1])
    return products


def whiten(covariance: Ints, bad: Marks) -> Ints:
    """Return the inverse of the Cholesky factor, in Q22, with the bad rows left out."""
    rows = len(covariance)
    factor = [[0] * rows for _ in range(rows)]
    whitener = [[0] * rows for _ in range(rows)]
    for i, products in enumerate(covariance.tolist()):
        if bad[i]:
            continue
        for j in range(i):
            if factor[j][j] > 0:
                left = products[j] - dot(factor[i][:j], factor[j])
                factor[i][j] = limit(divide(left, factor[j][j]), 2**25)
        left = max(products[i] - dot(factor[i], factor[i]), 0)
        factor[i][i] = root(left + (products[i] >> RIDGE_BITS) + FLOOR_Q16)
        whitener[i][i] = 2 ** (BITS + 8) // factor[i][i]
        for j in range(i):
            total = sum(factor[i][k] * whitener[k][j] for k in range(j, i))
            whitener[i][j] = limit(divide(-total, factor[i][i]), LIMIT_Q22)
    return np.array(whitener, np.int64)
