"""Turns frames into the band in which both hearts are sought, with no delay."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from fetalbeat.hindsight.loops import SLOT, Floats, Mask
from fetalbeat.stream import (
    FRAMES_PER_TICK,
    INPUT_RATE_HZ,
    NANOVOLTS_PER_COUNT,
    SAMPLE_RAIL,
    TICK_RATE_HZ,
    Frames,
)

LOW_HZ = 8
HIGH_HZ = 95
MAINS_HZ = (50, 60, 100, 120)
MAINS_REACH_HZ = 1.5
BRIDGED_FRAMES = 32
STILL_FRAMES, STILL_COUNTS = INPUT_RATE_HZ // 2, 4
RINGING_SLOTS = 4
_PADDING = INPUT_RATE_HZ // 2


class Leads(NamedTuple):
    signal: Floats
    """In microvolts, a row a lead and a column a tick."""
    usable: Mask
    """A row a lead and a column a slot."""

    def first(self, count: int) -> "Leads":
        return Leads(self.signal[:count], self.usable[:count])

    def less(self, waves: Floats) -> "Leads":
        """Return the leads with these waves taken from the first of them."""
        signal = self.signal.copy()
        signal[: len(waves)] -= waves * self.usable[: len(waves)].repeat(SLOT, axis=1)
        return Leads(signal, self.usable)


def condition(frames: Frames) -> Leads:
    slot_frames = SLOT * FRAMES_PER_TICK
    slots = -(-len(frames) // slot_frames)
    counts = np.pad(frames.T, ((0, 0), (0, slots * slot_frames - len(frames))), "edge")
    lost = np.array([_lost(lead) for lead in counts])
    length = 2 * fft.next_fast_len(counts.shape[1] // 2 + _PADDING, real=True)
    spectrum = fft.rfft([_joined(*lead, length) for lead in zip(counts, lost, strict=True)])
    spectrum = spectrum[:, : length // 4 + 1]
    hertz = np.arange(spectrum.shape[1], dtype=np.float32) * (INPUT_RATE_HZ / length)
    _level_mains(spectrum, hertz)
    rising = (hertz / LOW_HZ) ** 4
    spectrum *= rising / (1 + rising) / (1 + (hertz / HIGH_HZ) ** 8)
    signal = fft.irfft(spectrum, length // 2)[:, : slots * SLOT] * (NANOVOLTS_PER_COUNT / 2000)
    unusable = np.asarray(lost.reshape(len(lost), slots, -1).any(axis=2))
    if unusable.any():
        unusable = ndimage.binary_opening(unusable, np.ones((1, BRIDGED_FRAMES // slot_frames + 2)))
        unusable = ndimage.maximum_filter1d(unusable, 2 * RINGING_SLOTS + 1)
        signal *= ~unusable.repeat(SLOT, axis=1)
    return Leads(np.ascontiguousarray(signal, np.float32), ~unusable)


def _lost(counts: Frames) -> Mask:
    """Missing, at a rail, or still."""
    lost: Mask = np.abs(counts) >= SAMPLE_RAIL
    blocks = counts[: len(counts) // STILL_FRAMES * STILL_FRAMES].reshape(-1, STILL_FRAMES // 2)
    if (np.ptp(blocks, axis=1) <= STILL_COUNTS).any():
        size = STILL_FRAMES + 1
        span = ndimage.maximum_filter1d(counts, size) - ndimage.minimum_filter1d(counts, size)
        lost |= ndimage.maximum_filter1d(span <= STILL_COUNTS, size)
    return lost


def _joined(counts: Frames, lost: Mask, length: int) -> Floats:
    """With a straight line across each gap, and from the end round to the start."""
    if lost.all():
        return np.zeros(length, np.float32)
    lead = np.empty(length, np.float32)
    lead[: len(counts)] = counts - counts[lost.argmin()]
    if lost.any():
        known = np.flatnonzero(~lost)
        lead[np.flatnonzero(lost)] = np.interp(np.flatnonzero(lost), known, lead[known])
    lead[len(counts) :] = np.linspace(lead[len(counts) - 1], lead[0], length - len(counts))
    return lead


def _level_mains(spectrum: Floats, hertz: Floats) -> None:
    """Hum stands above the spectrum beside it. Take it down as a Wiener filter would."""
    for mains_hz in MAINS_HZ:
        reaches = np.array([-3, -1, 1, 3]) * MAINS_REACH_HZ
        first, low, high, stop = np.searchsorted(hertz, mains_hz + reaches)
        power = np.abs(spectrum[:, first:stop]).astype(float) ** 2
        beside = np.delete(power, np.s_[low - first : high - first], axis=1).mean(axis=1)
        smooth = ndimage.uniform_filter1d(power, 5)
        spectrum[:, first:stop] *= np.minimum(1, 3 * beside[:, None] / np.maximum(smooth, 1e-9))


def low_passed(signal: Floats, hz: float) -> Floats:
    smooth: Floats = ndimage.gaussian_filter1d(signal, TICK_RATE_HZ / (2 * np.pi * hz), truncate=3)
    return smooth
