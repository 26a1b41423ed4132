"""Appends leads and annotations to a continuous BDF+ file that is valid at every moment.

A data record goes to the disk first and the header counts it afterwards, so the header never
promises more than the file holds. No library appends in this way.
"""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.files import cause_of, lock
from fetalbeat.formats.edf import recording
from fetalbeat.formats.edf.header import BDF_MAGIC, BLOCK_BYTES, header_bytes
from fetalbeat.safe_text import printable
from fetalbeat.stream import (
    INPUT_RATE_HZ,
    NANOVOLTS_PER_COUNT,
    SAMPLE_MISSING,
    SAMPLE_RAIL,
    Frames,
)

RECORD_FRAMES = INPUT_RATE_HZ
# Room for the 60 fetal beats that the pipeline releases at once, and that second's other
# annotations. Any more wait for the next data record.
ANNOTATION_BYTES = 1800
MAX_TEXT_BYTES = 200

_SAMPLE_BYTES = 3
_COUNT_OFFSET = 236
# Every data record of a real board is forced to the disk; a virtual one run fast is not held up.
_SYNC_EVERY_S = 0.5
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class Signal:
    label: str
    transducer: str


class BdfWriter:
    """Writes 500 Hz frames of input counts in data records of one second.

    After a failed write, which raises `RecordError`, the writer is closed and the file valid.
    """

    def __init__(
        self, path: Path, signals: Sequence[Signal], started: datetime, *, overwrite: bool = False
    ) -> None:
        self.path = path
        self._header = _header(signals, started)
        self._whole_records = 0
        self._frames: Frames = np.empty((0, len(signals)), np.int32)
        self._annotations: list[bytes] = []
        self._synced_at = time.monotonic()
        try:
            if overwrite:
                with suppress(FileNotFoundError), path.open("rb") as earlier:
                    lock(earlier)
                path.unlink(missing_ok=True)
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise _cannot_create(path, error) from error
        try:
            lock(self._file)
            self._write_at(0, self._header)
            self._store()  # Strict readers refuse a file with no data record.
        except OSError as error:
            self._file.close()
            path.unlink()
            raise _cannot_create(path, error) from error

    @property
    def length(self) -> int:
        """The frames appended so far."""
        return self._whole_records * RECORD_FRAMES + len(self._frames)

    @property
    def closed(self) -> bool:
        return self._file.closed

    def annotate(self, frame: int, text: str, length: int = 0) -> None:
        """Add an annotation of `length` frames. It is stored with the current data record."""
        words = printable(text).encode()[:MAX_TEXT_BYTES].decode(errors="ignore")
        duration = f"\x15{_seconds(length)}" if length else ""
        self._annotations.append(f"+{_seconds(frame)}{duration}\x14{words}\x14\0".encode())

    def append(self, frames: Frames) -> None:
        """Add frames. At most the last second of them stays in memory."""
        self._frames = np.concatenate([self._frames, frames])
        with self._closing_on_failure():
            # A full record waits for one more frame, so that the last annotations can join it.
            while len(self._frames) > RECORD_FRAMES:
                self._advance()

    def flush(self) -> None:
        """Store the current data record now, padded. It is written again when it is full."""
        with self._closing_on_failure():
            self._store()

    def close(self) -> None:
        """Store what is left, with the true length as the last annotation."""
        if self.closed:
            return
        self.annotate(self.length, recording.END)
        with self._closing_on_failure():
            while self._annotations or len(self._frames):
                self._advance()
            os.fsync(self._file.fileno())
            self._file.close()

    def _advance(self) -> None:
        stored = self._store()
        self._whole_records, self._frames, self._annotations = (
            self._whole_records + 1,
            self._frames[RECORD_FRAMES:],
            self._annotations[stored:],
        )

    def _store(self) -> int:
        """Write the current data record and count it. Return how many annotations it took."""
        annotations, stored = _annotation_area(self._whole_records, self._annotations)
        data = _sample_area(self._frames[:RECORD_FRAMES]) + annotations
        if self._whole_records:
            # A flushed record does not count while it is written again.
            self._write_at(_COUNT_OFFSET, b"%-8d" % self._whole_records)
        self._write_at(len(self._header) + self._whole_records * len(data), data)
        if time.monotonic() - self._synced_at >= _SYNC_EVERY_S:
            os.fsync(self._file.fileno())
            self._synced_at = time.monotonic()
        self._write_at(_COUNT_OFFSET, b"%-8d" % (self._whole_records + 1))
        return stored

    def _write_at(self, offset: int, data: bytes) -> None:
        """Write all of `data`, or leave the file at its former size."""
        size = self._file.seek(0, os.SEEK_END)
        self._file.seek(offset)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            with suppress(OSError):
                self._file.truncate(size)
            raise

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                self._file.close()
            raise RecordError(
                f"the recording {self.path} stopped: {cause_of(error)}. It keeps the first "
                f"{self._whole_records} s. Make room on the disk or choose another, then record "
                "to a new file."
            ) from error


def _cannot_create(path: Path, error: OSError) -> RecordError:
    if isinstance(error, BlockingIOError):
        return RecordError(
            f"{path} is still being recorded by another program. Stop that, or choose another name."
        )
    if isinstance(error, FileExistsError):
        return RecordError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    return RecordError(
        f"cannot record to {path}: {cause_of(error)}. Name a file in a folder that exists, has "
        "room and may be written to."
    )


def _seconds(frames: int) -> str:
    return f"{frames / INPUT_RATE_HZ:.3f}"


def _sample_area(frames: Frames) -> bytes:
    leads = np.full((frames.shape[1], RECORD_FRAMES, 1), SAMPLE_MISSING, "<i4")
    leads[:, : len(frames), 0] = frames.T
    return leads.view(np.uint8)[:, :, :_SAMPLE_BYTES].tobytes()


def _annotation_area(second: int, waiting: Sequence[bytes]) -> tuple[bytes, int]:
    """Return a data record's own time and the annotations that fit, and how many those are."""
    area = f"+{second}\x14\x14\0".encode()
    stored = 0
    while stored < len(waiting) and len(area) + len(waiting[stored]) < ANNOTATION_BYTES:
        area += waiting[stored]
        stored += 1
    return area.ljust(ANNOTATION_BYTES, b"\0"), stored


def _header(signals: Sequence[Signal], started: datetime) -> bytes:
    date = f"{started.day:02}-{_MONTHS[started.month - 1]}-{started.year}"
    made, count = f"Startdate {date} X X {recording.EQUIPMENT}", len(signals) + 1
    start = f"{started:%d.%m.%y}", f"{started:%H.%M.%S}"
    # The patient is not known, and there are no data records yet, of 1 s each.
    general = ("X X X X", made, *start, BLOCK_BYTES * (1 + count), "BDF+C", 0, 1, count)
    full_scale_uv = round(SAMPLE_RAIL * NANOVOLTS_PER_COUNT / 1000)
    digital = (SAMPLE_MISSING, SAMPLE_RAIL)
    scale = ("uV", -full_scale_uv, full_scale_uv, *digital)
    rows = [(each.label, each.transducer, *scale, "", RECORD_FRAMES, "") for each in signals]
    rows.append(
        ("BDF Annotations", "", "", -1, 1, *digital, "", ANNOTATION_BYTES // _SAMPLE_BYTES, "")
    )
    return BDF_MAGIC + header_bytes(general, rows)
