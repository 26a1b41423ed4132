"""One table for a batch: a row for each file, also for one that failed."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from fetalbeat.errors import FetalbeatError, RecordError
from fetalbeat.files import created
from fetalbeat.safe_text import spreadsheet_cell

Row = dict[str, object]

_FIRST = ("record", "file", "error")
# What a spreadsheet would turn into a number, a date or a truth value, and so change.
_CHANGED = re.compile(
    r"0\d+|\d{12,}|[\d.]+e[+-]?\d+|\d*\.\d*0|\d+([-/:]\d+)+|true|false"
    r"|(\d+-?)?(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)-?\d+",
    re.IGNORECASE,
)


def rows_of(outcomes: Mapping[str, Row | FetalbeatError], headings: Sequence[str]) -> list[Row]:
    """Return a row with every heading for each file's outcome. What is unknown is None."""
    rows: list[Row] = []
    for file, outcome in outcomes.items():
        if isinstance(outcome, FetalbeatError):
            outcome = {"record": Path(file).stem, "error": str(outcome)}
        rows.append({key: outcome.get(key) for key in (*_FIRST, *headings)} | {"file": file})
    return rows


def prepare_table(path: Path, records: list[str]) -> list[str]:
    """Make the folder, and refuse to replace a table that is not an earlier batch's.

    Return the records without the table itself, which a folder of them may hold.
    """
    ours = ",".join(_FIRST).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            with path.open("rb") as file:
                if ours not in file.read(len(ours) + 3):
                    raise RecordError(
                        f"cannot write {path}: it is there already, and is not an earlier "
                        "result. Choose another folder."
                    )
    except OSError as error:
        raise RecordError(
            f"cannot write into {path.parent}: {error.strerror}. Choose a writable folder."
        ) from error
    return [name for name in records if Path(name).resolve() != path.resolve()] or records


def write_table(path: Path, rows: Sequence[Row]) -> None:
    cells = [[_cell(value) for value in row.values()] for row in rows]
    # Excel needs the byte-order mark to read any letter beyond ASCII.
    encoding = "utf-8" if str(cells).isascii() else "utf-8-sig"
    with created(path) as file, io.TextIOWrapper(file, encoding, newline="") as text:
        csv.writer(text).writerows([list(rows[0]), *cells])


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    return f"'{value}" if _CHANGED.fullmatch(value) else spreadsheet_cell(value)
