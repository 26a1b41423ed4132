"""Reads the SD card of an OpenBCI Cyton: a counter, then 8 or 16 counts, in hexadecimal text.

Some rows end in an accelerometer's values. The board reserves the whole file before it records, so
padding follows the last row, and a footer with the rate only if the recording was closed.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetalbeat.formats.decoding import encoding_of
from fetalbeat.formats.spool import Spool
from fetalbeat.formats.tables.table import Parts, Table
from fetalbeat.records.file_contents import Signal, unpack_24_bits

_ROW = r'"?([0-9A-F]{2}(?:,[0-9A-F]{6}){%s})(?:,[0-9A-F]{4}){0,3},*"?'
_DEFAULT_HZ = 250
_MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # the ADS1299's reference, at the default gain
_END = re.compile("%Total time|[\\0\ufffd]{64}")


def card_channels(start: str) -> int | None:
    """Return how many leads a text has, if it begins as a card does."""
    lines = [line.strip() for line in start.splitlines() if line.strip() and line[0] != "%"]
    for channels in (16, 8):
        rows = [line for line in lines if re.fullmatch(_ROW % channels, line)]
        if len(rows) > len(lines) / 2 and re.search("[A-F]", "".join(rows)):
            return channels
    return None


def _pieces(path: Path) -> Iterator[list[str]]:
    """Stop at the footer's end or at the padding, beyond which an older recording may lie."""
    with path.open("rb") as binary:
        encoding = encoding_of(binary.read(512))
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(2**17) + file.readline(256):
            held, *beyond = _END.split(text, maxsplit=1)
            yield held.split("\n")
            if beyond:
                return


def read_card(path: Path, channels: int) -> Table:
    row = re.compile(_ROW % channels)
    spool, rate_hz, damaged, restarts = Spool(1 + channels), None, 0, 0
    previous = ""
    for lines in _pieces(path):
        rows = []
        for line in filter(None, map(str.strip, lines)):
            if found := row.fullmatch(line):
                rows.append(found[1])
            elif previous.startswith("%SamplingFreq") and re.fullmatch(r"%?[0-9A-F]+", line):
                rate_hz = int(line.lstrip("%"), 16) or None
            elif line.startswith("%START AT"):
                restarts += bool(spool.length or rows)
            else:
                damaged += "," in line
            previous = line
        data = np.frombuffer(bytes.fromhex("".join(rows).replace(",", "")), np.uint8)
        data = data.reshape(-1, 1 + 3 * channels)
        counts = unpack_24_bits(data[:, :0:-1])[:, ::-1]  # the card's are big-endian
        spool.append(np.column_stack([data[:, 0], counts * _MICROVOLTS_PER_COUNT]))
    notes = ["The card does not give the gain, so the microvolts assume the Cyton's usual 24."]
    if not rate_hz:
        notes.append(
            f"The card does not give the rate, so the Cyton's usual {_DEFAULT_HZ} Hz was taken. If "
            "you set another, give it with --rate."
        )
    if damaged:
        notes.append(f"{damaged} line(s) are damaged, and were left out.")
    if restarts:
        notes.append(
            f"The stream was stopped {restarts} time(s). The pauses are not in the record."
        )
    signals = [Signal("Sample Index"), *(Signal(f"EXG Channel {n}", "uV") for n in range(channels))]
    table = Table("OpenBCI SD card", signals, spool.length, spool.read, rate_hz or _DEFAULT_HZ)
    source = "the footer" if rate_hz else "the Cyton's default"
    return replace(table, rate_source=source, notes=notes, parts=Parts(range(1, 1 + channels), [0]))
