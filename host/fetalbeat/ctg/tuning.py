"""The constants of the baseline, which are round numbers, and of episodes, which are fitted.

`make fit-episodes` fits `FITTED` again, and cross-validates the choice among forms of the method.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class LevelModel:
    """The baseline's hidden Markov model. A gain or a cost is a log-likelihood for 15 s."""

    near_gain: float = 2.5
    """For a steady trace at the level."""
    near_bpm: float = 3.5
    """How far from the level that gain is halved."""
    fall_cost: float = 0.15
    """For a trace below the level. It is small, so that falls do not drag the level down."""
    plateau_cost: float = 0.75
    """For a steady trace well above the level, since accelerations are seldom flat."""
    unsustained_plateau_cost: float = 3.5
    """The same, against a level that the trace never holds for long."""
    unsustained_tall_cost: float = 1.5
    """Against such a level, for any trace higher above it than accelerations go."""
    low_cost: float = 0.25
    """For a level below the normal range."""
    rest_gain: float = 0.25
    """For a level at which the trace rests for minutes, within the hour around."""
    drift_cost_per_bpm: float = 1
    jump_cost: float = 40
    """For a change of level of any size at once."""


LEVEL_MODEL = LevelModel()

FEATURES = ("area", "amplitude", "unrest", "ripple", "length", "sides", "roughness", "trough")
"""Of an excursion. Unrest is how far the trace around strays to the other side. Ripple is the
trace's around it, and roughness within it. Sides is how far the minutes before and after lie to its
own side, and trough the least of that within 20 s. All but these two are logarithms."""


@dataclass(frozen=True)
class Prominence:
    """How far an excursion must stand out of the trace for the eye to call it an episode."""

    band_bpm: float
    """The smoothed trace stays further than this from the baseline."""
    weights: tuple[float, ...]
    threshold: float


@dataclass(frozen=True)
class Tuning:
    rise: Prominence
    fall: Prominence


FITTED = Tuning(
    rise=Prominence(3, (2.04, 0.08, -0.96, -0.45, -2.05, -1.27, -1.52, 0.49), -0.74),
    fall=Prominence(4, (1.0, 1.78, -0.67, -0.35, -0.93, -1.37, -1.99, -0.03), 3.85),
)
