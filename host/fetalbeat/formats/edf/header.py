"""The header of an EDF or BDF file (Kemp et al. 1992; Kemp and Olivan 2003 for EDF+)."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fetalbeat.errors import RecordError
from fetalbeat.files import read_bytes
from fetalbeat.formats.decoding import decode
from fetalbeat.records.limits import check_signal_count
from fetalbeat.safe_text import ascii_text

EDF_MAGIC = b"0       "
BDF_MAGIC = b"\xffBIOSEMI"
BLOCK_BYTES = 256
"""The size of the header's general part, and of its part for each signal."""

GENERAL_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header size": 8,
    "reserved": 44,
    "number of records": 8,
    "record duration": 8,
    "number of signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
WRITER_MARK = " fetalbeat-"
"""In the recording field of our own files, in which the lowest count means no sample."""


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int
    span: slice
    """Its bytes within a data record."""


@dataclass(frozen=True)
class Header:
    path: Path
    sample_bytes: int
    recording: str
    discontinuous: bool
    records: int
    record_s: float
    channels: list[Channel]

    @property
    def record_bytes(self) -> int:
        return int(self.channels[-1].span.stop)

    def offset(self, record: int) -> int:
        """Return where a data record starts in the file."""
        return BLOCK_BYTES * (1 + len(self.channels)) + record * self.record_bytes


def is_edf(start: bytes) -> bool:
    """Tell a file's first bytes from a table's that begins with 0. Some writers pad with NUL."""
    padded = start[:8].replace(b"\0", b" ") == EDF_MAGIC or start.startswith(BDF_MAGIC)
    return padded and not re.search(rb"\d[\r\n]", start[:BLOCK_BYTES])


def read_header(path: Path) -> Header:
    data = _read_blocks(path, 0, 1)
    (general,) = _split(data, GENERAL_FIELDS, 1)
    count = _count(path, general, "number of signals", least=0)
    check_signal_count(path, count)
    sample_bytes = 3 if data.startswith(BDF_MAGIC) else 2
    channels, end = [], 0
    for fields in _split(_read_blocks(path, 1, count), SIGNAL_FIELDS, count):
        per_record = _count(path, fields, "samples per record", least=0)
        if not per_record and fields["label"] not in ANNOTATION_LABELS:
            raise _damaged(path, fields, "samples per record")
        start, end = end, end + per_record * sample_bytes
        physical, digital = _range(path, fields, "physical"), _range(path, fields, "digital")
        channels.append(
            Channel(
                fields["label"], fields["unit"], physical, digital, per_record, slice(start, end)
            )
        )
    header = Header(
        path,
        sample_bytes,
        general["recording"],
        general["reserved"][3:5] == "+D",
        _count(path, general, "number of records", least=-1),
        _number(path, general, "record duration"),
        channels,
    )
    if _number(path, general, "header size") != header.offset(0):
        raise _damaged(path, general, "header size")
    return header


def header_bytes(general: Sequence[object], signals: Sequence[Sequence[object]]) -> bytes:
    """Lay out the values of `GENERAL_FIELDS` after the version, and of each `SIGNAL_FIELDS`."""
    fields = list(zip(general, list(GENERAL_FIELDS.values())[1:], strict=True))
    for column, width in enumerate(SIGNAL_FIELDS.values()):
        fields += [(signal[column], width) for signal in signals]
    return "".join(ascii_text(value)[:width].ljust(width) for value, width in fields).encode()


def _read_blocks(path: Path, first: int, count: int) -> bytes:
    if path.stat().st_size < (first + count) * BLOCK_BYTES:
        raise RecordError(f"{path} is cut short within its EDF header. Get the file again.")
    return read_bytes(path, first * BLOCK_BYTES, count * BLOCK_BYTES)


def _split(data: bytes, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """Cut out the fields of `count` items. All items' values of one field lie together."""
    items: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for name, width in widths.items():
        for item in items:
            item[name] = decode(
                data[position : position + width].replace(b"\0", b" ") + b" "
            ).strip()
            position += width
    return items


def _number(path: Path, fields: dict[str, str], name: str) -> float:
    try:
        value = float(fields[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _damaged(path, fields, name)
    return value


def _count(path: Path, fields: dict[str, str], name: str, least: int) -> int:
    value = _number(path, fields, name)
    if not least <= value < 1e8 or not value.is_integer():
        raise _damaged(path, fields, name)
    return int(value)


def _range(path: Path, fields: dict[str, str], kind: str) -> tuple[float, float]:
    if fields["label"] in ANNOTATION_LABELS:
        return 0, 1
    return _number(path, fields, f"{kind} minimum"), _number(path, fields, f"{kind} maximum")


def _damaged(path: Path, fields: dict[str, str], name: str) -> RecordError:
    owner = f" of {fields['label']}" if "label" in fields else ""
    return RecordError(
        f'{path} has a damaged EDF header: the {name}{owner} reads "{fields[name]}". '
        "Export the recording again."
    )
