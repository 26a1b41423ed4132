"""Saves a live session as it comes: raw leads, beats, gaps and event marks."""

import time
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.files import Closing
from fetalbeat.formats.edf import recording
from fetalbeat.formats.edf.bdf_writer import BdfWriter, Signal
from fetalbeat.live.session import LiveSession
from fetalbeat.live.update import LinkState, Update
from fetalbeat.stream import INPUT_RATE_HZ, SAMPLE_MISSING


class Recorder(Closing):
    """Writes a session's updates to a BDF+ file, from whichever update it is given first.

    If the disk fills, one call raises `RecordError`, the file stays valid, and later calls do
    nothing. Use it from one thread at a time.
    """

    def __init__(
        self, path: str | PathLike[str], session: LiveSession, *, overwrite: bool = False
    ) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() != ".bdf":
            raise RecordError(f"cannot record to {path}: recordings are BDF+. End it in .bdf.")
        transducer = f"{session.front_end}, {session.scale}"
        signals = [Signal(name, transducer) for name in session.lead_names]
        self._file = BdfWriter(self.path, signals, datetime.now(), overwrite=overwrite)
        self._leads = len(signals)
        self._first_frame: int | None = None
        self._gap: tuple[int, str] | None = None
        self._link = LinkState.STREAMING
        self._heard_at = time.monotonic()
        self._last_mark = 0

    @property
    def duration_s(self) -> float:
        return self._file.length / INPUT_RATE_HZ

    def write(self, update: Update) -> None:
        """Add the session's next update."""
        if self._file.closed:
            return
        self._link = update.link
        if len(update.frames):
            self._heard_at = time.monotonic()
        if self._first_frame is None:
            self._first_frame = update.start
        for text, beats in (
            (recording.FETAL_BEAT, update.output.fetal_beats),
            (recording.AFTER_HIDDEN, update.output.after_hidden),
            (recording.MATERNAL_BEAT, update.output.maternal_beats),
        ):
            for beat in beats:
                if beat >= self._first_frame:
                    self._file.annotate(beat - self._first_frame, text)
        self._follow_gaps(update)
        self._file.append(update.frames)

    def mark(self, text: str = "", *, after_s: float | None = None) -> None:
        """Mark an event `after_s` the newest frame, and store it at once.

        By default it is now, also while the link is down and the gap is not yet written.
        """
        if after_s is None:
            after_s = 0 if self._link is LinkState.STREAMING else time.monotonic() - self._heard_at
        if not self._file.closed:
            self._last_mark = self._file.length + round(after_s * INPUT_RATE_HZ)
            self._file.annotate(self._last_mark, recording.label(recording.EVENT, text.strip()))
            self._file.flush()

    def close(self) -> None:
        while not self._file.closed and (short := self._last_mark - self._file.length) > 0:
            # The link is still down, and the recording must reach its last mark.
            self._gap = self._gap or (self._file.length, self._link.value)
            shape = min(short, INPUT_RATE_HZ), self._leads
            self._file.append(np.full(shape, SAMPLE_MISSING, np.int32))
        self._end_gap(self._file.length)
        self._file.close()

    def _follow_gaps(self, update: Update) -> None:
        """Annotate each gap once it has ended, however many updates it spans."""
        missing = np.all(update.frames == SAMPLE_MISSING, axis=1)
        changes = np.flatnonzero(missing[1:] != missing[:-1]) + 1
        for row in [0, *changes.tolist()] if len(missing) else []:
            frame = self._file.length + row
            if not missing[row]:
                self._end_gap(frame)
            elif self._gap is None:
                self._gap = (frame, update.gap or "")

    def _end_gap(self, frame: int) -> None:
        if self._gap is not None:
            start, reason = self._gap
            self._file.annotate(start, recording.label(recording.GAP, reason), frame - start)
            self._gap = None
