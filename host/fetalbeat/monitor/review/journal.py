"""Keeps a review on the disk as it is made: a line for the detection, and one for each step.

Lines are only appended, so a crash can spoil no more than the last. That one was never confirmed.
"""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fetalbeat.errors import RecordError
from fetalbeat.feed.frames import Feed
from fetalbeat.files import lock
from fetalbeat.monitor.review.detection import Detection
from fetalbeat.monitor.review.edits import Corrected, Edit
from fetalbeat.results.export import wfdb_name
from fetalbeat.version import __version__

FORMAT = 1
_SAMPLED = 4096  # rows at each of a few places, which tell one recording from another


class Journal:
    """Opens a record's review in a folder, or starts one from `detect`. Close it after use."""

    def __init__(self, feed: Feed, folder: Path, detect: Callable[[], Detection]) -> None:
        record = feed.record
        name = wfdb_name(record.name + (f"_from_{record.start_s:g}s" if record.start_s else ""))
        self.annotations, self.table, self.path = (
            folder / f"{name}.review{suffix}" for suffix in ("", ".csv", ".jsonl")
        )
        self.undone: list[Edit] = []
        self._edits: list[Edit] = []
        for path in (self.annotations, self.table):
            if path.exists() and not (self.path.exists() and self.path.stat().st_size):
                raise self._refusal(f"{path} is there already, and belongs to no review here")
        try:
            with ExitStack() as stack:
                folder.mkdir(parents=True, exist_ok=True)
                self._file = stack.enter_context(self.path.open("a+b", buffering=0))
                lock(self._file)
                self._file.seek(0)
                data = self._file.read()
                self.resumed = self._load(data, _identity(feed), detect)
                stack.pop_all()
        except BlockingIOError as error:
            raise self._refusal(f"{self.path} is open in another review") from error
        except OSError as error:
            raise self._refusal(f"{folder}: {error.strerror or error}") from error
        self.corrected = Corrected(self._detection, tuple(self._edits))

    def append(self, edit: Edit) -> None:
        """Store an edit, "undo" or "redo", and only then apply it."""
        self._write(edit)
        self._apply(edit)
        self.corrected = Corrected(self._detection, tuple(self._edits))

    def close(self) -> None:
        self._file.close()

    def _load(self, data: bytes, identity: dict[str, Any], detect: Callable[[], Detection]) -> bool:
        *lines, unfinished = data.split(b"\n")
        if not lines and b'{"review_format"'.startswith(unfinished[:16]):
            self._detection = detect()
            self._file.truncate(0)
            head = {"review_format": FORMAT, "version": __version__, "record": identity}
            self._write(head | {"detection": asdict(self._detection)})
            return False
        try:
            head = json.loads(lines[0])
            if head["review_format"] > FORMAT:
                raise self._refusal(f"{self.path} was saved by a newer release")
            if head["record"] != identity:
                raise self._refusal(f"{self.path} is of another recording, excerpt or set of leads")
            self._detection = Detection(**head["detection"])
            for line in lines[1:]:
                self._apply(Edit(*json.loads(line)))
        except (ValueError, LookupError, TypeError) as error:
            raise self._refusal(f"{self.path} is damaged, or is no review") from error
        self._file.truncate(len(data) - len(unfinished))
        return True

    def _apply(self, edit: Edit) -> None:
        if edit.action == "undo":
            self.undone.append(self._edits.pop())
        elif edit.action == "redo":
            self._edits.append(self.undone.pop())
        else:
            self._edits.append(edit)
            self.undone.clear()

    def _write(self, value: object) -> None:
        data, size = (json.dumps(value) + "\n").encode(), self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(size)
            raise RecordError(
                f"This step was not made, since {self.path} cannot be written: "
                f"{error.strerror or error}. Earlier ones are safe. Make room, and try again."
            ) from error

    def _refusal(self, reason: str) -> RecordError:
        return RecordError(f"cannot save the review: {reason}. Choose another folder with --out.")


def _identity(feed: Feed) -> dict[str, Any]:
    record, digest = feed.record, hashlib.sha256()
    for start in range(0, record.length, max(record.length // 8, _SAMPLED)):
        digest.update(record.read(start, start + _SAMPLED)[:, feed.columns].astype("<f4").tobytes())
    place = {"start_s": record.start_s, "rate_hz": record.rate_hz, "length": record.length}
    return place | {"leads": feed.names, "samples": digest.hexdigest()}
