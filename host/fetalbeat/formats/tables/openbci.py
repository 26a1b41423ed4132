"""Picks the leads from the text files of the OpenBCI GUI, whose columns vary by version."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.formats.tables.clock import as_pauses, count_missing, is_rising
from fetalbeat.formats.tables.table import Table, check_row_count, select
from fetalbeat.records.file_contents import Column, Contents, Signal

_CHANNEL_COUNTS = (4, 8, 16)
_ACCELEROMETERS = 3
_EPOCH_S = 1e9  # any timestamp since 2001 is larger, and no sample


def is_openbci(preamble: str) -> bool:
    return bool(re.match(r'"?%\s*openbci', preamble, re.IGNORECASE))


def openbci_contents(path: Path, table: Table, preamble: str) -> Contents:
    check_row_count(path, len(table.columns[0]))
    leads = [n for n, signal in enumerate(table.signals) if signal.name.upper().startswith("EXG")]
    leads = leads or list(range(1, 1 + _channel_count(path, table, preamble)))
    return replace(
        select(path, table, leads),
        format="OpenBCI GUI text",
        signals=[Signal(f"EXG Channel {n}", "uV") for n in range(len(leads))],
        no_rate="gives no sampling rate",
        pauses=as_pauses(_count_lost(table)),
        notes=[
            *table.notes,
            f"Columns {leads[0] + 1} to {leads[-1] + 1} are the leads. The counter, "
            "accelerometers, timestamps and other columns were left out.",
        ],
    )


def _channel_count(path: Path, table: Table, preamble: str) -> int:
    """Before version 5 the columns have no headings: the counter, the leads, then the rest."""
    others = sum(not is_rising(column) for column in table.columns[1:])
    if stated := re.search(r"number of channels\s*=\s*(\d{1,3})", preamble, re.IGNORECASE):
        counts = [int(stated[1])]
    else:
        counts = [count for count in _CHANNEL_COUNTS if others in (count, count + _ACCELEROMETERS)]
    if not counts or not 0 < counts[0] < len(table.columns):
        raise RecordError(
            f"{path} does not show which of its {len(table.columns)} columns are leads. "
            'Put a line such as "%Number of channels = 8" after its first line.'
        )
    return counts[0]


def _count_lost(table: Table) -> Column:
    """The counter shows lost samples; only the timestamps show whole laps of it."""
    counter = table.columns[0]
    missing = count_missing(counter)
    wraps = np.count_nonzero(np.diff(counter) < 0)
    stamps = next((column for column in table.columns if column.min() > _EPOCH_S), None)
    if stamps is None or not table.rate_hz or not wraps:
        return missing
    lap = len(np.unique(counter))
    seconds = (stamps - stamps[0]) / (1000 if stamps[0] > 1000 * _EPOCH_S else 1)
    lag = seconds[1:] * table.rate_hz - np.cumsum(missing + 1)
    # The radio delivers in bursts. Only a delay that is never made up is a loss.
    lasting = np.minimum.accumulate(lag[::-1])[::-1]
    laps = np.rint(np.diff(lasting, prepend=lasting[0]) / lap)
    laps[-lap:] = 0
    lost: Column = missing + laps * lap
    return lost
