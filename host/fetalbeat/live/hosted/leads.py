"""Chooses a sampler's inputs and their scale from its first seconds, as for a file."""

from collections.abc import Sequence

import numpy as np

from fetalbeat.feed.frames import Feed
from fetalbeat.formats.tables.table import is_counter, is_rising
from fetalbeat.records.leads import set_units
from fetalbeat.records.record import Lead, Role, Samples, in_memory

_MOST_OFF = 0.2
_FEWEST_CHANGES = 0.1  # of a lead's samples; a flag, a limit for the plotter or a rate has fewer


def live_inputs(rows: Samples) -> list[int]:
    """Return the inputs, from 1, that may carry an ECG: not off, flat, a clock or a counter."""
    return [number for number, column in enumerate(rows.T, 1) if _is_live(column)]


def _is_live(column: Samples) -> bool:
    values = column[np.isfinite(column)]
    return bool(
        len(values) > 1
        and np.isinf(column).mean() <= _MOST_OFF
        and np.mean(np.diff(values) != 0) >= _FEWEST_CHANGES
        and not (is_rising(values) or is_counter(values))
    )


def feed_of(
    rows: Samples, rate_hz: float, unit: str | None, abdominal: Sequence[int], chest: Sequence[int]
) -> Feed:
    """Return the feed of these rows, whose columns and scale then serve for later ones."""
    roles = dict.fromkeys(abdominal, Role.ABDOMINAL) | dict.fromkeys(chest, Role.CHEST)
    leads = [
        Lead(f"input {number}", roles.get(number, Role.UNUSED))
        for number in range(1, rows.shape[1] + 1)
    ]
    leads = set_units(leads, unit) if unit else leads
    known = np.where(np.isfinite(rows), rows, np.nan)
    return Feed(in_memory("the board's signal", known, rate_hz, tuple(leads)))
