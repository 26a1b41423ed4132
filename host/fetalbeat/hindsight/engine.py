"""Runs the hindsight search over a stream of frames, a window at a time, in bounded memory.

The live pipeline runs beside it. That gives initial beats, the state of each lead, the uterine
activity and any traced stages.
"""

import numpy as np

from fetalbeat.errors import SettingsError
from fetalbeat.hindsight.detected import Beats
from fetalbeat.hindsight.hearts import Guesses
from fetalbeat.hindsight.leads import condition
from fetalbeat.hindsight.rates import Rates
from fetalbeat.hindsight.window import find_beats
from fetalbeat.model.beat_rate import classify
from fetalbeat.stream import (
    FRAMES_PER_TICK,
    INPUT_RATE_HZ,
    TICK_RATE_HZ,
    Engine,
    Frames,
    Output,
    Reading,
    Settings,
    Status,
)

# In frames.
WINDOW = 64 * INPUT_RATE_HZ
OVERLAP = 8 * INPUT_RATE_HZ
MIN_REST = 24 * INPUT_RATE_HZ
"""The last window takes in any less than this."""
SHORTEST = 2 * INPUT_RATE_HZ


class Hindsight:
    """An engine whose output comes up to 90 s after its input."""

    def __init__(self, settings: Settings, live: Engine) -> None:
        if settings != Settings(settings.abdominal, settings.chest):
            raise SettingsError(
                "--hindsight has its own way to cancel and to detect, so it takes no --canceller, "
                "--detector or --rule. Leave out one or the other."
            )
        self._abdominal = settings.abdominal
        self._live = live
        self._waiting = Output()
        self._frames: Frames = np.zeros((0, settings.leads), np.int32)
        self._start = 0
        """The frame at which `_frames` begins."""
        self._given = 0
        """Everything before this frame has been given out."""
        self._fetal = self._maternal = Beats.none()

    def process(self, frames: Frames) -> Output:
        output = self._take(self._live.process(frames))
        self._frames = np.concatenate([self._frames, frames])
        while len(self._frames) >= WINDOW + MIN_REST:
            self._search(self._frames[:WINDOW], self._start + WINDOW - OVERLAP // 2, output)
            self._frames = self._frames[WINDOW - OVERLAP :]
            self._start += WINDOW - OVERLAP
        return output

    def flush(self) -> Output:
        output = self._take(self._live.flush())
        if len(self._frames) < SHORTEST:
            output.readings = self._waiting.readings
        else:
            self._search(self._frames, self._start + len(self._frames), output)
        return output

    def _take(self, live: Output) -> Output:
        self._waiting.fetal_beats += live.fetal_beats
        self._waiting.maternal_beats += live.maternal_beats
        self._waiting.readings += live.readings
        return Output(stages=live.stages, hindsight=True)

    def _search(self, frames: Frames, until: int, output: Output) -> None:
        live, first = self._waiting, self._start / FRAMES_PER_TICK
        readings = [reading for reading in live.readings if reading.t_s * INPUT_RATE_HZ <= until]
        del live.readings[: len(readings)]
        guesses = Guesses([], [])
        for own, beats, earlier in (
            (guesses.fetal, live.fetal_beats, self._fetal),
            (guesses.maternal, live.maternal_beats, self._maternal),
        ):
            beats[:] = [frame for frame in beats if frame >= self._start]
            own.append(
                np.array([b for b in beats if b < self._start + len(frames)]) / FRAMES_PER_TICK
                - first
            )
            own.append(earlier.between(first, np.inf).ticks - first)
        live_has_mother = 2 * sum(bool(reading.maternal_bpm) for reading in readings) > len(
            readings
        )
        found = find_beats(condition(frames), self._abdominal, guesses, live_has_mother)
        output.twins |= found.twins

        given, stop = self._given / FRAMES_PER_TICK, until / FRAMES_PER_TICK
        kept_from = given - 10 * TICK_RATE_HZ
        self._fetal = self._fetal.between(kept_from, np.inf).then(found.fetal.moved(first), given)
        self._maternal = self._maternal.between(kept_from, np.inf).then(
            found.maternal.moved(first), given
        )
        fetal = self._fetal.between(given, stop)
        fetal_frames = _frames_of(fetal)
        output.fetal_beats += fetal_frames
        output.after_hidden += np.array(fetal_frames, int)[fetal.after_hidden].tolist()
        output.maternal_beats += _frames_of(self._maternal.between(given, stop))
        rates = Rates(self._fetal), Rates(self._maternal)
        output.readings += [_revised(reading, *rates, found.reason) for reading in readings]
        self._given = until


def _frames_of(beats: Beats) -> list[int]:
    return list(np.rint(beats.ticks * FRAMES_PER_TICK).astype(int).tolist())


def _revised(live: Reading, fetal: Rates, maternal: Rates, reason: Status) -> Reading:
    bpm, quality = fetal.at(live.t_s)
    if live.status in (Status.NO_SIGNAL, Status.LEAD_OFF):
        bpm, quality, reason = None, 0, live.status
    return Reading(
        live.t_s,
        bpm,
        maternal.at(live.t_s)[0],
        Status.OK if bpm else reason,
        quality,
        classify(round(10 * (bpm or 0))),
        live.leads,
        live.uterine_activity,
        live.high_passed,
    )
