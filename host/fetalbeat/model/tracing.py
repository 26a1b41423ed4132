"""Checks a pipeline's input, and names its inner signals. C and the model share this."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import SettingsError
from fetalbeat.model import classic_detector, lead_condition
from fetalbeat.model.pan_tompkins import STAGES
from fetalbeat.model.qrs_peaks import Heart, QrsPeaks
from fetalbeat.stream import (
    MAX_ABDOMINAL,
    MAX_CHEST,
    TICK_RATE_HZ,
    Canceller,
    Detector,
    Frames,
    Settings,
    Stage,
)

# Where each field of `fb_trace_row` starts, as a row of integers.
RESIDUE = MAX_ABDOMINAL + MAX_CHEST
FETAL = RESIDUE + MAX_ABDOMINAL
EVIDENCE = FETAL + 1
DETECTORS = {Heart.MATERNAL: EVIDENCE + 1, Heart.FETAL: EVIDENCE + 1 + len(STAGES)}
ROW_LENGTH = EVIDENCE + 1 + 2 * len(STAGES)

RING_TICKS = 8192
STEP_FRAMES = RING_TICKS
"""Collect at least this often: half the ring is left for the stages that lag."""

Rows = NDArray[np.int32]


def check_settings(settings: Settings) -> None:
    fewest_chest = int(settings.canceller is Canceller.REFERENCE)
    if not (
        1 <= settings.abdominal <= MAX_ABDOMINAL and fewest_chest <= settings.chest <= MAX_CHEST
    ):
        raise SettingsError(
            f"The {settings.canceller} canceller takes 1 to {MAX_ABDOMINAL} abdominal and "
            f"{fewest_chest} to {MAX_CHEST} chest leads, not {settings.abdominal} and "
            f"{settings.chest}."
        )


def checked_frames(frames: Frames, settings: Settings) -> Frames:
    if frames.ndim != 2 or frames.shape[1] != settings.leads:
        raise SettingsError(f"Frames need {settings.leads} columns, not the shape {frames.shape}.")
    return np.ascontiguousarray(frames, np.int32)


class _Collector:
    """Copies rows out of the ring, up to where one group of stages has got."""

    def __init__(self, ring: Rows) -> None:
        self._ring = ring
        self._pieces = [ring[:0]]
        self._first = self._next = 0

    def collect(self, until: int) -> None:
        self._pieces.append(self._ring[np.arange(self._next, until) % RING_TICKS])
        self._next = until

    def take(self) -> tuple[int, Rows]:
        taken = self._first, np.concatenate(self._pieces)
        self._first, self._pieces = self._next, [self._ring[:0]]
        return taken


class Trace:
    """The ring of `fb_trace_row` that a pipeline writes to."""

    def __init__(self, settings: Settings, first_index: int) -> None:
        self.ring: Rows = np.zeros((RING_TICKS, ROW_LENGTH), np.int32)
        self._settings = settings
        self._origin = first_index // 2 - lead_condition.DELAY
        self._early, self._late = _Collector(self.ring), _Collector(self.ring)

    def collect(self, ticks: int, followed: int) -> None:
        self._early.collect(ticks)
        self._late.collect(followed)

    def take(self) -> dict[str, Stage]:
        """Return what was collected since the last call, in the order that the signal flows."""
        leads = self._settings.abdominal
        is_classic = self._settings.detector is Detector.PAN_TOMPKINS
        first, rows = self._early.take()
        first += self._origin
        stages = {"conditioned": Stage(first, rows[:, : self._settings.leads])}
        if is_classic:
            stages |= _detector_stages(rows, Heart.MATERNAL, first - classic_detector.WIDTH // 2)
        first, rows = self._late.take()
        first += self._origin
        residue = rows[:, RESIDUE : RESIDUE + leads]
        stages["maternal"] = Stage(first, rows[:, :leads] - residue)
        stages["residue"] = Stage(first, residue)
        stages["fetal"] = Stage(first, rows[:, FETAL : FETAL + 1])
        if is_classic:
            return stages | _detector_stages(rows, Heart.FETAL, first)
        return stages | {"evidence": Stage(first, rows[:, EVIDENCE : EVIDENCE + 1])}


def _detector_stages(rows: Rows, heart: Heart, first_tick: int) -> dict[str, Stage]:
    return {
        f"{heart}_{name}": Stage(first_tick - delay, rows[:, column : column + 1])
        for column, (name, delay) in enumerate(_delays(heart).items(), DETECTORS[heart])
    }


@cache
def _delays(heart: Heart) -> dict[str, int]:
    path = QrsPeaks(heart, TICK_RATE_HZ)
    summed = dict.fromkeys(["integral", "threshold"], path.delay + path.window // 2)
    return dict.fromkeys(STAGES, path.delay) | summed
