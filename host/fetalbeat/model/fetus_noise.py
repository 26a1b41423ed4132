"""The residue's noise around a block: the twin of `fetus_noise.c`."""

import numpy as np

from fetalbeat.model import lead_whiten
from fetalbeat.model.fixed import divide, dot
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_match import PREDICTOR_ORDER as ORDER
from fetalbeat.model.mother_match import predicted_q12
from fetalbeat.model.numeric import Ints, limit, root, saturate_each

REACH = 64
SLOT = 16
SPAN = BLOCK + 2 * REACH
WHITE_BITS = 3
LIMIT_Q12 = 3 << 12
BURST_REACH = 2


class Noise:
    def __init__(self, history: History, leads: int, start: int) -> None:
        signals = history.read(start - REACH - ORDER, ORDER + SPAN)[:leads]
        bad = history.bad(start, BLOCK)[:leads]
        self.predictors = np.array([_fit_predictor(signal) for signal in signals])
        white = saturate_each(signals + (predicted_q12(signals, self.predictors) + 2048 >> 12))
        white = white[:, ORDER:]
        self.whitener = lead_whiten.whiten(lead_whiten.covariance_q16(white), bad)
        self.bursts = self._find_bursts(white, working=int((~bad).sum()))
        """The tick and the size, in Q4, of the highest burst in each slot."""

    def _find_bursts(self, white: Ints, working: int) -> list[tuple[int, int]]:
        near = white[:, REACH - BURST_REACH : REACH + BLOCK + BURST_REACH]
        squares = (self.whitener @ near >> lead_whiten.BITS - 4).clip(-255, 255) ** 2
        sums = np.array([np.correlate(row, [1, 2, 2, 2, 1]) >> 3 for row in squares])
        energy = (sums.sum(axis=0) // max(working, 1) + sums.max(axis=0)) * 3 // 8
        return [(int(slot.argmax()), root(int(slot.max()))) for slot in energy.reshape(-1, SLOT)]


def _fit_predictor(signal: Ints) -> list[int]:
    sums = [int(signal[: len(signal) - lag] @ signal[lag:]) for lag in range(ORDER + 1)]
    sums[0] += (sums[0] >> WHITE_BITS) + SPAN
    shift = max(sums[0].bit_length() - 15, 0)
    correlation = [total >> shift for total in sums]
    left = correlation[0]
    predictor: list[int] = []
    for order in range(ORDER):
        total = correlation[order + 1] * 4096 + dot(predictor, correlation[order::-1])
        reflection = limit(divide(-total, left), 4000)
        pairs = zip(predictor, predictor[::-1], strict=True)
        predictor = [limit(own + (reflection * other >> 12), LIMIT_Q12) for own, other in pairs]
        predictor.append(reflection)
        left -= left * (reflection**2 >> 12) >> 12
    return predictor
