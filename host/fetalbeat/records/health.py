"""Scans a record for gaps and dead leads, a block at a time."""

from dataclasses import dataclass

import numpy as np

from fetalbeat.records.record import Record, Role

MAX_LISTED_GAPS = 1000
_IDLE_STEPS = (
    6  # an input with no electrode moves by a few of its converter's steps; an ECG by more
)


@dataclass(frozen=True)
class LeadHealth:
    lowest: float | None
    highest: float | None
    missing_s: float
    flat_s: float
    """The whole seconds in which the lead keeps one value, as when it is off or at a rail."""
    dead: bool
    """Nearly throughout it is missing, flat, or an ECG lead that moves by only a few steps."""


@dataclass(frozen=True)
class Health:
    leads: list[LeadHealth]
    gap_count: int
    """Stretches in which an abdominal or chest lead has no samples."""
    gaps_s: list[tuple[float, float]]
    """The start and end of the first of them, on the whole record's clock."""


def check_health(record: Record) -> Health:
    second = round(record.rate_hz)
    used = record.columns(Role.ABDOMINAL) + record.columns(Role.CHEST)
    lowest, highest = np.full((2, len(record.leads)), np.nan)
    missing, flat, idle = np.zeros((3, len(record.leads)), np.int64)
    edges: list[int] = []
    position, gap_count, in_gap = 0, 0, False
    for block in record.blocks(multiple=second):
        leads = np.ascontiguousarray(block.T)
        starts = np.arange(0, len(block), second)
        lows, highs = np.fmin.reduceat(leads, starts, 1), np.fmax.reduceat(leads, starts, 1)
        lowest = np.fmin(lowest, np.fmin.reduce(lows, 1))
        highest = np.fmax(highest, np.fmax.reduce(highs, 1))
        absent = np.isnan(leads)
        present = np.add.reduceat(~absent, starts, 1, np.int64)
        missing += len(block) - present.sum(axis=1)
        flat += (present * ((lows == highs) & (present > second / 2))).sum(axis=1)
        moves = np.abs(np.diff(leads[used]))
        steps = np.min(moves, axis=1, where=moves > 0, initial=np.inf, keepdims=True)
        spans = (highs - lows)[used]
        idle[used] += (present[used] * ((spans > 0) & (spans <= _IDLE_STEPS * steps))).sum(axis=1)
        gap = np.logical_or.reduce(absent[used])
        changes = np.flatnonzero(np.diff(gap, prepend=in_gap))
        gap_count += int(np.count_nonzero(gap[changes]))
        edges += (position + changes[: 2 * MAX_LISTED_GAPS - len(edges)]).tolist()
        position, in_gap = position + len(block), bool(gap[-1])
    times = [round(record.start_s + edge / record.rate_hz, 6) for edge in (*edges, position)]
    healths = [
        LeadHealth(
            None if np.isnan(lowest[n]) else float(lowest[n]),
            None if np.isnan(highest[n]) else float(highest[n]),
            float(missing[n] / record.rate_hz),
            float(flat[n] / record.rate_hz),
            bool(missing[n] + flat[n] + idle[n] >= 0.9 * record.length or lowest[n] == highest[n]),
        )
        for n in range(len(record.leads))
    ]
    return Health(healths, gap_count, list(zip(times[::2], times[1::2], strict=False)))
