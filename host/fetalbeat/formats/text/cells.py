"""The ways that a text table spells numbers, times of day and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = re.compile(
    r"[-\N{EN DASH}\N{EM DASH}]*|[-+]?(nan|inf|infinity)|n/?a|null|none|#n/a|#nv|<na>|\?|\.",
    re.IGNORECASE,
)
_APOSTROPHES = "'\N{RIGHT SINGLE QUOTATION MARK}"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group} {_APOSTROPHES}]\d{{3}})+)([{mark}]\d*)?"
        rf"|[{mark}]\d+)([eEdD][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CLOCK = re.compile(
    r"\[?(?:(?:[-\d/.]{6,10}|\d\d?-\w{3}-\d{4}|\d+ days?)[ T])?"
    r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:[.,]\d+|:\d{3})?)"
    r"(?: ?([AP])M|Z| UTC|[-+]\d\d:?\d\d| [\d/]{8,10})?\]?"
)
_DURATION = re.compile(r"(\d+(?:\.\d+)?(?:e-\d+)?) sec")  # as MATLAB writes a timetable
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")


def clean(cell: str) -> str:
    """Strip the blanks and quotes around a cell, and make its signs, spaces and digits plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip().strip("'\"").strip()


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and any(form.fullmatch(cell) for form in _NUMBER.values())


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _DURATION.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Tell whether a cell belongs in a row of data, and shows that it does."""
    return is_number(cell) or is_clock(cell) or bool(_DATE.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark by which most cells can be read, or None if "1,234" leaves it open."""
    votes = dict.fromkeys(_NUMBER, 0)
    for cell in cells:
        for mark, form in _NUMBER.items():
            votes[mark] += bool(form.fullmatch(cell))
    return None if len(set(votes.values())) == 1 else max(votes, key=votes.__getitem__)


def parse(cell: str, mark: str) -> float | None:
    """Return a number, a time in seconds, NaN for a missing value, or None for text."""
    if _NUMBER[mark].fullmatch(cell):
        digits = re.sub(rf"[^-+\deEdD{mark}]", "", cell)
        return float(digits.replace(mark, ".").lower().replace("d", "e"))
    if clock := _CLOCK.fullmatch(cell):
        hours = int(clock[1] or 0)
        if clock[4]:
            hours = hours % 12 + 12 * (clock[4] == "P")
        return hours * 3600 + int(clock[2]) * 60 + float(re.sub("[,:]", ".", clock[3]))
    if duration := _DURATION.fullmatch(cell):
        return float(duration[1])
    return math.nan if is_missing(cell) else None
