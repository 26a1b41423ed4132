"""A sampler as a live session's source."""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import numpy as np

from fetalbeat.device.protocol.link import NoAnswerError
from fetalbeat.device.protocol.messages import Samples as Message
from fetalbeat.device.samplers.listener import Listener
from fetalbeat.device.samplers.sampler import Sampler
from fetalbeat.errors import DeviceError, for_caller
from fetalbeat.feed.frames import Feed
from fetalbeat.feed.resample import Counts
from fetalbeat.feed.settings import cautions, choose_settings
from fetalbeat.feed.survey import SURVEY_S
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.live.hosted.conversion import Conversion
from fetalbeat.live.hosted.doubt import UNSTEADY, Doubt
from fetalbeat.live.hosted.leads import AdcScale, feed_of, live_inputs
from fetalbeat.live.hosted.pace import Pace, Stretch
from fetalbeat.live.inputs import DEFAULT_ABDOMINAL, Inputs, choose_inputs
from fetalbeat.live.source import Methods
from fetalbeat.live.timeline import Timeline
from fetalbeat.live.update import Update
from fetalbeat.records.limits import MAX_RATE_HZ, MIN_RATE_HZ
from fetalbeat.records.record import Samples
from fetalbeat.stream import (
    INPUT_RATE_HZ,
    MAX_ABDOMINAL,
    SAMPLE_MISSING,
    SAMPLE_RAIL,
    Frames,
    Output,
)

FIRST_LOOK_S = 3
LONGEST_BRIDGE_S = 60
"""The pipeline runs on through a gap up to this long, and starts afresh after a longer one."""

_GATHER_S = 0.05
_SLOWEST_HZ = 0.9 * MIN_RATE_HZ  # which admits a sketch that waits 10 ms between lines
_RATE_STEP = 0.002  # a smaller change in the measured rate is not followed: 0.3 bpm at 150
_RATE_NEWS = 0.02
_LOSS_NOTE_S = 10
_DOUBT_NOTE_S = 30


class HostedSource:
    """Listens for a few seconds first. Those samples are not lost: the session starts with them."""

    gain = step_uv = None

    def __init__(
        self,
        sampler: Sampler,
        abdominal: Inputs | None,
        chest: Inputs | None,
        methods: Methods,
        adc: AdcScale | None = None,
    ) -> None:
        self._sampler = sampler
        self._adc = adc or AdcScale()
        self._doubt = Doubt()
        self._next_doubt_note = 0
        self._pace = Pace(sampler.rate_hz, sampler.counter)
        self._waiting: list[Stretch] = []
        self._lost = self._unreadable = 0
        self._next_loss_note_s = 0.0
        self._said_hz: float | None = None
        self._gap_reason: str | None = None
        self._unscaled: list[Samples] = []
        self._listener = Listener(sampler)
        with ExitStack() as stack:
            stack.callback(self.close)
            notes = self._choose_leads(abdominal, chest)
            self.settings = choose_settings(len(self._abdominal), len(self._chest), *methods)
            stack.pop_all()
        self.inputs = (*self._abdominal, *self._chest)
        self.front_end = sampler.name
        self.calibrated = sampler.unit is not None
        scale = "in microvolts" if self.calibrated else "scaled to fit, not true microvolts"
        self.scale = f"{self._pace.rate_hz:.1f} Hz, {scale}"
        self.timeline = Timeline(sampler.port, self.settings.leads)
        for note in (*notes, *cautions(self.settings)):
            self.timeline.note(note)
        self._begin()

    def take(self) -> Iterator[Update]:
        if not self._waiting:
            self._gather()
        stretches, self._waiting = self._waiting, []
        self._follow_rate()
        self._doubt.follow_pace(self._pace.steps, self._position)
        if any(stretch.lost for stretch in stretches):
            self._gap_reason = self.timeline.gap_reason
        for stretch in _joined(stretches):
            yield from self._bridge(stretch.lost)
            yield from self._run(self._conversion.add(self._counts(stretch.rows)))
        self._note_losses()

    def resume(self, stalled: bool) -> None:
        if not self._listener.check():
            raise NoAnswerError(self._sampler.silence())
        self.timeline.follow(self._sampler.port)

    def finish(self) -> Iterator[Update]:
        self.close()
        yield from self._send(np.empty((0, self.settings.leads), np.int32), self._pipeline.flush())

    def close(self) -> None:
        self._listener.close()

    def _gather(self) -> None:
        for arrival in self._listener.take(_GATHER_S):
            self._unreadable += arrival.batch.unreadable
            for lost, rows in self._pace.add(arrival):
                self._waiting.append(Stretch(lost, self._adc.applied(rows)))

    def _look(self, seconds: float) -> Samples:
        """Wait for so much signal at a known rate, or as long for electrodes that are off."""
        began_at = None
        while True:
            self._gather()
            if not (pieces := [stretch.rows for stretch in self._waiting if len(stretch.rows)]):
                continue
            began_at = began_at or time.monotonic()
            enough = sum(map(len, pieces)) >= seconds * self._pace.rate_hz and self._pace.known
            waited = (time.monotonic() - began_at) / seconds
            if enough or waited > (1 if np.isinf(pieces[-1]).all() else 4):
                return np.concatenate(pieces)

    def _choose_leads(self, abdominal: Inputs | None, chest: Inputs | None) -> list[str]:
        rows = self._look(FIRST_LOOK_S)
        self._check_rate()
        count, live, notes = rows.shape[1], live_inputs(rows), []
        self._abdominal, self._chest = choose_inputs(abdominal, chest, count)
        if not set(live) - set(self._chest):
            notes.append("No abdominal input carries a signal yet. Check the electrodes.")
            if abdominal is None and count > len(DEFAULT_ABDOMINAL):
                notes.append(for_caller("If they are on other inputs, name them with --abdominal."))
        elif abdominal is None:
            self._abdominal = tuple(number for number in live if number not in self._chest)
            if len(self._abdominal) > MAX_ABDOMINAL:
                rows = self._look(SURVEY_S)
        self._feed = self._fit(rows)
        if self._feed:
            notes += self._feed.notes
            if len(self._abdominal) > MAX_ABDOMINAL:
                self._abdominal = tuple(column + 1 for column in self._feed.abdominal)
        self._abdominal = self._abdominal[:MAX_ABDOMINAL]
        return notes

    def _check_rate(self) -> None:
        if not _SLOWEST_HZ <= self._pace.rate_hz <= MAX_RATE_HZ:
            raise DeviceError(
                f"{self._sampler.port} sends {self._pace.rate_hz:.0f} samples a second, and a fetal"
                f" ECG needs {MIN_RATE_HZ} to {MAX_RATE_HZ}. Aim at 500: set the sketch's delay"
                " for that, and its baud rate to 115200."
            )

    def _fit(self, rows: Samples) -> Feed | None:
        """None until the rate is known, and a scale that must be fitted has a signal to fit."""
        rate_hz, unit = self._pace.rate_hz, self._sampler.unit
        if not self._pace.known or len(rows) < FIRST_LOOK_S * rate_hz:
            return None
        if unit is None and not set(live_inputs(rows)) & set(self._abdominal):
            return None
        return feed_of(rows, rate_hz, unit, self._abdominal, self._chest)

    def _counts(self, rows: Samples) -> Counts:
        if self._feed is None:
            self._unscaled.append(rows)
            if sum(map(len, self._unscaled)) >= FIRST_LOOK_S * self._pace.rate_hz:
                self._feed, self._unscaled = self._fit(np.concatenate(self._unscaled)), []
                for note in self._feed.notes if self._feed else ():
                    self.timeline.note(note)
        columns = [number - 1 for number in self.inputs]
        if self._feed is None:
            return np.where(np.isinf(rows.T[columns]), float(SAMPLE_RAIL), SAMPLE_MISSING)
        return self._feed.scaled(rows)[[self._feed.columns.index(column) for column in columns]]

    def _begin(self) -> None:
        self._position = self.timeline.clock.offset
        self._pipeline = Pipeline(self.settings, self._position)
        self._conversion = Conversion(self.settings.leads, round(self._pace.rate_hz, 1))

    def _follow_rate(self) -> None:
        rate_hz = round(self._pace.rate_hz, 1)
        if not self._pace.known:
            return
        if abs(rate_hz / self._conversion.rate_hz - 1) > _RATE_STEP:
            self._conversion.set_rate(max(rate_hz, 1))
        if self._sampler.counter and self._said_hz is None and rate_hz == self._sampler.rate_hz:
            return
        settled = self.timeline.withheld != UNSTEADY
        if self._said_hz is None or (settled and abs(rate_hz / self._said_hz - 1) > _RATE_NEWS):
            self._said_hz = max(rate_hz, 1)
            self.timeline.note(
                f"By this computer's clock the board sends {rate_hz:.1f} samples a second, against"
                f" {self._sampler.rate_hz:g} as stated. The measured rate is used."
            )

    def _bridge(self, lost: int) -> Iterator[Update]:
        counter = self._sampler.counter
        self._lost += lost if lost > (counter.unsent if counter else 0) else 0
        rate_hz = self._conversion.rate_hz
        if lost > LONGEST_BRIDGE_S * rate_hz:
            self.timeline.restart(lost / rate_hz, self._gap_reason)
            self._begin()
        elif lost:
            missing = np.full((self.settings.leads, lost), float(SAMPLE_MISSING))
            yield from self._run(self._conversion.add(missing))

    def _run(self, frames: Frames) -> Iterator[Update]:
        """Gaps go in updates of their own."""
        missing = (frames == SAMPLE_MISSING).all(axis=1)
        for piece in np.split(frames, np.flatnonzero(np.diff(missing)) + 1) if len(frames) else ():
            yield from self._send(piece, self._pipeline.process(piece))

    def _send(self, frames: Frames, output: Output) -> Iterator[Update]:
        output = self._doubt.screened(self._position, frames, output)
        if self._doubt.reason and self._position >= self._next_doubt_note:
            self.timeline.note(f"No rate is shown for now. {self._doubt.reason}")
            self._next_doubt_note = self._position + _DOUBT_NOTE_S * INPUT_RATE_HZ
        self.timeline.withheld = self._doubt.reason
        message = Message(self._position, frames, output, 0, 0, 0, 0)
        self._position += len(frames)
        missing = len(frames) and (frames == SAMPLE_MISSING).all()
        yield from self.timeline.add(message, self._gap_reason if missing else None)

    def _note_losses(self) -> None:
        now_s = time.monotonic()
        if now_s < self._next_loss_note_s or not (self._lost or self._unreadable):
            return
        if self._lost:
            self.timeline.note(f"{self._lost} samples of each lead never arrived.")
        if self._unreadable:
            self.timeline.note(f"{self._unreadable} lines were no samples, and were left out.")
        self._lost = self._unreadable = 0
        self._next_loss_note_s = now_s + _LOSS_NOTE_S


def _joined(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """The same rows, in as few stretches as their gaps allow."""
    groups: list[list[Stretch]] = []
    for stretch in stretches:
        if stretch.lost or not groups:
            groups.append([])
        groups[-1].append(stretch)
    for group in groups:
        yield Stretch(group[0].lost, np.concatenate([stretch.rows for stretch in group]))
