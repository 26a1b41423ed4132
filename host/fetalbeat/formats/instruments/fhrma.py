"""The traces of the FHRMA toolbox: a 32-bit start time, then a row of rates four times a second."""

from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.records.file_contents import Contents, Signal
from fetalbeat.records.limits import check_loaded_size

RATES_BY_SUFFIX = {".fhr": ("FHR1", "FHR2"), ".fhrm": ("FHR1", "FHR2", "MHR")}
_START_BYTES = 4
_RATE_HZ = 4
_HIGHEST_BPM = 300


def read_fhrma(path: Path) -> Contents:
    """Rates are in quarters of a bpm. A tocogram in halves and a byte of flags follow them."""
    names = RATES_BY_SUFFIX[path.suffix.lower()]
    row = np.dtype([("rates", "<u2", len(names)), ("toco", "u1"), ("flags", "u1")])
    count, spare = divmod(max(path.stat().st_size - _START_BYTES, 0), row.itemsize)
    check_loaded_size(path, 8 * count * (len(names) + 1))
    rows = np.fromfile(path, row, count, offset=_START_BYTES if count else 0)
    columns = [*(rows["rates"].T / 4), rows["toco"] / 2]
    if not count or np.mean(columns[0] > _HIGHEST_BPM) > 0.1:
        raise RecordError(
            f"{path} holds no heart rates in FHRMA's layout. If it is another kind of file, give "
            "it that kind's extension."
        )
    return Contents(
        "FHRMA",
        [*(Signal(name, "bpm") for name in names), Signal("TOCO")],
        count,
        lambda first, last: [column[first:last] for column in columns],
        _RATE_HZ,
        "the format",
        notes=["The last sample is cut short, and was left out."] if spare else [],
    )
