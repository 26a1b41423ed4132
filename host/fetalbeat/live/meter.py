"""Follows the quality of each lead, for someone who is placing the electrodes."""

from collections.abc import Sequence

import numpy as np

from fetalbeat.ecg.lead_advice import LeadQuality, judge_lead
from fetalbeat.ecg.lead_quality import WINDOW_S, measure_leads
from fetalbeat.live.update import Update
from fetalbeat.stream import INPUT_RATE_HZ, Frames, Output

SPAN_FRAMES = 8 * INPUT_RATE_HZ
"""Fetal beats are reported seconds late, and several must be averaged."""
_EVERY_FRAMES = INPUT_RATE_HZ // 2


class Meter:
    def __init__(self, names: Sequence[str], abdominal: int, unit: str) -> None:
        self._names, self._abdominal, self._unit = names, abdominal, unit
        self.leads: list[LeadQuality] = []
        """The latest measurement; empty until there is enough signal."""
        self._frames: Frames = np.empty((0, len(names)), np.int32)
        self._beats = Output()
        self._stop = 0
        self._states: Sequence[str] = ()
        self._measured: tuple[int, Sequence[str]] | None = None

    def add(self, update: Update) -> None:
        """Take the next update. After a jump, give one that holds the last `SPAN_FRAMES`."""
        if update.start != self._stop:
            self._frames, self._beats = self._frames[:0], Output()
        self._frames = np.concatenate([self._frames, update.frames])[-SPAN_FRAMES:]
        self._stop = update.start + len(update.frames)
        self._states = update.electrodes
        for kept, new in (
            (self._beats.maternal_beats, update.output.maternal_beats),
            (self._beats.fetal_beats, update.output.fetal_beats),
        ):
            kept[:] = [beat for beat in (*kept, *new) if beat >= self._stop - SPAN_FRAMES]

    def measure(self) -> bool:
        """Bring `leads` up to date, twice for each second of signal. Tell whether that was due."""
        moment = self._stop // _EVERY_FRAMES, self._states
        if moment == self._measured:
            return False
        self._measured, self.leads = moment, []
        if len(self._frames) >= WINDOW_S * INPUT_RATE_HZ:
            first = self._stop - len(self._frames)
            beats = self._beats.maternal_beats, self._beats.fetal_beats
            maternal, fetal = (np.subtract(each, first) for each in beats)
            measures = measure_leads(self._frames, maternal, fetal, latest=True)
            states = self._states or ["ok"] * len(self._names)
            self.leads = [
                judge_lead(measures, n, name, self._unit, n >= self._abdominal, states[n])
                for n, name in enumerate(self._names)
            ]
        return True
