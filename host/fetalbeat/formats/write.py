"""Saves a record in the format that the file's name asks for."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.files import created
from fetalbeat.formats.edf.writer import write_edf
from fetalbeat.formats.wfdb.writer import check_wfdb_name, write_wfdb
from fetalbeat.records.record import Record
from fetalbeat.safe_text import spreadsheet_cell


def record_files(path: Path) -> list[Path]:
    """Return the files that `save_record` would write, the one to open first."""
    if path.suffix.lower() in (".csv", ".edf"):
        return [path]
    if path.suffix not in ("", ".hea"):
        raise SettingsError(
            f"cannot write {path}: its name must end in .csv, .edf, or for WFDB .hea or nothing."
        )
    check_wfdb_name(path.stem)
    return [path.with_suffix(".hea"), path.with_suffix(".dat")]


def save_record(path: Path, record: Record) -> int:
    """Return how many outlying samples were clipped to fit 16 bits."""
    first = record_files(path)[0]
    return WRITERS[first.suffix.lower()](first, record)


def check_spares_input(path: Path, inputs: Sequence[Path]) -> None:
    for file in filter(Path.exists, record_files(path)):
        if any(map(file.samefile, inputs)):
            raise RecordError(f"cannot write {file}: it is the input. Give --out another name.")


def _write_csv(path: Path, record: Record) -> int:
    names = [f"{lead.name} ({lead.unit})" if lead.unit else lead.name for lead in record.leads]
    formats = ["%.12g"] + ["%.7g"] * len(names)
    with created(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        csv.writer(text, lineterminator="\n").writerow(["time (s)", *map(spreadsheet_cell, names)])
        done = 0
        for block in record.blocks():
            t_s = record.start_s + (done + np.arange(len(block))) / record.rate_hz
            np.savetxt(text, np.column_stack([t_s, block]), formats, ",")
            done += len(block)
    return 0


WRITERS = {".csv": _write_csv, ".edf": write_edf, ".hea": write_wfdb}
