"""Lays what a board streams on one unbroken clock, with gaps at their true length."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fetalbeat.device.protocol.messages import Clock, Samples
from fetalbeat.live.update import LinkState, Update
from fetalbeat.stream import (
    INPUT_RATE_HZ,
    READING_FRAMES,
    SAMPLE_MISSING,
    Frames,
    LeadState,
    Output,
    RateClass,
    Reading,
    Status,
)

LONGEST_GAP_S = 24 * 3600
"""Of those timed by the host's clock, which may have been set to another date meanwhile."""

_PADDING_FRAMES = 2000  # in one update, so that a long gap takes no more memory than a short one
_LOSS_NOTE_FRAMES = 10 * INPUT_RATE_HZ  # between two notes of frames that the board dropped
_LOST_ON_LINK = "lost on the link"


class Timeline:
    def __init__(self, port: str, leads: int, first_index: int = 0) -> None:
        """`first_index` is the index at which the board starts each run."""
        self.port = port
        self._leads = leads
        self._first_index = first_index
        self._offset = -first_index
        self._position = 0
        self._next_reading = READING_FRAMES
        self._link = LinkState.STREAMING
        self._reading: Reading | None = None
        self.gap_reason = _LOST_ON_LINK
        self.withheld: str | None = None
        self._beats_lost = False
        self._off = (0, 0)
        self._losses: tuple[int, int] | None = None
        self._next_loss_note = 0
        self._notes: list[str] = []
        self._complaints: set[str] = set()

    @property
    def clock(self) -> Clock:
        return Clock(self._position, self._offset)

    @property
    def link(self) -> LinkState:
        return self._link

    def note(self, sentence: str) -> None:
        """Put a note in the next update."""
        self._notes.append(sentence)

    def complain(self, sentence: str) -> None:
        """Give a note only once in an outage, however often its cause comes up."""
        if sentence not in self._complaints:
            self._complaints.add(sentence)
            self.note(sentence)

    def follow(self, port: str) -> None:
        """Say so if the board has come back on another port."""
        if port != self.port:
            self.port = port
            self.note(f"The board is now on {port}.")

    def interrupt(self, link: LinkState) -> None:
        """Clear the reading until samples come again."""
        if self._link is LinkState.STREAMING or link is LinkState.UNPLUGGED:
            self.gap_reason = link.value
        self._link = link
        self._reading = None

    def restart(self, elapsed_s: float, reason: str | None = None) -> None:
        """Expect a new run, which began `elapsed_s` after the last frame.

        It is placed at the nearest reading, so that readings keep their beat.
        """
        if elapsed_s > LONGEST_GAP_S:
            self.complain("By this computer's clock the gap was over a day. It counts as one day.")
            elapsed_s = LONGEST_GAP_S
        nearest = round((self._position + elapsed_s * INPUT_RATE_HZ) / READING_FRAMES)
        earliest = -(-self._position // READING_FRAMES)
        self._offset = max(nearest, earliest) * READING_FRAMES - self._first_index
        self.gap_reason = reason or self.gap_reason
        self._losses = None

    def idle(self) -> Update:
        """Return an update with no frames."""
        return self._update(self._missing(0), Output())

    def add(self, samples: Samples, gap: str | None = None) -> Iterator[Update]:
        """Yield the gap before some samples, if there is one, and then the samples.

        With a reason in `gap` they are themselves one, which the host's pipeline has run through.
        """
        if samples.start < self._position:
            return  # the line doubled a message
        self._link = LinkState.STREAMING
        self._complaints.clear()
        self._beats_lost |= samples.start > self._position
        while (lost := min(samples.start - self._position, _PADDING_FRAMES)) > 0:
            readings = self._blanks_before(self._position + lost + 1)
            yield self._update(self._missing(lost), Output(readings=readings), self.gap_reason)
        self.gap_reason = _LOST_ON_LINK
        self._off = (samples.positive_off, samples.negative_off)
        self._note_losses(samples)
        readings = self._in_step(samples.output.readings)
        readings += self._blanks_before(samples.start + len(samples.frames))
        output = replace(samples.output, readings=readings)
        if self._beats_lost and output.fetal_beats:  # some may have gone with the lost messages
            output.after_hidden = sorted({output.fetal_beats[0], *output.after_hidden})
            self._beats_lost = False
        yield self._update(samples.frames, output, gap)

    def _missing(self, count: int) -> Frames:
        return np.full((count, self._leads), SAMPLE_MISSING, np.int32)

    def _in_step(self, readings: list[Reading]) -> list[Reading]:
        """Return the readings that are still due, with blanks for those that were lost."""
        kept = []
        for reading in readings:
            frame = round(reading.t_s * INPUT_RATE_HZ)
            if frame >= self._next_reading:
                kept += [*self._blanks_before(frame), reading]
                self._next_reading = frame + READING_FRAMES
        return kept

    def _blanks_before(self, frame: int) -> list[Reading]:
        due = range(self._next_reading, frame, READING_FRAMES)
        self._next_reading += len(due) * READING_FRAMES
        leads = (LeadState.MISSING,) * self._leads
        return [
            Reading(at / INPUT_RATE_HZ, None, None, Status.NO_SIGNAL, 0, RateClass.NONE, leads)
            for at in due
        ]

    def _note_losses(self, samples: Samples) -> None:
        losses = (samples.overruns, samples.bad_frames)
        if self._losses is None:
            self._losses = losses  # the board counts from its start, not from ours
        if losses == self._losses or self._position < self._next_loss_note:
            return
        overruns, bad = ((a - b) % 2**32 for a, b in zip(losses, self._losses, strict=True))
        if overruns:
            self.note(f"The board lost {overruns} samples of each lead to an overrun.")
        if bad:
            self.note(f"The front end garbled {bad} samples of each lead. Check its wiring.")
        self._losses = losses
        self._next_loss_note = self._position + _LOSS_NOTE_FRAMES

    def _electrodes(self) -> tuple[str, ...]:
        if self._link is not LinkState.STREAMING:
            return (LeadState.MISSING.value,) * self._leads
        states = self._reading.leads if self._reading else (LeadState.OK,) * self._leads
        positive, negative = self._off
        return tuple(
            (state.value, "+ off", "- off", "off")[(positive >> n & 1) + 2 * (negative >> n & 1)]
            for n, state in enumerate(states)
        )

    def _update(self, frames: Frames, output: Output, gap: str | None = None) -> Update:
        if output.readings:
            self._reading = output.readings[-1]
        start, self._position = self._position, self._position + len(frames)
        notes, self._notes = tuple(self._notes), []
        state = self._link, self._reading, self._electrodes()
        return Update(start, frames, output, *state, gap, notes, self.withheld)
