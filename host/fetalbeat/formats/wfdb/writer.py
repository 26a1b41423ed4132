"""Writes a record as a WFDB header and a signal file in format 16, a block at a time."""

import re
from pathlib import Path

import numpy as np

from fetalbeat.errors import SettingsError
from fetalbeat.files import created
from fetalbeat.formats.labels import header_labels
from fetalbeat.formats.ranges import HIGHEST, MISSING, value_ranges
from fetalbeat.records.record import Record
from fetalbeat.safe_text import ascii_text

_MAX_BASELINE = 2**30


def check_wfdb_name(name: str) -> None:
    """Refuse a record name that WFDB's own tools would reject."""
    if not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        raise SettingsError(
            f'"{name}" cannot name a WFDB record. Use only letters, digits, "_" and "-".'
        )


def write_wfdb(path: Path, record: Record) -> int:
    """Write NAME.hea and NAME.dat, given NAME or NAME.hea, with gaps as invalid samples.

    Return how many samples were clipped as outliers.
    """
    name = path.name.removesuffix(".hea")
    check_wfdb_name(name)
    lows, highs = value_ranges(record)
    middles = (lows + highs) / 2
    widest = np.maximum((highs - lows) / 2 / HIGHEST, np.abs(middles) / _MAX_BASELINE)
    gains = 2 ** np.floor(-np.log2(widest))
    baselines = -np.rint(middles * gains).astype(np.int64)
    firsts = sums = np.zeros(len(record.leads), np.int64)
    clipped = 0
    with created(path.with_name(f"{name}.hea")) as header:
        with created(path.with_name(f"{name}.dat")) as signals:
            for number, block in enumerate(record.blocks()):
                scaled = np.rint(block * gains) + baselines
                clipped += int(np.count_nonzero(np.abs(scaled) > HIGHEST))
                counts = np.nan_to_num(scaled.clip(-HIGHEST, HIGHEST), nan=MISSING).astype("<i2")
                firsts = firsts if number else counts[0]
                sums = sums + counts.sum(axis=0, dtype=np.int64)
                signals.write(counts.tobytes())
        labels = header_labels(path.with_name(f"{name}.hea"), record.leads)
        lines = [f"{name} {len(record.leads)} {record.rate_hz:.12g} {record.length}"]
        lines += [
            f"{name}.dat 16 {np.format_float_positional(gains[n], trim='-')}({baselines[n]})/"
            f"{_unit(lead.unit)} 16 0 {firsts[n]} {sums[n].astype(np.int16)} 0 "
            f"{labels[n]}"
            for n, lead in enumerate(record.leads)
        ]
        lines += [f"# {record.made_by}"] if record.made_by else []
        header.write("".join(f"{line}\n" for line in lines).encode())
    return clipped


def _unit(unit: str | None) -> str:
    # WFDB takes a missing unit for millivolts; NU is its word for none.
    return re.sub(r"[^\w%/^-]", "", ascii_text(unit or "")) or "NU"
