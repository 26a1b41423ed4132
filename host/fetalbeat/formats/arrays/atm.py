"""The export of PhysioBank's ATM: counts in a MAT file, and their scale in an .info file."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError
from fetalbeat.formats.decoding import decode
from fetalbeat.records.file_contents import Column, Contents, Signal
from fetalbeat.records.limits import check_loaded_size

_INVALID = -32768
_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:e[-+]?\d{1,2})?"
_ROW = re.compile(rf"\d+\s+(\S.{{0,200}}?)\s+({_NUMBER})\s+({_NUMBER})\s+(\S+)")


def atm_contents(info: Path, val: NDArray[Any]) -> Contents:
    check_loaded_size(info, info.stat().st_size)
    text = decode(info.read_bytes())
    rows = [row for line in text.splitlines() if (row := _ROW.fullmatch(line.strip()))]
    counts = np.atleast_2d(val)
    if counts.ndim != 2 or len(rows) != len(counts) or counts.dtype.kind not in "iuf":
        raise RecordError(
            f"{info} describes {len(rows)} signals, but its MAT file has {len(counts)} rows. "
            "Export both files again."
        )

    def read(first: int, last: int) -> list[Column]:
        return [
            np.where(lead == _INVALID, np.nan, (lead - float(row[3])) / (float(row[2]) or 1))
            for lead, row in zip(counts[:, first:last], rows, strict=True)
        ]

    rate = re.search(rf"Sampling frequency: *({_NUMBER}) *Hz", text)
    return Contents(
        "PhysioBank ATM export",
        [Signal(row[1], row[4] if float(row[2]) else "") for row in rows],
        counts.shape[1],
        read,
        float(rate[1]) if rate else None,
        info.name,
        other_files=[info],
    )
