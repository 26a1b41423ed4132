"""Turns frames into leads in the QRS band at the tick rate, and marks what is unusable."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fetalbeat.ecg.conditioning import QRS_BAND, band_pass, bridged, flat_line
from fetalbeat.ecg.loops import SLOT, Floats, Mask
from fetalbeat.stream import (
    FRAMES_PER_TICK,
    INPUT_RATE_HZ,
    NANOVOLTS_PER_COUNT,
    SAMPLE_RAIL,
    TICK_RATE_HZ,
    Frames,
)

BRIDGED_FRAMES = 32
FLAT_FRAMES, FLAT_COUNTS = INPUT_RATE_HZ // 2, 4
RINGING_SLOTS = 4


class Leads(NamedTuple):
    signal: Floats
    """In microvolts, a row a lead and a column a tick."""
    usable: Mask
    """A row a lead and a column a slot."""

    def first(self, count: int) -> "Leads":
        return Leads(self.signal[:count], self.usable[:count])

    def minus(self, waves: Floats) -> "Leads":
        """Return the leads with these waves subtracted from the first of them."""
        signal = self.signal.copy()
        signal[: len(waves)] -= waves * self.usable[: len(waves)].repeat(SLOT, axis=1)
        return Leads(signal, self.usable)


def condition(frames: Frames) -> Leads:
    slot_frames = SLOT * FRAMES_PER_TICK
    slots = -(-len(frames) // slot_frames)
    counts = np.pad(frames.T, ((0, 0), (0, slots * slot_frames - len(frames))), "edge")
    lost = np.abs(counts) >= SAMPLE_RAIL
    lost |= [flat_line(lead, FLAT_FRAMES, FLAT_COUNTS) for lead in counts]
    whole = np.array([bridged(*lead) for lead in zip(counts, lost, strict=True)])
    signal = band_pass(whole, INPUT_RATE_HZ, QRS_BAND, TICK_RATE_HZ, notch=True)
    signal *= NANOVOLTS_PER_COUNT / 1000
    unusable = np.asarray(lost.reshape(len(lost), slots, -1).any(axis=2))
    if unusable.any():
        unusable = ndimage.binary_opening(unusable, np.ones((1, BRIDGED_FRAMES // slot_frames + 2)))
        unusable = ndimage.maximum_filter1d(unusable, 2 * RINGING_SLOTS + 1)
        signal *= ~unusable.repeat(SLOT, axis=1)
    return Leads(signal, ~unusable)
