"""What a reader finds in a file, before roles, rate and units are settled."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fetalbeat.records.record import Annotation

Column = NDArray[np.float64]


@dataclass(frozen=True)
class Signal:
    name: str
    """Empty when the file gives none."""
    unit: str = ""
    per_frame: int = 1
    is_ecg: bool = True
    """False if the file says that another kind of sensor gave it."""
    is_clock: bool = False
    """It certainly holds times: dates, times of day, or a format's own time stamps."""
    two_fields: bool = False
    """Its times are written as "9:50", which was read as minutes and seconds."""


class Gaps(NamedTuple):
    """The frames that were lost from a table, and that its reader gives as NaN."""

    number: int = 0
    frames: int = 0
    longest: int = 0
    longest_start: int = 0


@dataclass(frozen=True)
class Contents:
    """Signals stored in frames: an EDF data record, a WFDB frame, or a row of a table."""

    format: str
    signals: Sequence[Signal]
    frames: int
    read: Callable[[int, int], Sequence[Column]]
    """Gives each signal from one frame to before another, in its unit, with NaN for a gap."""
    frames_per_s: float | None
    rate_source: str = "the header"
    no_rate: str = "gives no sampling rate"
    """Completes "The file ..." when `frames_per_s` is None."""
    pauses: dict[int, float] = field(default_factory=dict)
    """For each frame that follows a pause, how many frames would have filled it."""
    gaps: Gaps = field(default_factory=Gaps)
    padding_s: float = 0.0
    """How much of the last frame is no signal."""
    daisy_layout: bool = False
    timed: bool = False
    """A column holds times, whether or not they gave a rate."""
    notes: Sequence[str] = ()
    other_files: Sequence[Path] = ()
    annotations: Callable[[], Iterable[Annotation]] = tuple


def unpack_24_bits(data: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Widen little-endian 24-bit integers, whose bytes lie along the last axis."""
    wide = np.zeros((*data.shape[:-1], data.shape[-1] // 3, 4), np.uint8)
    wide[..., 1:] = data.reshape(*wide.shape[:-1], 3)
    counts: NDArray[np.int32] = wide.view("<i4")[..., 0] >> 8
    return counts
