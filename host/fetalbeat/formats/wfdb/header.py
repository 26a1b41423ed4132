"""Parses a WFDB header, as the manual page header(5) defines it.

Importing the wfdb package takes longer than analysing half an hour of signal, so it is kept for
the rare layouts.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from fetalbeat.errors import RecordError
from fetalbeat.formats.decoding import decode
from fetalbeat.records.limits import check_signal_count

_MAX_BYTES = 2**24
_UNCALIBRATED_GAIN = 200.0
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_SCALE = re.compile(r"([^(/]*)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalLine:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    initial: int
    """The count before the first sample, to which format 8 adds its differences."""
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    frames_per_s: float | None
    frames: int | None
    signals: list[SignalLine]
    segments: list[tuple[str, int]]
    """The name and length of each part of a multi-segment record."""


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        lines = [line.strip() for line in decode(file.read(_MAX_BYTES)).splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")] or [""]
    line = lines[0]
    try:
        name, count, rate, frames, *_ = *line.split(), "", "", ""
        check_signal_count(path, int(count))
        # Some writers leave a folder in the name, where a slash should bring the segment count.
        parts = int(found[1]) if (found := re.search(r"/(\d+)$", name)) else 0
        if len(lines) > 1 and len(lines[1].split()) > 2:
            parts = 0
        frames_per_s = float(rate.partition("/")[0]) if rate else None
        header = Header(frames_per_s, _whole(frames or "0") or None, [], [])
        expected = parts or int(count)
        for line in lines[1 : 1 + expected]:
            if parts:
                segment, length = line.split()
                header.segments.append((segment, _whole(length)))
            else:
                header.signals.append(_signal_line(path.parent, line))
    except ValueError as error:
        raise RecordError(
            f'{path} is not a valid WFDB header: the line "{line[:80]}" cannot be read. '
            "Mend it, or get the record again."
        ) from error
    if len(lines) - 1 != expected:
        raise RecordError(
            f"{path} claims {expected} {'segments' if parts else 'signals'} but describes "
            f"{len(lines) - 1}. Mend it, or get the record again."
        )
    return header


def _whole(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


def _signal_line(folder: Path, line: str) -> SignalLine:
    fields = line.split(maxsplit=8)
    file, storage_text, scale_text, _, zero, initial, _, _, name = fields + [""] * (9 - len(fields))
    storage, scale = _STORAGE.fullmatch(storage_text), _SCALE.fullmatch(scale_text)
    if not storage or not scale or not math.isfinite(gain := float(scale[1] or 0)):
        raise ValueError(line)
    return SignalLine(
        file=file if (folder / file).is_file() else PureWindowsPath(file).name,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=gain or _UNCALIBRATED_GAIN,
        baseline=int(scale[2] or zero or 0),
        initial=int(initial or zero or 0) if storage[1] == "8" else 0,
        unit=(scale[3] or "mV") if gain else "",
        name=name,
    )
