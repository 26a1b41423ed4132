"""Names a deceleration by its shape and by its place in a contraction, after FIGO 2015.

No labelled decelerations were at hand, so these rules have been checked on made-up traces only.
"""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from fetalbeat.ctg.contractions import Contraction
from fetalbeat.ctg.episodes import Excursion
from fetalbeat.ctg.rate_trace import TRACE_HZ
from fetalbeat.ctg.tracing import Tracing

TIMINGS = PROLONGED, LATE, VARIABLE, EARLY = "prolonged", "late", "variable", "early"

PROLONGED_S = 180
IN_STEP_S = 15
"""A nadir this close to a contraction's peak coincides with it."""
LONGEST_LAG_S = 90
SHALLOW_BPM = 40


def timing_of(fall: Excursion, tracing: Tracing, contractions: Sequence[Contraction]) -> str | None:
    """Return one of `TIMINGS`, or None if no contraction is there to tell."""
    if fall.duration_s > PROLONGED_S:
        return PROLONGED
    if not contractions or np.isnan(tracing.activity[fall.start : fall.stop]).mean() > 0.5:
        return None
    if not fall.is_gradual:
        return VARIABLE
    nadir_s = tracing.start_s + fall.extreme / TRACE_HZ
    peaked = bisect_right(contractions, nadir_s + IN_STEP_S, key=lambda each: each.peak_s)
    lag_s = nadir_s - contractions[peaked - 1].peak_s if peaked else np.inf
    if lag_s <= IN_STEP_S:
        return EARLY if -fall.amplitude_bpm <= SHALLOW_BPM else VARIABLE
    return LATE if lag_s <= LONGEST_LAG_S else None
