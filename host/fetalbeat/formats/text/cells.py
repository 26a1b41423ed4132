"""The ways that a text table spells numbers and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable

from fetalbeat.formats.text.times import is_clock, is_date
from fetalbeat.records.units import microvolts_per, seconds_per

_MISSING = re.compile(
    r"[-\N{EN DASH}\N{EM DASH}]*|[-+]?(nan|inf|infinity)|n/?a|null|none|#n/a|#nv|<na>|ovf|[?.!]",
    re.IGNORECASE,
)
_APOSTROPHES = "'\N{RIGHT SINGLE QUOTATION MARK}"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+([{mark}]\d*)?|[{mark}]\d+)([eEdD][-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{group} {_APOSTROPHES}]\d{{3}})+([{mark}]\d*)?)"
    )
    for mark, group in (".,", ",.")
}
_QUANTITY = re.compile(r"([-+.,\d]{1,30}(?:[eE][-+]?\d+)?) ?([^\W\d]{1,12})")


def clean(cell: str) -> str:
    """Strip the blanks and quotes around a cell, and make its signs, spaces and digits plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip().strip("'\"").strip()


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and any(form.fullmatch(cell) for form in _NUMBER.values())


def split_quantity(cell: str) -> tuple[str, str]:
    """Split a time or a voltage such as "0.004 s" in two. Any other cell has no unit."""
    found = _QUANTITY.fullmatch(cell)
    if found and (seconds_per(found[2]) or microvolts_per(found[2])):
        return found[1], found[2]
    return cell, ""


def is_value(cell: str) -> bool:
    """Tell whether a cell belongs in a row of data, and shows that it does."""
    return is_number(split_quantity(cell)[0]) or is_clock(cell) or is_date(cell)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark by which most cells can be read, or None if "1,234" leaves it open."""
    votes = dict.fromkeys(_NUMBER, 0)
    for cell in cells:
        for mark, form in _NUMBER.items():
            votes[mark] += bool(form.fullmatch(cell))
    return None if len(set(votes.values())) == 1 else max(votes, key=votes.__getitem__)


def parse(cell: str, mark: str) -> float | None:
    """Return a number, NaN for a missing value, or None for anything else."""
    if _NUMBER[mark].fullmatch(cell):
        digits = re.sub(rf"[^-+\deEdD{mark}]", "", cell)
        return float(digits.replace(mark, ".").lower().replace("d", "e"))
    return math.nan if is_missing(cell) else None
