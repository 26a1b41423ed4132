"""Turns a serial monitor's log, with labels or the monitor's own time stamps, into columns."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from fetalbeat.formats.text.lines import Line, Piece
from fetalbeat.formats.text.serial_line import SerialLine, parse_line

Key = str | int
"""A value's label, or else its position in the line."""

_STAMP = re.compile(r"(\d\d:\d\d:\d\d[.:]\d{3}) -?> ?")  # of the Arduino IDE and of PlatformIO


def _split(text: str) -> tuple[str, SerialLine | None]:
    stamp = _STAMP.match(text)
    return (stamp[1], parse_line(text[stamp.end() :])) if stamp else ("", parse_line(text))


def _keys(line: SerialLine) -> list[Key]:
    names = line.names
    return [name if name and names.index(name) == n else n for n, name in enumerate(names)]


class SerialLog:
    """A row ends where a label comes again, so its values may be on one line or on several."""

    def __init__(self, keys: Sequence[Key], stamped: bool, first_line: int) -> None:
        self.first_line = first_line
        self._keys = keys
        self._stamped = stamped
        self._others = 0
        self._first_other = 0

    @property
    def names(self) -> list[str]:
        return ["time"] * self._stamped + [k if isinstance(k, str) else "" for k in self._keys]

    def rows(self, pieces: Iterable[Piece]) -> Iterator[str]:
        """Yield each row as cells with tabs between them."""
        row: dict[Key, float] = {}
        row_stamp = ""
        for number, text in (line for piece in pieces for line in piece.lines()):
            stamp, line = _split(text)
            values = dict(zip(_keys(line), line.values, strict=True)) if line else {}
            if line and not values:
                values = dict.fromkeys(self._keys, float("nan"))
            if values.keys().isdisjoint(self._keys):
                self._others += number > self.first_line
                self._first_other = self._first_other or number * (number > self.first_line)
                continue
            if any(key in row and key in values for key in self._keys):
                yield self._text(row_stamp, row)
                row = {}
            row |= values
            row_stamp = stamp
        yield self._text(row_stamp, row)

    def notes(self) -> list[str]:
        note = (
            f"{self._others} line(s) hold no sample and were left out, the first being line "
            f"{self._first_other}."
        )
        return [note] if self._others else []

    def _text(self, stamp: str, row: dict[Key, float]) -> str:
        return "\t".join([stamp] * self._stamped + [str(row.get(key, "nan")) for key in self._keys])


def find_serial_log(opening: Sequence[Line]) -> SerialLog | None:
    """Return the log that these first lines begin, or None if they are a plain table."""
    found = [(number, *_split(text)) for number, text in opening if len(text) < 2**12]
    samples = [(number, stamp, line) for number, stamp, line in found if line]
    marked = [stamp for _, stamp, line in samples if stamp or any(line.names)]
    if len(marked) <= len(opening) / 2:
        return None
    counts = Counter(key for _, _, line in samples for key in _keys(line))
    last_lines = (line for _, _, line in samples[len(samples) // 2 :])
    widest = max(last_lines, key=lambda line: len(line.values))
    most = max(counts.values(), default=0)
    keys = [key for key in dict.fromkeys([*_keys(widest), *counts]) if counts[key] > most / 2]
    if most < 2:
        return None
    if len(widest.values) == 1:
        keys.sort(key=list(counts).index)
    first = next(n for n, _, line in samples if not line.values or {*_keys(line)} & {*keys})
    return SerialLog(keys, sum(map(bool, marked)) > len(marked) / 2, first)
