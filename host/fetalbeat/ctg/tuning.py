"""The constants of the baseline and of episodes that were fitted to experts' labels.

`make fit-episodes` fits them again. A gain or a cost is a log-likelihood for 15 s of trace.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Prominence:
    """How far an excursion must stand out of the trace for the eye to call it an episode."""

    band_bpm: float
    """The smoothed trace stays further than this from the baseline."""
    area_bpm_s: float
    """The area that an excursion of the usual shape needs."""
    height_power: float
    length_power: float
    """A high one needs less and a long one more, by these powers."""
    unrest_power: float
    """It needs more where the trace also strays to the other side, by this power of how far."""
    ripple_power: float
    """And where the trace is ragged, by this power of its ripple."""
    sides_bpm: float
    """It needs e times more if the minutes before and after lie this far to its own side."""


@dataclass(frozen=True)
class Tuning:
    ripple_bpm: float = 11.7
    """A range in 20 s that halves a moment's steadiness."""
    slope_bpm: float = 9.43
    """The same for the trace without its ripple."""
    most_steadiness: float = 0.802
    near_gain: float = 2.44
    """For a steady trace at the level."""
    near_above_bpm: float = 3.32
    near_below_bpm: float = 3.73
    """How far from the level that gain is halved."""
    plateau_cost: float = 0.754
    """For a steady trace well above the level, since accelerations are seldom flat."""
    plateau_bpm: float = 18.4
    """Where that cost sets in."""
    unproven_plateau_cost: float = 3.55
    """The same from 10 bpm on, against a level that the trace never holds for 10 minutes."""
    unproven_tall_cost: float = 1.11
    """Against such a level, for any trace higher above it than accelerations go."""
    fall_cost: float = 0.148
    """For a trace below the level. It is small, so that falls do not drag the level down."""
    low_cost: float = 0.266
    """For a level below the normal range."""
    rest_gain: float = 0.163
    """For a level at which the trace rests for minutes, within the hour around."""
    drift_cost_per_bpm: float = 0.915
    jump_cost: float = 45.9
    """For a change of level of any size at once."""
    rise: Prominence = Prominence(2.96, 94.1, 0.715, 0.589, 0.63, 0.438, 10.1)
    fall: Prominence = Prominence(4.14, 195, 0.831, 0.233, 0.385, 0.895, 8)


FITTED = Tuning()
