"""The constants of the baseline and of episodes that were fitted to experts' labels.

A gain or a cost is a log-likelihood for 15 s of trace.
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


@dataclass(frozen=True)
class Tuning:
    ripple_bpm: float = 11
    """A range in 20 s that halves a moment's steadiness."""
    slope_bpm: float = 7
    """The same for the trace without its ripple."""
    most_steadiness: float = 0.6
    near_gain: float = 2
    """For a steady trace at the level."""
    near_above_bpm: float = 3
    near_below_bpm: float = 4.5
    """How far from the level that gain is halved."""
    plateau_cost: float = 1.5
    """For a steady trace well above the level, since accelerations are seldom flat."""
    plateau_bpm: float = 17
    """Where that cost sets in."""
    unproven_plateau_cost: float = 3
    """The same from 10 bpm on, against a level that the trace never holds for 10 minutes."""
    unproven_tall_cost: float = 1
    """Against such a level, for any trace higher above it than accelerations go."""
    fall_cost: float = 0.13
    """For a trace below the level. It is small, so that falls do not drag the level down."""
    low_cost: float = 0.3
    """For a level below the normal range."""
    rest_gain: float = 0.15
    """For a level at which the trace rests for minutes, within the hour around."""
    drift_cost_per_bpm: float = 1.1
    jump_cost: float = 30
    """For a change of level of any size at once."""
    rise: Prominence = Prominence(3, 90, 0.5, 0.5, 0.8)
    fall: Prominence = Prominence(5, 230, 0.5, 0.2, 0.5)


FITTED = Tuning()
