"""Finds the file behind a record's name, and the records in a folder."""

import os
from pathlib import Path

from fetalbeat.datasets.catalog import DATA_SETS, data_folder
from fetalbeat.errors import RecordError
from fetalbeat.files import unreadable
from fetalbeat.formats.wfdb.header import read_header

_RECORD_SUFFIXES = (
    *(".hea", ".edf", ".bdf", ".dat", ".mat", ".csv", ".tsv", ".txt", ".npy", ".npz"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".fhr", ".fhrm", ".xdf", ".acq", ".h5"),
)
_RESULTS = (".fqrs.txt", ".mqrs.txt", ".beats.csv", ".review.csv", ".readings.csv", ".fetal.edf")
_NOT_RECORDS = (*_RESULTS, "readme.txt", "license.txt", "sha256sums.txt")


def locate(name: str | os.PathLike[str]) -> Path:
    """Return the file to open: the header of a WFDB record, or else the file itself."""
    path = Path(name)
    found = _existing(path) or _existing(data_folder() / path)
    if found and found.suffix == ".info" and found.with_suffix(".mat").is_file():
        found = found.with_suffix(".mat")
    if found:
        return _header_of(found) or found
    if path.is_dir() or (data_folder() / path).is_dir():
        raise RecordError(f"{path} is a folder. Name one recording in it.")
    if path.exists():
        raise RecordError(f"{path} is not a regular file. Save the recording to a file first.")
    if len(path.parts) == 2 and path.parts[0] in DATA_SETS:
        raise RecordError(
            f"cannot find {path}, here or in {data_folder()}. "
            f"Download it with: fetalbeat fetch {path.as_posix()}"
        )
    raise RecordError(f"cannot find {path}: no such file or WFDB record. Check the path.")


def _existing(path: Path) -> Path | None:
    # Only suffixes that hold one record each may be left off.
    names = (Path(f"{path}{suffix}") for suffix in ("", ".hea", ".edf", ".bdf", ".dat", ".info"))
    return next((name for name in names if name.is_file()), None)


def _header_of(path: Path) -> Path | None:
    """Return the WFDB header beside `path`, if that names it as a signal file."""
    header = path.with_suffix(".hea")
    if path.suffix.lower() in (".edf", ".bdf", ".csv", ".tsv", ".txt") or not header.is_file():
        return None
    if header == path or any(line.file == path.name for line in read_header(header).signals):
        return header
    return None


def find_records(folder: Path) -> list[Path]:
    """Return one file for each recording directly in a folder, in order of name."""
    try:
        files = sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower() in _RECORD_SUFFIXES
            and not path.name.startswith((".", "~$"))  # Excel's lock on an open workbook
            and not path.name.lower().endswith(_NOT_RECORDS)
            and path.is_file()
        )
    except OSError as error:
        raise unreadable(folder, error) from error
    parts = {name for path in files if path.suffix == ".hea" for name in _parts_of(path)}
    return [path for path in files if path.name not in parts]


def files_of(name: str | os.PathLike[str]) -> list[Path]:
    """Return a record's file, and after a WFDB header those that it names."""
    path = locate(name)
    parts = _parts_of(path) if path.suffix == ".hea" else ()
    return [path, *filter(Path.is_file, (path.parent / part for part in parts))]


def _parts_of(path: Path) -> list[str]:
    try:
        header = read_header(path)
    except (RecordError, OSError):
        return [f"{path.stem}.dat"]  # the header is reported when it is opened; once is enough
    return [line.file for line in header.signals] + [f"{name}.hea" for name, _ in header.segments]
