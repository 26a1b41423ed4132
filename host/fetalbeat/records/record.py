"""The one record type that every reader returns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fetalbeat.errors import KindError, SettingsError

Samples = NDArray[np.float64]
"""A row a sample and a column a lead, each in its lead's unit. NaN marks a gap."""

_BLOCK_VALUES = 2**18


class Role(StrEnum):
    ABDOMINAL = "abdominal"
    CHEST = "chest"
    SCALP = "scalp"
    UNUSED = "unused"


@dataclass(frozen=True)
class Lead:
    name: str
    role: Role = Role.ABDOMINAL
    unit: str | None = None
    """As the file or the user gave it; None when unknown."""
    microvolts_per_unit: float | None = None
    """None when the unit is unknown or no voltage."""


class Annotation(NamedTuple):
    """A remark stored in a recording, on the clock of the whole record."""

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Record:
    """Leads sampled at one rate. Samples are read on demand, so a record can be of any length."""

    name: str
    rate_hz: float
    leads: tuple[Lead, ...]
    length: int
    """Samples in each lead."""
    source: Callable[[int, int], Samples] = field(repr=False)
    """Gives the samples from one index to before another, both within the record."""
    rate_source: str = "given"
    """Where the rate came from, in words: "the header", "the time column", "--rate"."""
    start_s: float = 0.0
    """Where an excerpt starts on the clock of the whole record."""
    path: Path | None = None
    notes: tuple[str, ...] = ()
    """What the reader assumed, left out or mended, in sentences for the user."""
    format: str = "samples in memory"
    files: tuple[Path, ...] = ()
    """Every file that the record is read from."""
    stated_rate_hz: float | None = None
    """The rate that the file gives, whether or not it was overridden."""
    annotations: Callable[[], Iterable[Annotation]] = field(default=tuple, repr=False)
    """Reads the annotations of an EDF+ or BDF+ file: all of them, even for an excerpt."""
    whole_s: float | None = None
    """For an excerpt, the duration of the whole record."""
    made_by: str = ""
    """For a record of our own making, the version and settings, for a file's header."""

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Return the samples from `start` to before `stop`, cut to the record's length."""
        first, last, _ = slice(start, stop).indices(self.length)
        if last <= first:
            return np.empty((0, len(self.leads)))
        return self.source(first, last)

    def blocks(self, multiple: int = 1) -> Iterator[Samples]:
        """Yield the whole record in pieces of a few megabytes, cut at multiples of a length."""
        rows = max(1, _BLOCK_VALUES // len(self.leads) // multiple) * multiple
        for start in range(0, self.length, rows):
            yield self.read(start, start + rows)

    def columns(self, role: Role) -> list[int]:
        """Return the positions of the leads with one role."""
        return [column for column, lead in enumerate(self.leads) if lead.role is role]


def as_number(value: Any, name: str, unit: str) -> float:
    """Return a caller's number, which may be NumPy's or the only one in an array."""
    if np.size(value) != 1 or np.asarray(value).dtype.kind not in "iuf":
        raise KindError(f"`{name}` must be one number, in {unit}, not {type(value).__name__}.")
    return float(np.asarray(value).item())


def as_samples(values: ArrayLike, name: str) -> Samples:
    """Return a copy of a caller's array, with a gap for each masked or infinite value."""
    try:
        array = np.ma.filled(np.ma.asarray(values).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError) as error:
        raise SettingsError(f"{name} must be an array of real numbers.") from error
    return np.where(np.isfinite(array), array, np.nan)


def in_memory(name: str, samples: Samples, rate_hz: float, leads: tuple[Lead, ...]) -> Record:
    """Wrap an array as a record."""
    return Record(name, rate_hz, leads, len(samples), lambda start, stop: samples[start:stop])
