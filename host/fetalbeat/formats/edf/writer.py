"""Writes a record as continuous EDF+, a few seconds at a time.

The lowest count marks a missing sample, and an annotation the true end, as in a live recording.
"""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from pathlib import Path

import numpy as np

from fetalbeat.files import created
from fetalbeat.formats.edf import recording
from fetalbeat.formats.edf.header import (
    ANNOTATION_LABELS,
    BLOCK_BYTES,
    EDF_MAGIC,
    WRITER_MARK,
    header_bytes,
)
from fetalbeat.formats.labels import header_labels
from fetalbeat.formats.ranges import HIGHEST, MISSING, value_ranges
from fetalbeat.records.record import Record, Samples
from fetalbeat.version import __version__

_ANNOTATION_BYTES = 64
_NUMBER_WIDTH = 8
_RECORDS_AT_ONCE = 16


def write_edf(path: Path, record: Record) -> int:
    """Write every lead in 16 bits. Return how many samples were clipped as outliers."""
    per_record = round(record.rate_hz)
    record_s = Decimal(f"{per_record / record.rate_hz:.6f}").normalize()
    records = max(1, -(-record.length // per_record))
    ranges = [
        (_number(low, ROUND_FLOOR), _number(high, ROUND_CEILING))
        for low, high in value_ranges(record).T
    ]
    lows, highs = np.array(ranges, np.float64).T
    clipped = 0
    with created(path) as file:
        file.write(_header(path, record, ranges, records, record_s))
        for number, samples in enumerate(_data_records(record, records, per_record)):
            counts = np.rint((samples - lows) / (highs - lows) * (HIGHEST - MISSING)) + MISSING
            clipped += int(np.count_nonzero((counts < MISSING) | (counts > HIGHEST)))
            counts = np.nan_to_num(counts.clip(MISSING + 1, HIGHEST), nan=MISSING)
            text = f"+{number * record_s:f}\x14\x14\0"
            if number == records - 1 and record.length < records * per_record:
                text += f"+{record.length * record_s / per_record:.6f}\x14{recording.END}\x14\0"
            file.write(counts.T.astype("<i2").tobytes())
            file.write(text.encode().ljust(_ANNOTATION_BYTES, b"\0"))
    return clipped


def _data_records(record: Record, records: int, per_record: int) -> Iterator[Samples]:
    for first in range(0, records, _RECORDS_AT_ONCE):
        count = min(_RECORDS_AT_ONCE, records - first)
        samples = record.read(first * per_record, (first + count) * per_record)
        padded = np.full((count * per_record, len(record.leads)), np.nan)
        padded[: len(samples)] = samples
        yield from np.split(padded, count)


def _number(value: float, rounding: str) -> str:
    """Return as many digits of a value as a header field holds."""
    rounded = (Context(digits, rounding).create_decimal(value) for digits in range(7, 0, -1))
    texts = (format(number, style) for number in rounded for style in "fE")
    return next(text for text in texts if len(text) <= _NUMBER_WIDTH)


def _header(
    path: Path, record: Record, ranges: Sequence[tuple[str, str]], records: int, record_s: Decimal
) -> bytes:
    count = len(record.leads) + 1
    made = f"Startdate X X X{WRITER_MARK}{__version__}"
    unknown_start = "01.01.85", "00.00.00"  # as EDF+ prescribes
    size = BLOCK_BYTES * (1 + count)
    general = ("X X X X", made, *unknown_start, size, "EDF+C", records, record_s, count)
    labels = header_labels(path.with_suffix(".edf"), record.leads)
    digital, per_record = (MISSING, HIGHEST), round(record.rate_hz)
    rows: list[tuple[object, ...]] = [
        (label, record.made_by, lead.unit or "", *limits, *digital, "", per_record, "")
        for lead, label, limits in zip(record.leads, labels, ranges, strict=True)
    ]
    rows.append((ANNOTATION_LABELS[0], "", "", -1, 1, *digital, "", _ANNOTATION_BYTES // 2, ""))
    return EDF_MAGIC + header_bytes(general, rows)
