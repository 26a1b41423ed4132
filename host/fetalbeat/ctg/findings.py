"""What a tracing shows, worked out once for its measures, its terms and its cautions."""

from collections.abc import Iterable

import numpy as np

from fetalbeat.ctg.contractions import Contraction, find_contractions
from fetalbeat.ctg.episodes import Excursion, find_excursions
from fetalbeat.ctg.rate_trace import TRACE_HZ, Mask
from fetalbeat.ctg.sinusoid import wave_minutes
from fetalbeat.ctg.tracing import Tracing

BEFORE_PEAK_S, AFTER_PEAK_S = 30, 60
"""A deceleration that touches this stretch goes with the contraction."""


class Findings:
    """Series are at `TRACE_HZ`. Coincidence with the mother counts as lost signal in them."""

    def __init__(self, tracing: Tracing) -> None:
        self.tracing, self.baseline = tracing, tracing.baseline
        # A fall through the mother's rate is still a fall, so episodes are sought in all of it.
        self.excursions = find_excursions(tracing.bpm, self.baseline)
        self.rises = [each for each in self.excursions if each.is_acceleration]
        self.falls = [each for each in self.excursions if each.is_deceleration]
        self.contractions = find_contractions(tracing.activity, tracing.start_s)

        never = np.zeros(len(tracing.bpm), bool)
        self.coincident = never if tracing.coincident is None else tracing.coincident
        self.trace = np.where(self.coincident, np.nan, tracing.bpm)
        self.sure = np.where(self.coincident, np.nan, tracing.sure_bpm)
        self.lost: Mask = np.isnan(self.trace)
        self.calm: Mask = ~self.covered(self.excursions)
        self.wave, self.no_wave = wave_minutes(self.trace)

    def covered(self, excursions: Iterable[Excursion]) -> Mask:
        mask = np.zeros(len(self.tracing.bpm), bool)
        for excursion in excursions:
            mask[excursion.start : excursion.stop] = True
        return mask

    def peak(self, contraction: Contraction) -> int:
        return round((contraction.peak_s - self.tracing.start_s) * TRACE_HZ)

    def during(self, contraction: Contraction) -> slice:
        peak = self.peak(contraction)
        return slice(max(peak - BEFORE_PEAK_S * TRACE_HZ, 0), peak + AFTER_PEAK_S * TRACE_HZ)
