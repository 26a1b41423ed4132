"""Works out a text table's separator, first row and decimal mark from its first lines."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from fetalbeat.errors import RecordError
from fetalbeat.formats.text.cells import (
    clean,
    decimal_mark,
    is_missing,
    is_number,
    is_value,
    split_quantity,
)
from fetalbeat.formats.text.lines import Line

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

BLANKS = " "
"""Stands for any run of spaces and tabs as the separator."""

# The earlier wins a tie: "1,5 2,5" has decimal commas, but "1,5" alone is two cells.
_SEPARATORS = ("\t", ";", "|", BLANKS, ",")
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\[[^\]]*\]|\S)+""")
# "#N/A" and "#DIV/0!" are a spreadsheet's cells, and "#" alone heads a column of row numbers.
_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|NV\b|[A-Z/0]+[!?]|#*\s*[,;\t]))")
_SNIFFED_LINES = 40
_SNIFFED_CHARACTERS = 4096


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        quoted = '"' in line or "'" in line or "[" in line
        return _WORD.findall(line) if quoted else line.split()
    if '"' in line or line.startswith("'"):
        quote = '"' if '"' in line or line.count("'") % 2 else "'"
        return next(csv.reader([line], delimiter=separator, quotechar=quote, skipinitialspace=True))
    return line.split(separator)


def to_rows(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    return ((number, split(line, separator)) for number, line in lines if not is_comment(line))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_data(cells: Sequence[str]) -> bool:
    """Tell a row of samples from a title, a heading or an empty row."""
    cleaned = [text for cell in cells if (text := clean(cell))]
    values = sum(map(is_value, cleaned))
    texts = sum(not is_value(cell) and not is_missing(cell) for cell in cleaned)
    return bool(cleaned) and values >= texts


def find_separator(path: Path, lines: Sequence[str]) -> str:
    """Return the separator that leaves most values and fewest other cells."""
    rows = [line[:_SNIFFED_CHARACTERS] for line in lines if line.strip() and not is_comment(line)]
    rows = rows[len(rows) // 2 :][:_SNIFFED_LINES]

    def counts(separator: str) -> tuple[int, int, int]:
        cells = [clean(cell) for row in rows for cell in split(row, separator)]
        return len(cells), sum(map(is_value, cells)), sum(not _is_sample(cell) for cell in cells)

    words = counts(BLANKS)[2]

    def score(separator: str) -> float:
        cells, values, texts = counts(separator)
        # Blanks and commas also occur within cells, so they yield to a separator that works.
        works = cells > 1.5 * len(rows) and texts <= min(words, values)
        return math.inf if works and separator not in (BLANKS, ",") else 2 * values - texts

    best = max(_SEPARATORS, key=score)
    later = [line[:_SNIFFED_CHARACTERS].strip().split(",") for line in lines[len(lines) // 2 : -1]]
    if best != "," or not _has_split_decimals(later):
        return best
    if all(len(row) <= 2 for row in later):
        return ";"
    raise RecordError(
        f'{path} seems to use commas both between and within numbers, as in "{rows[0][:40].strip()}'
        '". Save it again with semicolons between the columns, or with decimal points.'
    )


def _has_split_decimals(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether whole numbers pair up as in "-0,05", which no program writes for two numbers."""
    whole_rows = [row for row in rows if row != [""]]
    wholes = [cell for row in whole_rows for cell in row[::2]]
    fractions = [cell for row in whole_rows for cell in row[1::2]]
    return (
        all(re.fullmatch(r"-?(0|[1-9]\d*)", cell) for cell in wholes)
        and all(map(str.isdigit, fractions))
        and bool(fractions)
        and ("-0" in wholes or any(len(cell) > 1 and cell[0] == "0" for cell in fractions))
    )


def usual_width(rows: Sequence[Row]) -> int:
    """Return how many cells a row of data has; 0 if there is no such row."""
    widths = Counter(len(cells) for _, cells in rows if is_data(cells))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def first_data_row(rows: Sequence[Row], width: int) -> int:
    """Return the position of the first row of samples, even of a damaged one."""
    filled = [[text for cell in cells if (text := clean(cell))] for _, cells in rows]
    dashes = [all(set(cell) <= set("-:") for cell in cells) for cells in filled] + [False]

    def starts_data(n: int) -> bool:
        cells = filled[n]
        if len(rows[n][1]) < width - 1 or _numbers_columns(rows[n][1]):
            return False
        if cells and cells[0].endswith("="):  # a setting, with a value for each lead
            return False
        if cells and not _is_sample(cells[0]) and all(split_quantity(c)[1] for c in cells[1:]):
            return False  # the same, as in "Range,10 mV,10 mV"
        if dashes[n]:  # one such row is a rule or stands for units; several are a gap
            return bool(cells and dashes[n + 1] and filled[n + 1])
        if len(cells) <= 2:  # "Rate,500" and "2024,,," are titles
            lone = len(cells) == 1 and width > 2 and cells[0].strip("0.,:")
            return all(map(_is_sample, cells)) and not lone
        return is_data(cells) or (len(cells) >= width - 1 and not any(map(_has_letter, cells)))

    starts = (n for n in range(len(rows)) if starts_data(n))
    return next(chain(starts, (n for n, cells in enumerate(filled) if is_data(cells))))


def _numbers_columns(cells: Sequence[str]) -> bool:
    """Tell headings such as "0,1,2,3", "time,1,2,3" or pandas' ",0" from samples."""
    filled = [text for cell in cells if (text := clean(cell))]
    numbers = filled[1:] if filled and _has_letter(filled[0]) else filled
    counts = [[str(first + n) for n in range(len(numbers))] for first in (0, 1)]
    return numbers in counts and (len(filled) > 2 or list(cells[:2]) == ["", "0"])


def _has_letter(cell: str) -> bool:
    return any(map(str.isalpha, cell))


def _is_sample(cell: str) -> bool:
    return is_value(cell) or is_missing(cell)


def _bare(cell: str) -> str:
    return split_quantity(clean(cell))[0]


def _has_ungrouped(rows: Sequence[Row], example: str) -> bool:
    """Tell whether the column of `example` also writes thousands with no separator."""
    bare = [list(map(_bare, cells)) for _, cells in rows]
    column = next(cells.index(example) for cells in bare if example in cells)
    return any(re.fullmatch(r"-?\d{4,}", "".join(cells[column : column + 1])) for cells in bare)


def find_decimal_mark(path: Path, rows: Sequence[Row]) -> str | None:
    """Return the decimal mark of some rows, or None if their numbers are all whole."""
    numbers = [text for _, cells in rows for text in map(_bare, cells) if is_number(text)]
    marked = [cell for cell in numbers if "." in cell or "," in cell]
    if not marked:
        return None
    if mark := decimal_mark(marked):
        return mark
    whole = {*numbers} - {*marked}
    if all(len(cell) < 3 for cell in whole) or _has_ungrouped(rows, marked[0]):
        return "," if "," in marked[0] else "."
    number = next(number for number, cells in rows if marked[0] in map(_bare, cells))
    raise RecordError(
        f'{path}, line {number}: "{marked[0]}" may have a decimal mark or a thousands separator. '
        "Save the table again without thousands separators."
    )
