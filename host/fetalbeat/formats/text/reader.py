"""Reads CSV, TSV, plain columns and serial logs as people and their programs save them.

The text is parsed once, a piece at a time, and its numbers wait in a spool. No library does that
and also names a damaged line; numpy parses the pieces that are plain.
"""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from fetalbeat.errors import RecordError
from fetalbeat.formats.decoding import encoding_of
from fetalbeat.formats.tables.table import Table
from fetalbeat.formats.text.cells import clean, is_missing, is_value
from fetalbeat.formats.text.columns import Columns
from fetalbeat.formats.text.headings import find_headings, find_rate, to_signals
from fetalbeat.formats.text.layout import (
    Row,
    find_separator,
    first_data_row,
    split,
    to_rows,
    usual_width,
)
from fetalbeat.formats.text.lines import Line, Piece, open_text, read_pieces, to_pieces, too_wide
from fetalbeat.formats.text.serial_line import LEADS_OFF
from fetalbeat.formats.text.serial_log import SerialLog, find_serial_log
from fetalbeat.formats.text.transposed import transposed
from fetalbeat.records.limits import MAX_SIGNALS, check_signal_count

_OPENING_LINES = 400
_OPENING_CHARACTERS = 2**25
_LINE_CHARACTERS = 16  # what a line costs to hold, beyond its text
_SPLIT_CHARACTERS = 2**16
_END_BYTES = 2**18
_PROBES, _PROBE_BYTES = 256, 2**13


def read_text(path: Path, stored: Path | None = None) -> Table:
    """Errors name `path`. `stored` is where the text lies, if it was unpacked from there."""
    with open_text(stored or path) as file:
        return _read(path, read_pieces(path, file))


def read_ends(path: Path) -> tuple[Table, float]:
    """Return the table of a long file's first and last rows, and about how many rows it has."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek((size - _END_BYTES) // 4 * 4)
        tail = file.read()
        line_end = b"\n" if b"\n" in head else b"\r"
        probed = 0
        for n in range(_PROBES):
            file.seek((size - _PROBE_BYTES) * (2 * n + 1) // (2 * _PROBES))
            probed += file.read(_PROBE_BYTES).count(line_end)
    encoding = encoding_of(head[: 2**16])
    start = io.TextIOWrapper(io.BytesIO(head), encoding, "replace").read()
    both = io.TextIOWrapper(io.BytesIO(head + tail), encoding, "replace").read()
    if start.count("\n") < _OPENING_LINES:
        raise _no_table(path)
    text = start[: start.rfind("\n") + 1] + both[len(start) + 4 :].partition("\n")[2]
    table = _read(path, read_pieces(path, io.StringIO(text)))
    lines = probed * size / (_PROBES * _PROBE_BYTES)
    return table, lines * table.length / max(table.length, (head + tail).count(line_end))


def _read(path: Path, pieces: Iterator[Piece]) -> Table:
    try:
        opening, pieces = _opening(path, pieces)
        if log := find_serial_log(opening):
            table, above = _read_log(path, log, pieces), _before(opening, log.first_line)
        else:
            separator = find_separator(path, [line for _, line in opening])
            last_cells = split(opening[-1][1][:_SPLIT_CHARACTERS], separator)
            if len(last_cells) > MAX_SIGNALS and len(opening) < _OPENING_LINES:
                table = _read(path, transposed(path, opening, separator))
                note = "Each line of the table was taken as a signal."
                return replace(table, notes=[*table.notes, note])
            table, above = _read_table(path, opening, pieces, separator)
    except csv.Error as error:
        raise _no_table(path) from error
    if not table.signals:
        raise _no_table(path)
    preamble = "".join(f"{line}\n" for _, line in above)
    return replace(table, rate_hz=find_rate(above), preamble=preamble)


def _opening(path: Path, pieces: Iterator[Piece]) -> tuple[list[Line], Iterator[Piece]]:
    """Return the first lines that show the layout, and all the pieces again."""
    opening: list[Line] = []
    taken, size = [], 0
    for piece in pieces:
        taken.append(piece)
        opening += [line for line in piece.lines() if not line[1].rstrip().endswith(LEADS_OFF)]
        size += sum(map(len, piece.texts)) + _LINE_CHARACTERS * len(piece.texts)
        if len(opening) >= _OPENING_LINES:
            break
        if size > _OPENING_CHARACTERS:
            raise too_wide(path) if len(taken[-1].texts) < _OPENING_LINES else _no_table(path)
    if not opening:
        if any(piece.lines() for piece in taken):
            raise RecordError(f"{path} holds no samples: the leads were off throughout.")
        raise RecordError(f"{path} is empty but for blanks. Give a file that holds a recording.")
    return opening[:_OPENING_LINES], chain(taken, pieces)


def _read_log(path: Path, log: SerialLog, pieces: Iterator[Piece]) -> Table:
    check_signal_count(path, len(log.names))
    columns = Columns(path, to_signals(log.names, None), "\t", mark=".")
    columns.read(to_pieces(log.rows(pieces), len(log.names)))
    table = columns.table()
    return replace(table, format="serial log", notes=[*log.notes(), *table.notes])


def _read_table(
    path: Path, opening: Sequence[Line], pieces: Iterator[Piece], separator: str
) -> tuple[Table, list[Line]]:
    """Return the table, and the lines above it."""
    if (cells := len(split(opening[len(opening) // 2][1], separator))) > 2 * MAX_SIGNALS:
        check_signal_count(path, cells)  # before every line is split
    rows = list(to_rows(opening, separator))
    width = usual_width(rows[len(rows) // 2 :][:50]) or usual_width(rows)
    if not width:
        raise _no_table(path)
    check_signal_count(path, max(width - 2, 1))  # a time and a counter may come with the signals
    first = first_data_row(rows, width)
    cut = next((n for n in (first, first - 1) if n >= 0 and _is_cut(rows[n:], width)), None)
    first += cut == first
    above = _before(opening, rows[first if cut is None else cut][0])
    widths = {len(cells) for _, cells in rows[first:]}
    first_row = (rows[first][1] + [""] * width)[:width]
    signals, notes = find_headings(path, above, separator, first_row, widths)
    if cut is not None:
        notes.append(f"Line {rows[cut][0]}, at the start, is no whole row and was left out.")
    # Marks for leads off may stand between the headings and the first numbers.
    start = 1 + (rows[cut][0] if cut is not None else above[-1][0] if above else 0)
    columns = Columns(path, signals, separator)
    columns.read(_from_line(pieces, start, rows[first][0]))
    table = columns.table()
    return replace(table, notes=[*notes, *table.notes]), above


def _is_cut(rows: Sequence[Row], width: int) -> bool:
    """Tell whether these begin within a row, as in a log that joins a running board."""
    if len(rows) < 2 or not len(rows[0][1]) < width == len(rows[1][1]):
        return False
    cells = [clean(cell) for cell in rows[0][1]]
    return any(map(is_value, cells)) and all(is_value(c) or is_missing(c) for c in cells)


def _before(opening: Sequence[Line], number: int) -> list[Line]:
    return [line for line in opening if line[0] < number]


def _from_line(pieces: Iterator[Piece], start: int, first_row: int) -> Iterator[Piece]:
    """The lines from `start` on. Before `first_row`, only the marks for leads off count."""
    for piece in pieces:
        if piece.first < first_row:
            texts = [
                text if n >= first_row or (n >= start and _is_mark(text)) else "%"
                for n, text in enumerate(piece.texts, piece.first)
            ]
            skipped = max(0, start - piece.first)
            piece = Piece(piece.first + min(skipped, len(texts)), texts[skipped:])
        yield piece


def _is_mark(text: str) -> bool:
    return text.rstrip().endswith(LEADS_OFF) and not any(map(str.isalpha, text))


def _no_table(path: Path) -> RecordError:
    return RecordError(
        f"{path} holds no samples: it is text, but has no rows of numbers. "
        "Give a file that holds a recording."
    )
