"""What the host must choose for a record, from its first seconds: a scale, and the best leads."""

from collections.abc import Sequence

import numpy as np

from fetalbeat.feed import clarity
from fetalbeat.records.record import Record, Samples

SURVEY_S = 10
BAND_HZ = (10, 45)  # both hearts' QRS complexes, below the mains


class Survey:
    """The first `SURVEY_S` seconds in which any of some leads is alive."""

    def __init__(self, record: Record, columns: Sequence[int]) -> None:
        self._rate_hz = record.rate_hz
        length = round(SURVEY_S * record.rate_hz)
        for start in range(0, record.length, length):
            samples = record.read(start, start + length)[:, columns]
            leads = [bridged(lead) for lead in samples.T]
            if any(np.ptp(lead) > 0 for lead in leads):
                break
        self.offsets = dict(zip(columns, map(float, np.median(leads, axis=1)), strict=True))
        self._leads = dict(zip(columns, leads, strict=True))

    def qrs_size(self, columns: Sequence[int]) -> float:
        """Return the height of the mother's QRS in the median lead; 0 if all are flat."""
        sizes = [size for column in columns if (size := self._peak(self._band(column))) > 0]
        return float(np.median(sizes)) if sizes else 0.0

    def best_for_mother(self, columns: Sequence[int], count: int) -> list[int]:
        """Return the leads in which the mother's beats stand out most."""
        bands = [self._band(column) for column in columns]
        heights = [_ratio(self._peak(band), float(np.median(np.abs(band)))) for band in bands]
        return _highest(columns, heights, count)

    def best_for_fetus(self, columns: Sequence[int], count: int) -> list[int]:
        """Return the leads in which the fetal beats stand out most."""
        bands = np.array([self._band(column, clarity.RATE_HZ) for column in columns])
        return _highest(columns, clarity.fetal_clarity(bands).tolist(), count)

    def _band(self, column: int, rate_hz: float | None = None) -> Samples:
        lead = self._leads[column]
        spectrum = np.fft.rfft(lead - np.linspace(lead[0], lead[-1], len(lead)))
        hertz = np.fft.rfftfreq(len(lead), 1 / self._rate_hz)
        length = round(len(lead) * rate_hz / self._rate_hz) if rate_hz else len(lead)
        low, high = BAND_HZ
        gain = np.interp(hertz, [low / 2, low, high - 5, high + 3], [0, 1, 1, 0])
        return np.fft.irfft(spectrum * gain, length)

    def _peak(self, signal: Samples) -> float:
        return clarity.typical_peak(signal, self._rate_hz)


def bridged(lead: Samples) -> Samples:
    """The lead with a straight line across each gap."""
    known = np.flatnonzero(np.isfinite(lead))
    if not len(known):
        return np.zeros(len(lead))
    return np.interp(np.arange(len(lead)), known, lead[known])


def _ratio(peak: float, floor: float) -> float:
    return peak / floor if floor else 0.0


def _highest(columns: Sequence[int], scores: Sequence[float], count: int) -> list[int]:
    return sorted(columns[place] for place in np.argsort(scores, kind="stable")[::-1][:count])
