"""One line as a sketch prints it for the Arduino serial plotter, from a port or from a log."""

import re
from typing import NamedTuple

LEADS_OFF = "!"
"""What sketches for the AD8232 print in place of a sample while an electrode is off."""

# Serial.print writes nan, inf and ovf for the floats that it cannot show.
_FIELD = re.compile(
    r"(?:([^\W\d][^:=,;\t]{0,63}?) *[:=][ \t]*)?"
    r"(?:([-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d\d?)?)|-?(?:nan|inf|ovf))"
    r"(?:\s*[,;]\s*|\s+|$)",
    re.IGNORECASE,
)


class SerialLine(NamedTuple):
    names: tuple[str, ...]
    """One for each value; empty where it has no label."""
    values: tuple[float, ...]
    """NaN where one is missing. There are none at all while the leads are off."""


def parse_line(line: str) -> SerialLine | None:
    """Read `512`, `1.5,2`, `ECG:512`, `a:1 b:2` or `!`. Return None for any other line."""
    line = line.strip().removeprefix(">")  # as Teleplot wants it
    if line == LEADS_OFF:
        return SerialLine((), ())
    names, values, position = [], [], 0
    while field := _FIELD.match(line, position):
        names.append(field[1] or "")
        values.append(float(field[2] or "nan"))
        position = field.end()
    return SerialLine(tuple(names), tuple(values)) if values and position == len(line) else None
