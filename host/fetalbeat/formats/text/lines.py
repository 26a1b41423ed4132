"""Reads a text file in pieces of whole lines."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

from fetalbeat.errors import RecordError
from fetalbeat.formats.decoding import encoding_of

Line = tuple[int, str]
"""A line's number, and its text."""

MAX_LINE_CHARACTERS = 2**23

_PIECE_CHARACTERS = 2**17
_PIECE_CELLS = 2**15
_QUOTED_LINES = 50
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*+$')
# Joined files carry a byte-order mark in the middle, and DOS ends a file with Ctrl-Z.
_DEBRIS = "\ufeff\x1a\0"


class Piece(NamedTuple):
    first: int
    """The number of its first line."""
    texts: list[str]

    def lines(self) -> list[Line]:
        """Return those that are not blank."""
        return [line for line in enumerate(self.texts, self.first) if line[1].strip(" ")]


def open_text(path: Path) -> TextIO:
    with path.open("rb") as binary:
        encoding = encoding_of(binary.read(2**16))
    return path.open(encoding=encoding, errors="replace")


def read_pieces(path: Path, file: TextIO) -> Iterator[Piece]:
    number = 1
    while text := file.read(_PIECE_CHARACTERS):
        text += _rest_of_line(path, file, len(text) - text.rfind("\n") - 1)
        for _ in range(_QUOTED_LINES if text.count('"') % 2 else 0):
            text += (more := _rest_of_line(path, file, 0))
            if more.count('"') % 2 or len(text) > MAX_LINE_CHARACTERS:
                break
        texts = text.removesuffix("\n").split("\n")
        if any(mark in text for mark in _DEBRIS):
            texts = [line.strip(_DEBRIS) for line in texts]
        if '"' in text:
            _join_quoted(texts)
        yield Piece(number, texts)
        number += len(texts)


def _rest_of_line(path: Path, file: TextIO, begun: int) -> str:
    rest = file.readline(MAX_LINE_CHARACTERS - begun)
    if begun + len(rest) == MAX_LINE_CHARACTERS:
        raise too_wide(path)
    return rest


def _join_quoted(texts: list[str]) -> None:
    """Put a cell with line breaks on one line. Blank lines keep the others' numbers."""
    for n, text in enumerate(texts):
        if text.count('"') % 2 and _OPEN_QUOTE.search(text):
            later = range(n + 1, min(n + 1 + _QUOTED_LINES, len(texts)))
            if end := next((m + 1 for m in later if texts[m].count('"') % 2), None):
                while end < later.stop and sum(t.count('"') for t in texts[n:end]) % 2:
                    end += 1
                texts[n:end] = [" ".join(texts[n:end])] + [""] * (end - n - 1)


def to_pieces(texts: Iterable[str], width: int) -> Iterator[Piece]:
    """Gather lines of `width` cells that were made here, and not read."""
    texts, number = iter(texts), 1
    while some := list(islice(texts, _PIECE_CELLS // width + 1)):
        yield Piece(number, some)
        number += len(some)


def too_wide(path: Path) -> RecordError:
    return RecordError(
        f"{path} has lines of millions of characters, past the limit for a text table. If it is "
        "a recording, save it again with a column for each lead."
    )
