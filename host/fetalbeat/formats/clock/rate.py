"""Settles the sampling rate between what a file states and what its time stamps show."""

from collections.abc import Sequence
from dataclasses import replace

from fetalbeat.formats.clock.placing import Placing
from fetalbeat.records.file_contents import Contents
from fetalbeat.records.limits import MAX_RATE_HZ, MIN_RATE_HZ

UNEVEN = "has times that are missing, uneven or out of order, so they give no rate"

_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_UNIX_TIME_S = (1e9, 4e9)  # the years 2001 to 2096
_AGREEMENT = 0.01
# Where a counter vouches for every row, a board's oscillator may be off by this much.
_OSCILLATOR = 0.05
_STRAY_S = 0.2
_BLURRED_ROWS = 2  # stamps that are vaguer than this cannot show one lost row


def possible_units(stated_s: float | None, a_time: float) -> Sequence[float]:
    """Return the seconds that one unit of the stamps may be, the likeliest first."""
    if stated_s:
        return [stated_s]
    return [unit for unit in _UNITS_S if is_unix_time(a_time * unit)] or _UNITS_S


def is_unix_time(seconds: float) -> bool:
    return _UNIX_TIME_S[0] < seconds < _UNIX_TIME_S[1]


def with_rate(
    contents: Contents, placing: Placing, units_s: Sequence[float], given_hz: float | None
) -> Contents:
    """Weigh the rate that `contents` state, and the user's, against the stamps."""
    assert placing.line
    line, stated_hz = placing.line, contents.frames_per_s
    wanted_hz = given_hz or stated_hz
    rates_hz = [line.rows_per_unit / unit for unit in units_s]
    stamped_hz = min(rates_hz, key=lambda hz: abs(hz / wanted_hz - 1) if wanted_hz else 0)
    if stated_hz is None:
        contents = _from_stamps(contents, placing, rates_hz)
    elif min(abs(hz / stated_hz - 1) for hz in rates_hz) > line.doubt + (
        _OSCILLATOR if placing.counter else _AGREEMENT
    ):
        conflict = (
            f"gives {stated_hz:g} Hz in {contents.rate_source} but {stamped_hz:g} Hz in the time "
            "column"
        )
        contents = replace(contents, frames_per_s=None, no_rate=conflict)
    notes = list(contents.notes)
    # Where the user's rate replaces that of the stamps, the record's own note says so.
    differs = wanted_hz and abs(stamped_hz / wanted_hz - 1) > _AGREEMENT
    if wanted_hz and differs and contents.frames_per_s != stamped_hz:
        notes.append(
            f"At {wanted_hz:g} Hz the record lasts {contents.frames / wanted_hz:.4g} s, but its "
            f"time stamps give {stamped_hz:.4g} Hz and {contents.frames / stamped_hz:.4g} s. If "
            "they are right, give that rate with --rate."
        )
    if line.worst_rows > _STRAY_S * stamped_hz:
        notes.append(
            f"The time stamps stray up to {line.worst_rows / stamped_hz:.2g} s from an even "
            "clock. If rows were lost there, the record is shorter than the capture was."
        )
    elif _is_blurred(placing) and (contents.gaps.number or not wanted_hz):
        notes.append(
            "No column counts the rows, and the time stamps are too coarse to show a short loss. "
            "If rows were lost, the record is too short and the heart rates are too high."
        )
    return replace(contents, notes=notes)


def _is_blurred(placing: Placing) -> bool:
    assert placing.line and placing.stamps
    vague_rows = max(placing.stamps.tick_rows, placing.line.worst_rows)
    return not placing.counter and vague_rows > _BLURRED_ROWS


def _from_stamps(contents: Contents, placing: Placing, rates_hz: Sequence[float]) -> Contents:
    if not placing.in_order:
        return replace(contents, no_rate=UNEVEN)
    if len(rates_hz) == 1:
        return replace(contents, frames_per_s=rates_hz[0], rate_source="the time column")
    if MIN_RATE_HZ <= rates_hz[1] <= MAX_RATE_HZ:
        doubt = (
            f"has times with no unit: as seconds they give only {rates_hz[0]:g} Hz, and as "
            f"milliseconds {rates_hz[1]:g} Hz"
        )
        return replace(contents, no_rate=doubt)
    return replace(contents, frames_per_s=rates_hz[0], rate_source="the time column in seconds")
