"""Makes the trace of uterine activity, on the same clock as the rate's.

It has `TRACE_HZ` values a second, from 0 to 100, counted from the start of the record. NaN marks
where it is unknown. The kernel's delay is taken out, so the last seconds are always unknown.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fetalbeat.ctg.rate_trace import TRACE_HZ, Series
from fetalbeat.kernels.uterus_activity import Uterus
from fetalbeat.stream import (
    INPUT_RATE_HZ,
    MAX_ABDOMINAL,
    NANOVOLTS_PER_COUNT,
    READING_FRAMES,
    SAMPLE_MISSING,
    SAMPLE_RAIL,
    UTERINE_DELAY_S,
    UTERINE_HIGH_PASSED,
    Reading,
)

HIGH_PASSED_NOTE = (
    "Uterine activity is unknown: the leads hold too little under 1 Hz, as after a high-pass "
    "filter. To see contractions, record with the high-pass at 0.1 Hz or lower."
)

_DELAY = UTERINE_DELAY_S * TRACE_HZ
_BLOCK_READINGS = 1000


class UterineTrace(NamedTuple):
    activity: Series
    notes: tuple[str, ...]


def trace_of_readings(readings: Sequence[Reading]) -> UterineTrace:
    """Return the trace that a run's readings hold, a value for each."""
    shown = np.array([reading.uterine_activity for reading in readings], float)
    return _realigned(shown, sum(reading.high_passed for reading in readings))


def trace_of_ehg(leads_uv: Series, rate_hz: float) -> UterineTrace:
    """Run the board's kernel on slow leads, a column each, of which it takes the first five.

    Each sample is held until the next, so at 20 Hz the kernel filters the very samples.
    """
    leads_uv = leads_uv[:, :MAX_ABDOMINAL]
    first = leads_uv[np.isfinite(leads_uv).argmax(axis=0), np.arange(leads_uv.shape[1])]
    counts = np.rint((leads_uv - first) * 1000 / NANOVOLTS_PER_COUNT).clip(
        -SAMPLE_RAIL, SAMPLE_RAIL
    )
    samples = np.nan_to_num(counts, nan=SAMPLE_MISSING).astype(np.int32)
    uterus = Uterus(samples.shape[1])
    codes = np.empty(int(len(samples) * TRACE_HZ / rate_hz))
    for start in range(0, len(codes), _BLOCK_READINGS):
        stop = min(start + _BLOCK_READINGS, len(codes))
        frames = np.arange(start * READING_FRAMES, stop * READING_FRAMES)
        codes[start:stop] = uterus.process(samples[(frames * rate_hz / INPUT_RATE_HZ).astype(int)])
    high_passed = int(np.count_nonzero(codes == UTERINE_HIGH_PASSED))
    return _realigned(np.where(codes <= 100, codes, np.nan), high_passed)


def _realigned(shown: Series, high_passed: int) -> UterineTrace:
    activity = np.append(shown, np.full(_DELAY, np.nan))[_DELAY:]
    if high_passed > np.count_nonzero(~np.isnan(shown)):
        # What the kernel let through before it was sure is no trace either.
        return UterineTrace(np.full(len(shown), np.nan), (HIGH_PASSED_NOTE,))
    return UterineTrace(activity, ())
