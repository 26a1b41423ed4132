"""What a live session yields."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from fetalbeat.stream import NANOVOLTS_PER_COUNT, SAMPLE_MISSING, Frames, Output, Reading


class LinkState(StrEnum):
    STREAMING = "streaming"
    SILENT = "board silent"
    UNPLUGGED = "unplugged"


@dataclass(frozen=True)
class Update:
    """The next stretch of a live session. While the link is down it has no frames."""

    start: int
    """The number of the first frame. Updates follow on from each other, at 500 Hz from 0."""
    frames: Frames
    """In counts of 50 nV; `SAMPLE_MISSING` where lost, and at a rail where an electrode is off."""
    output: Output
    """New beats, as frame numbers, and new readings: four a second, through gaps as well."""
    link: LinkState = LinkState.STREAMING
    reading: Reading | None = None
    """What to show now. None before the first reading and while the link is down."""
    electrodes: tuple[str, ...] = ()
    """For each lead: "ok", "flat", "off", "missing", or "+ off" or "- off" for one electrode."""
    gap: str | None = None
    """If set, all the frames stand in for ones that never arrived, and this says why."""
    notes: tuple[str, ...] = ()
    """News for the user, in sentences."""
    withheld: str | None = None
    """If set, rates and beats are left out because they could be wrong, and this says why."""

    @property
    def microvolts(self) -> NDArray[np.float64]:
        """The frames in microvolts, with NaN where they were lost."""
        scaled = self.frames * (NANOVOLTS_PER_COUNT / 1000)
        return np.where(self.frames == SAMPLE_MISSING, np.nan, scaled)
