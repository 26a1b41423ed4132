"""Turns a table with a lead on each line into one with a sample on each line."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from fetalbeat.errors import RecordError
from fetalbeat.formats.text.layout import BLANKS, is_comment, is_data, split
from fetalbeat.formats.text.lines import Line, Piece, to_pieces

_PART_CHARACTERS = 2**12


def transposed(path: Path, lines: Sequence[Line], separator: str) -> Iterator[Piece]:
    starts = ((text, split(text[:_PART_CHARACTERS], separator)[:50]) for _, text in lines)
    leads = [text for text, cells in starts if len(cells) > 2 and is_data(cells)]
    rows = zip(*(_cells(text, separator) for text in leads if not is_comment(text)), strict=True)
    try:
        yield from to_pieces(map("\t".join, rows), max(1, len(leads)))
    except ValueError:
        leads = []
    if not leads:
        raise RecordError(
            f"{path} seems to hold a lead on each line, but they are not numbers in lines of one "
            "length. Save it again with a column for each lead."
        )


def _cells(text: str, separator: str) -> Iterator[str]:
    """Split a part at a time, since a cell takes ten times the memory of its characters."""
    if separator == BLANKS:
        text = text.replace("\t", BLANKS)
    start = 0
    while start <= len(text):
        end = text.find(separator, start + _PART_CHARACTERS)
        if end >= 0 and text.count('"', start, end) % 2:
            end = text.find(separator, end + 1)
        end = len(text) if end < 0 else end
        yield from split(text[start:end], separator)
        start = end + 1
