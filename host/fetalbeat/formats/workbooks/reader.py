"""Chooses a workbook's sheet, and reads it by the rules of a text table."""

import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.libraries import library_for, reading_as
from fetalbeat.formats.tables.table import MIN_ROWS, Table
from fetalbeat.formats.text.reader import read_text
from fetalbeat.formats.workbooks import unpack

MAX_UNPACKED_BYTES = 2**29
_XLS_MAGIC, _ZIP_MAGIC = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def is_workbook(path: Path, start: bytes) -> bool:
    if not start.startswith(_ZIP_MAGIC):
        return start.startswith(_XLS_MAGIC)
    signs = (b"[Content_Types]", b"xl/", b"opendocument.spreadsheet")
    return path.suffix.lower() in (".xlsx", ".ods") or any(sign in start for sign in signs)


def read_workbook(path: Path, start: bytes, choice: str | None) -> Table:
    library_for(path, "python_calamine")
    with reading_as(path, "a workbook"):
        if _unpacked_bytes(path, start) > MAX_UNPACKED_BYTES:
            raise _too_large(path)
    with tempfile.TemporaryDirectory(prefix="fetalbeat-") as folder:
        names = _unpack(path, Path(folder))
        tables, errors = {}, []
        for number, name in enumerate(names):
            text = Path(folder, f"{number}.txt")
            if choice == name or (choice is None and _is_long(text)):
                try:
                    tables[name] = read_text(Path(f"{path} [{name}]"), text)
                except RecordError as error:
                    errors.append(error)
    # A damaged sheet of samples must not be passed over for another.
    for fault in errors:
        if not tables or "holds no samples" not in str(fault):
            raise fault
    if len(tables) > 1 or (choice is not None and not tables):
        listing = ", ".join(tables or names)
        raise SettingsError(f"{path} holds these sheets: {listing}. Pick one with --array.")
    if not tables:
        raise RecordError(
            f"{path} holds no samples: no sheet has {MIN_ROWS} rows. Give a workbook with a row "
            "for each sample."
        )
    ((name, table),) = tables.items()
    notes = [f'Of {len(names)} sheets, "{name}" was read.'] if len(names) > 1 else []
    return replace(table, format="workbook", notes=[*notes, *table.notes])


def _is_long(text: Path) -> bool:
    """Many rows, or the long ones of a sheet with a lead in each row."""
    with text.open("rb") as file:
        start = file.read(2**16)
    return start.count(b"\n") >= MIN_ROWS or start.count(b"\t") > 32 * MIN_ROWS


def _unpacked_bytes(path: Path, start: bytes) -> int:
    if start.startswith(_XLS_MAGIC):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _unpack(path: Path, folder: Path) -> list[str]:
    done = subprocess.run(
        [sys.executable, "-P", unpack.__file__, path, folder],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"RUST_BACKTRACE": "0"},
    )
    said = done.stdout + done.stderr
    if done.returncode == unpack.TOO_LARGE or re.search(b"memory allocation|limit exceeded", said):
        raise _too_large(path)
    if done.returncode:
        cause = done.stdout.decode(errors="replace").strip()[:200] or "it cannot be parsed"
        raise RecordError(
            f"{path} is damaged, locked by a password, or not a workbook ({cause}). Save the table "
            "again, as a workbook or as CSV."
        )
    names: list[str] = json.loads((folder / "names.json").read_text())
    return names


def _too_large(path: Path) -> RecordError:
    return RecordError(
        f"{path} is too large: the limit for a workbook is {MAX_UNPACKED_BYTES / 2**20:g} MiB "
        "unpacked and 16 million cells, counting the empty ones between. Save the table as CSV."
    )
