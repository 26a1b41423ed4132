"""Chooses a sampler's inputs and their scale from its first seconds, as for a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.tables.table import is_counter, is_rising
from fetalbeat.records.leads import set_units
from fetalbeat.records.record import Lead, Role, Samples, in_memory

_MOST_OFF = 0.2
_FEWEST_CHANGES = 0.1  # of a lead's samples; a flag, a limit for the plotter or a rate has fewer


@dataclass(frozen=True)
class AdcScale:
    """What the numbers that a sketch prints are worth."""

    step_uv: float | None = None
    rails: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.step_uv is not None and not 0 < self.step_uv < math.inf:
            raise SettingsError(f"--step-uv takes a positive number, not {self.step_uv:g}.")
        if self.rails is not None and not (len(self.rails) == 2 and self.rails[0] < self.rails[1]):
            raise SettingsError("--rails takes the lowest and the highest number, such as 0,1023.")

    def applied(self, rows: Samples) -> Samples:
        """Return the rows in microvolts if the step is known, and infinite at a rail."""
        if self.rails is not None:
            low, high = self.rails
            rows = np.where(rows <= low, -np.inf, np.where(rows >= high, np.inf, rows))
        return rows * (self.step_uv or 1)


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
