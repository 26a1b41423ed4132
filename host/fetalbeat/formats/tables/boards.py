"""Knows which columns are leads in the files of the OpenBCI GUI, BrainFlow and OpenSignals."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.formats.clock.rate import is_unix_time
from fetalbeat.formats.tables.table import Parts, Table, is_rising
from fetalbeat.records.file_contents import Column, Signal
from fetalbeat.records.names import TIME_NAME

_OPENBCI_CHANNELS = (4, 8, 16)
_ACCELEROMETERS = 3
# By the number of columns, from BrainFlow's brainflow_boards.cpp. In each, the counter comes
# first and the leads next; the time stamp and the marker come last.
_BRAINFLOW = {
    15: ("Ganglion", 4),
    24: ("Cyton", 8),
    25: ("Ganglion with WiFi", 4),
    32: ("Cyton with Daisy", 16),
    35: ("FreeEEG32", 32),
}
BIOPOTENTIAL = re.compile(r"e[ce]g|emg|raw|custom", re.IGNORECASE)


def as_board_wrote(path: Path, table: Table) -> Table:
    """Return the table with its `parts`, if it has a known layout."""
    exg = [n for n, signal in enumerate(table.signals) if signal.name.startswith("EXG Channel")]
    if re.match(r'"?%\s*openbci', table.preamble, re.IGNORECASE):
        leads = exg or range(1, 1 + _openbci_channels(path, table))
        return _with_exg(table, "OpenBCI GUI text", leads)
    if exg and table.signals[0].name == "Sample Index":
        return _with_exg(table, "OpenBCI GUI text", exg)
    if re.match(r"#\s*opensignals", table.preamble, re.IGNORECASE):
        return _opensignals(path, table)
    if _is_brainflow(table):
        board, channels = _BRAINFLOW[len(table.signals)]
        return _with_exg(table, f"BrainFlow, {board}", range(1, 1 + channels))
    return table


def _is_brainflow(table: Table) -> bool:
    if len(table.signals) not in _BRAINFLOW or any(signal.name for signal in table.signals):
        return False
    counter, *_, stamps, marker = table.opening
    counts = np.mean((counter >= 0) & (counter == np.rint(counter))) > 0.9
    return bool(counts and is_unix_time(_middle(stamps)) and np.mean(marker == 0) > 0.5)


def _middle(column: Column) -> float:
    return float(np.median(np.nan_to_num(column)))


def _openbci_channels(path: Path, table: Table) -> int:
    """Before version 5 the columns have no headings: the counter, the leads, then the rest."""
    others = sum(not is_rising(column) for column in table.opening[1:])
    if stated := re.search(r"number of channels\s*=\s*(\d{1,3})", table.preamble, re.IGNORECASE):
        counts = [int(stated[1])]
    else:
        counts = [n for n in _OPENBCI_CHANNELS if others in (n, n + _ACCELEROMETERS)]
    if not counts or not 0 < counts[0] < len(table.signals):
        raise RecordError(
            f"{path} does not show which of its {len(table.signals)} columns are leads. "
            'Put a line such as "%Number of channels = 8" after its first line.'
        )
    return counts[0]


def _with_exg(table: Table, kind: str, leads: Sequence[int]) -> Table:
    signals = list(table.signals)
    for number, n in enumerate(leads):
        signals[n] = Signal(f"EXG Channel {number}", "uV")
    others = range(leads[-1] + 1, len(signals))
    times = [
        n for n in others if any(is_unix_time(_middle(table.opening[n]) / k) for k in (1, 1e3))
    ]
    times += [
        n
        for n in others
        if n not in times and (signals[n].unit == "s" or TIME_NAME.search(signals[n].name))
    ]

    def read(first: int, last: int, columns: Sequence[int]) -> list[Column]:
        """These boards send a row of zeros as they start, which is no sample."""
        found = table.read(first, last, columns)
        if len(leads) > 1 and list(columns) == list(leads):
            blank = ~np.any(found, axis=0)
            return [np.where(blank, np.nan, column) for column in found]
        return found

    note = (
        f"Columns {leads[0] + 1} to {leads[-1] + 1} are the leads. The counter, accelerometers, "
        "timestamps and other columns were left out."
    )
    parts = Parts(leads, [0] if leads[0] else [], times)
    return replace(
        table, format=kind, signals=signals, read=read, notes=[*table.notes, note], parts=parts
    )


def _opensignals(path: Path, table: Table) -> Table:
    """The header is JSON. Each device has a counter and digital pins, then its sensors."""
    signals: list[Signal] = []
    leads: list[int] = []
    try:
        header, _ = json.JSONDecoder().raw_decode(table.preamble, table.preamble.index("{"))
        for device in sorted(header.values(), key=lambda device: device.get("position", 0)):
            names, sensors = device["column"], device["sensor"]
            pins = len(names) - len(sensors)
            signals += [Signal(str(name)) for name in names[:pins]]
            for name, sensor in zip(names[pins:], sensors, strict=True):
                leads.append(len(signals))
                signals.append(Signal(str(name), is_ecg=bool(BIOPOTENTIAL.match(sensor))))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        signals = []
    if len(signals) != len(table.signals):
        raise RecordError(
            f"{path} has an OpenSignals header that does not describe its {len(table.signals)} "
            "columns. Export it again, or put a row of headings in place of the header."
        )
    parts = Parts(leads, [0] if signals[0].name == "nSeq" else [])
    notes = [*table.notes, "The counter and the digital pins were left out."]
    return replace(table, format="OpenSignals text", signals=signals, notes=notes, parts=parts)
