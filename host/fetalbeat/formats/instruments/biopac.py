"""Reads the .acq files of BIOPAC's AcqKnowledge, through bioread."""

import math
from pathlib import Path

import numpy as np

from fetalbeat.formats.libraries import library_for, reading_as
from fetalbeat.records.file_contents import Column, Contents, Signal
from fetalbeat.records.limits import check_loaded_size, check_signal_count


def read_acq(path: Path) -> Contents:
    bioread = library_for(path, "bioread")
    check_loaded_size(path, path.stat().st_size)
    with reading_as(path, "an AcqKnowledge file", "bioread"), path.open("rb") as file:
        if not (headers := bioread.read_headers(file)):
            raise ValueError("its headers cannot be read")
        check_signal_count(path, len(headers.channels))
        # A frame is the shortest time in which every channel has a whole number of samples.
        frame = math.lcm(*(each.frequency_divider for each in headers.channels))
        ticks = max(each.frequency_divider * each.point_count for each in headers.channels)
        frames = -(-ticks // frame)
        counts = [frame // each.frequency_divider for each in headers.channels]
        check_loaded_size(path, 8 * max(frames, 1) * sum(counts))
        file.seek(0)
        channels = bioread.read(file).channels
        stored = [np.asarray(channel.data, np.float64) for channel in channels]

    def read(first: int, last: int) -> list[Column]:
        found = [np.full((last - first) * count, np.nan) for count in counts]
        for column, values, count in zip(found, stored, counts, strict=True):
            held = values[first * count : last * count]
            column[: len(held)] = held
        return found

    return Contents(
        "BIOPAC AcqKnowledge",
        [Signal(c.name, c.units, count) for c, count in zip(channels, counts, strict=True)],
        frames,
        read,
        headers.samples_per_second / frame,
        padding_s=(frames * frame - ticks) / headers.samples_per_second,
    )
