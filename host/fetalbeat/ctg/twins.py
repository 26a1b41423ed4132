"""Tells whether a monitor's several fetal rates are of one fetus, or of twins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fetalbeat.ctg.rate_trace import COINCIDENCE_BPM, TRACE_HZ, Series

SELDOM_SHARE, SELDOM_S = 0.2, 20
"""Two rates seldom overlap if they do so for this share of the scarcer, or for this long."""
MOST_DISAGREEMENT_S = 180


class Fetus(NamedTuple):
    names: list[str]
    bpm: Series


def fetuses(rates: Sequence[tuple[str, Series]]) -> list[Fetus]:
    """Join the named rates that seldom overlap. Where they do, the earlier one stands."""
    found: list[Fetus] = []
    for name, bpm in rates:
        if same := next((each for each in found if _seldom_overlap(each.bpm, bpm)), None):
            same.names.append(name)
            np.copyto(same.bpm, bpm, where=np.isnan(same.bpm))
        else:
            found.append(Fetus([name], bpm.copy()))
    return found


def _seldom_overlap(first: Series, second: Series) -> bool:
    apart_bpm = np.abs(first - second)
    both_s, *each_s = (np.isfinite(each).sum() / TRACE_HZ for each in (apart_bpm, first, second))
    seldom = both_s <= max(SELDOM_SHARE * min(each_s), min(SELDOM_S, SELDOM_SHARE * max(each_s)))
    return bool(
        seldom and (apart_bpm > 2 * COINCIDENCE_BPM).sum() <= MOST_DISAGREEMENT_S * TRACE_HZ
    )
