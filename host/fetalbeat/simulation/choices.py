"""Turns a caller's choices into a simulated record that knows its beats."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from fetalbeat.errors import KindError, SettingsError
from fetalbeat.records.record import Record
from fetalbeat.simulation.pregnancy import PRESETS, Simulation


@dataclass(frozen=True)
class SimulatedRecord(Record):
    fetal_beats_s: list[float] = field(default_factory=list, repr=False)
    """The true R peaks."""
    maternal_beats_s: list[float] = field(default_factory=list, repr=False)


def simulate(duration_s: float = 60, *, preset: str = "steady", **settings: Any) -> SimulatedRecord:
    """Return a simulated pregnancy as a record, with `fetal_beats_s` and `maternal_beats_s`.

    `preset` is "steady", "eventful", "labour" or "textbook". The settings are those of
    `fetalbeat simulate`, such as `fetal_uv=10`, `fetal_bpm=[(0, 140), (30, 100)]`,
    `contractions=[(60, 130)]`, or `fetal_bpm=None` for no fetus.
    """
    if preset not in PRESETS:
        raise SettingsError(f"There is no preset {preset!r}. Choose {', '.join(PRESETS)}.")
    known = {
        "units" if each.name == "unit" else each.name: each.name for each in fields(Simulation)
    }
    for name in settings.keys() - known:
        raise KindError(f"simulate has no setting {name!r}. Choose from {', '.join(known)}.")
    try:
        simulation = replace(PRESETS[preset], **{known[n]: _fixed(v) for n, v in settings.items()})
        record = simulation.record(duration_s)
        record.read(0, 1)
    except SettingsError:
        raise
    except (TypeError, ValueError) as error:
        raise KindError(
            f"cannot simulate with {dict(duration_s=duration_s, **settings)}. Give numbers, whole "
            "ones for counts and the seed, (seconds, bpm) pairs for a course, (from, to) for each "
            "contraction, and "
            "(lead, from, to) for each loose electrode."
        ) from error
    return SimulatedRecord(
        **vars(record),
        fetal_beats_s=simulation.fetal_beats_s(record.duration_s).tolist(),
        maternal_beats_s=simulation.maternal_beats_s(record.duration_s).tolist(),
    )


def _fixed(value: Any) -> Any:
    """A simulation keys a cache, so it can hold no list."""
    return tuple(map(_fixed, value)) if isinstance(value, list | tuple | np.ndarray) else value
