"""Reads OpenSignals' HDF5 files, which hold a group for each device, and its thumbnails."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.formats.libraries import library_for, reading_as
from fetalbeat.formats.tables.boards import BIOPOTENTIAL
from fetalbeat.formats.tables.table import Parts, Table, of_columns
from fetalbeat.records.file_contents import Signal
from fetalbeat.records.limits import check_loaded_size, check_signal_count


def read_opensignals(path: Path) -> Table | None:
    """Return None for an HDF5 file of any other layout."""
    h5py = library_for(path, "h5py")
    with reading_as(path, "an HDF5 file"), h5py.File(path, "r") as file:
        devices = [
            group
            for group in file.values()
            if isinstance(group, h5py.Group) and "sampling rate" in group.attrs and "raw" in group
        ]
        if not devices:
            return None
        rates_hz = {float(np.ravel(device.attrs["sampling rate"])[0]) for device in devices}
        if len(rates_hz) > 1:
            raise RecordError(f"{path} holds devices at different rates. Export one at a time.")
        channels = [
            device["raw"][name]
            for device in devices
            for name in sorted(device["raw"], key=lambda name: (len(name), name))
            if re.fullmatch(r"channel_\d+", name)
        ]
        check_signal_count(path, len(channels))
        counters = [devices[0]["raw"]["nSeq"]] if "nSeq" in devices[0]["raw"] else []
        datasets = [*channels, *counters]
        check_loaded_size(path, 8 * sum(dataset.size for dataset in datasets))
        length = min(dataset.size for dataset in datasets)
        columns = [np.ravel(dataset[()])[:length].astype(np.float64) for dataset in datasets]
        signals = [*map(_signal, channels), *[Signal("nSeq")] * len(counters)]
    parts = Parts(range(len(channels)), range(len(channels), len(signals)))
    table = of_columns("OpenSignals HDF5", signals, columns)
    return replace(table, rate_hz=rates_hz.pop(), parts=parts)


def _signal(dataset: Any) -> Signal:
    def text(key: str, default: str) -> str:
        value = np.ravel(dataset.attrs.get(key, default))[0]
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    name = text("label", dataset.name.rpartition("/")[2])
    return Signal(name, is_ecg=bool(BIOPOTENTIAL.match(text("sensor", "raw"))))
