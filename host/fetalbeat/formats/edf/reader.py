"""Streams EDF, EDF+, BDF and BDF+ files, a few data records at a time."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError
from fetalbeat.files import read_bytes
from fetalbeat.formats.edf import recording
from fetalbeat.formats.edf.annotations import find_pauses, read_annotations
from fetalbeat.formats.edf.header import (
    ANNOTATION_LABELS,
    WRITER_MARK,
    Channel,
    Header,
    read_header,
)
from fetalbeat.records.file_contents import Column, Contents, Signal, unpack_24_bits
from fetalbeat.records.limits import check_signal_count
from fetalbeat.stream import NANOVOLTS_PER_COUNT


def read_edf(path: Path) -> Contents:
    header = read_header(path)
    if (version := recording.format_version(header.recording) or 0) > recording.FORMAT_VERSION:
        raise RecordError(
            f"{path} is a fetalbeat recording of format {version}, and this release reads up to "
            f"format {recording.FORMAT_VERSION}. Upgrade fetalbeat."
        )
    channels = [channel for channel in header.channels if channel.label not in ANNOTATION_LABELS]
    check_signal_count(path, len(channels))
    records, notes = _count_records(header)
    notes += [
        f"{channel.label} has an empty range in the header, so its unit is unknown."
        for channel in channels
        if not _is_calibrated(channel)
    ]

    def read(first: int, last: int) -> list[Column]:
        data = read_bytes(path, header.offset(first), (last - first) * header.record_bytes)
        rows = np.frombuffer(data, np.uint8).reshape(last - first, -1)
        return [_physical(header, channel, rows[:, channel.span]) for channel in channels]

    timed = header.record_s > 0
    plus = "+" if len(channels) < len(header.channels) else ""
    return Contents(
        ("EDF" if header.sample_bytes == 2 else "BDF") + plus,
        [Signal(c.label, c.unit if _is_calibrated(c) else "", c.per_record) for c in channels],
        records,
        read,
        1 / header.record_s if timed else None,
        pauses=find_pauses(header, records) if timed else {},
        padding_s=_padding_s(header, records),
        notes=notes,
        annotations=lambda: read_annotations(header, range(records)),
    )


def _count_records(header: Header) -> tuple[int, list[str]]:
    held = (header.path.stat().st_size - header.offset(0)) // header.record_bytes
    claimed = header.records
    if held == 0:
        raise RecordError(
            f"{header.path} is cut short: it holds no whole data record, though its header "
            f"claims {claimed} of {header.record_bytes} bytes each. Get the file again."
        )
    if claimed <= 0:
        return held, [f"The header gives the record count as {claimed}; the file holds {held}."]
    if held < claimed:
        return held, [
            f"The file is cut short: it holds {held} of the {claimed} data records that its "
            f"header claims, so the last {(claimed - held) * header.record_s:g} s are missing."
        ]
    if held > claimed:
        return claimed, [
            f"The header counts {claimed} data records; {held - claimed} more after them were "
            "left out."
        ]
    return held, []


def _is_calibrated(channel: Channel) -> bool:
    return channel.physical[0] != channel.physical[1] and channel.digital[0] != channel.digital[1]


def _padding_s(header: Header, records: int) -> float:
    if WRITER_MARK in header.recording:
        for annotation in read_annotations(header, range(records - 1, records)):
            if annotation.text == recording.END:
                return max(records * header.record_s - annotation.onset_s, 0)
    return 0


def _physical(header: Header, channel: Channel, data: NDArray[np.uint8]) -> Column:
    counts = (data.view("<i2") if header.sample_bytes == 2 else unpack_24_bits(data)).reshape(-1)
    values = counts.astype(np.float64)
    if recording.format_version(header.recording):
        values *= NANOVOLTS_PER_COUNT / 1000  # the header's eight characters only come close
    elif _is_calibrated(channel):
        (low, high), (lowest, highest) = channel.physical, channel.digital
        gain = (high - low) / (highest - lowest)
        values *= gain
        values += low - lowest * gain
    if WRITER_MARK in header.recording:
        values[counts == channel.digital[0]] = np.nan
    return values
