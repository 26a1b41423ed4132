"""When each row of a heart-rate trace or of uterine leads was taken, from its time stamps alone.

A monitor's rows may be uneven, or left out while the signal is lost, so no even clock is fitted.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.clock.rate import possible_units
from fetalbeat.records.file_contents import Column

_DAY_MINUTES = 1440
_AGREEMENT = 0.05


def only_counts(stamps: Column) -> bool:
    """Tell whole numbers that rise by one, which prove nothing about the rate unless Unix time."""
    known = stamps[np.isfinite(stamps)]
    steps = np.diff(known)
    if not len(steps) or len(possible_units(None, float(known[0]))) == 1:
        return False
    whole = (known == np.rint(known)).all()
    return bool(whole and np.median(steps) == 1 and np.mean(steps == 0) < 0.05)


def stamped_times(
    path: Path,
    stamps: Column,
    unit_s: float | None,
    *,
    two_fields: bool,
    fastest_hz: float,
    stated_hz: float | None,
) -> tuple[Column, list[str]]:
    """Return seconds from the first row, and notes.

    Args:
        two_fields: The stamps were written as "9:50", and read as minutes and seconds.
        fastest_hz: Signals of this kind are never sampled faster.
    """
    notes = []
    if len(np.unique(stamps)) < 3:
        raise SettingsError(f"{path} has too few times to give a rate. Give it in Hz with --rate.")
    if two_fields and len(stamps) / len(np.unique(stamps)) > fastest_hz:
        stamps, unit_s = np.unwrap(stamps, period=_DAY_MINUTES), 60
        notes.append("The times were taken as hours and minutes, since so many rows share each.")
    elif two_fields:
        notes.append("The times were taken as minutes and seconds.")
    if (back := np.diff(stamps) < 0).any():
        raise RecordError(
            f"{path}: the time goes back after {stamps[back.argmax()] * (unit_s or 1):.10g} s. "
            "Sort the rows, or give a file that holds one recording."
        )
    times = _spread(stamps - stamps[0])
    step = float(np.median(np.diff(times)))
    units_s = possible_units(unit_s, float(stamps[0]))
    unit_s = _agreeing(path, units_s, step, stated_hz) if stated_hz else units_s[0]
    if len(units_s) > 1 and not stated_hz:
        if 1 / step > fastest_hz:
            raise SettingsError(
                f"{path} has times with no unit, and as seconds they give {1 / step:.4g} rows a "
                'second. Give the rate in Hz with --rate, or a heading such as "time (min)".'
            )
        notes.append("The times have no unit, and were taken as seconds.")
    if (tick_s := np.median(np.diff(np.unique(stamps))) * unit_s) > max(2, 2 * step * unit_s):
        notes.append(
            f"The times move only every {tick_s:g} s, so the rows between were spaced evenly, at "
            f"{1 / step / unit_s:.4g} Hz."
        )
    return times * unit_s, notes


def _agreeing(path: Path, units_s: Sequence[float], step: float, stated_hz: float) -> float:
    for unit_s in units_s:
        if abs(step * unit_s * stated_hz - 1) <= _AGREEMENT:
            return unit_s
    raise SettingsError(
        f"{path} states {stated_hz:g} Hz, but its times give {1 / step / units_s[0]:.4g} Hz. Give "
        "the true rate with --rate."
    )


def _spread(stamps: Column) -> Column:
    """Space out the rows that share a coarse stamp. The first and the last may be part-filled."""
    ticks, firsts, counts = np.unique(stamps, return_index=True, return_counts=True)
    usual = np.percentile(counts[1:-1], 75, method="nearest")
    rooms = np.minimum(np.diff(ticks, append=np.inf), np.median(np.diff(ticks)))
    steps = np.repeat(rooms / np.maximum(counts, usual), counts)
    times: Column = stamps + (np.arange(len(stamps)) - np.repeat(firsts, counts)) * steps
    times[counts[0] :] -= max(usual - counts[0], 0) * steps[0]
    return times
