"""Opens a record that is too slow to hold an ECG: a monitor's rates, or uterine leads alone."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.files import unreadable
from fetalbeat.formats.align import lay_out
from fetalbeat.formats.identify import as_contents, open_container
from fetalbeat.formats.locate import locate
from fetalbeat.formats.tables.interpret import clock_column, trace_times
from fetalbeat.formats.tables.table import Parts, Table, check_row_count, sort_columns
from fetalbeat.records.file_contents import Column, Contents, Signal
from fetalbeat.records.leads import Choice, find_leads
from fetalbeat.records.limits import MIN_RATE_HZ, check_days, check_loaded_size
from fetalbeat.records.names import KIND_FLAGS, kinds_of, names_ecg, role_in_name
from fetalbeat.records.names import Kind as Kind
from fetalbeat.records.record import Lead, Role
from fetalbeat.safe_text import printable

LONGEST_STEP_S = 5
_HELD_S = 2  # a row stands until the next, for this long or for one and a half usual steps
_FASTEST_TRACE_HZ = 10  # monitors give 1 to 4 rates a second
_SLOWEST_EHG_HZ = 10
_USUAL_BPM = (50, 220)
_LISTED = 12

Named = Mapping[Kind, Choice | None]
"""The signals that the user has named, for some kinds."""


@dataclass(frozen=True)
class SlowSignal:
    name: str
    unit: str
    kind: Kind | None
    times_s: Column
    values: Column

    @cached_property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.times_s)))

    def at(self, times_s: Column) -> Column:
        """Return the value that stands at each time, or NaN."""
        rows = np.searchsorted(self.times_s, times_s, "right") - 1
        held = (rows >= 0) & (times_s - self.times_s[rows] <= max(_HELD_S, 1.5 * self.step_s))
        return np.where(held, self.values[rows], np.nan)


@dataclass(frozen=True)
class SlowRecord:
    name: str
    format: str
    signals: Sequence[SlowSignal]
    start_s: float
    duration_s: float
    notes: Sequence[str]

    def of_kind(self, kind: Kind) -> list[SlowSignal]:
        return [signal for signal in self.signals if signal.kind is kind]

    def sampled(self, signal: SlowSignal, rate_hz: float) -> Column:
        numbers = np.arange(round(self.duration_s * rate_hz))
        return signal.at(self.start_s + (numbers + 0.5) / rate_hz)


class _IsEcg(Exception):
    """Stops the reading of a long text whose two ends show an ECG."""


def read_slow(
    path: str | os.PathLike[str],
    rate_hz: float | None = None,
    start_s: float = 0.0,
    duration_s: float | None = None,
    *,
    array: str | None = None,
    named: Named | None = None,
) -> SlowRecord | None:
    """Return a record of any format if it is a slow one, and None if it may hold an ECG."""
    if rate_hz is not None and not 1 / LONGEST_STEP_S <= rate_hz < math.inf:
        raise SettingsError(
            f"--rate {rate_hz:g} is out of range. Give {MIN_RATE_HZ} Hz or more for an ECG, and "
            f"{1 / LONGEST_STEP_S:g} Hz or more for a record of heart rates."
        )
    given = {kind: choice for kind, choice in (named or {}).items() if choice is not None}
    insisted = bool(given) or (rate_hz or math.inf) < MIN_RATE_HZ

    def check_early(ends: Table, _rows: float) -> None:
        if not insisted and not _has_subject(kinds_of([each.name for each in ends.signals])):
            raise _IsEcg

    try:
        file = locate(path)
        variables = [str(name) for choice in given.values() for name in _listed(choice)]
        stored = open_container(file, array, check_early, variables)
        if isinstance(stored, Table):
            found = _from_table(file, stored, rate_hz, given)
        else:
            found = _from_frames(file, stored, rate_hz, given)
        if not found and insisted:
            contents = as_contents(file, stored, rate_hz)
            raise _unnamed(file, contents)
    except _IsEcg:
        return None
    except OSError as error:
        raise unreadable(Path(path), error) from error
    if not found:
        return None
    signals, notes = found
    for signal in signals if Kind.FETAL in given else ():
        if (
            signal.kind is Kind.FETAL
            and signal.values.any()
            and not _looks_like_rate(signal.values)
        ):
            notes = [*notes, f"{signal.name} does not look like a rate in bpm. Check --fhr."]
    whole_s = max(signal.times_s[-1] + signal.step_s for signal in signals)
    span_s = _span_s(file, whole_s, start_s, duration_s)
    return SlowRecord(file.stem, stored.format, signals, start_s, span_s, notes)


def refuse_as_ecg(file: Path, contents: Contents, rate_hz: float | None) -> None:
    """Given contents with no rate that suits an ECG, say so if they rather are a slow record."""
    names = [signal.name for signal in contents.signals]
    if (rate_hz or 0) >= MIN_RATE_HZ or any(map(names_ecg, names)):
        return
    if _has_subject(kinds_of(names)):
        raise SettingsError(
            f"{file} holds heart rates or uterine activity, and no ECG. Give it to "
            "`fetalbeat report`."
        )
    if (rate_hz or 0) >= _SLOWEST_EHG_HZ or any(map(_looks_like_rate, _opening(contents))):
        raise _unnamed(file, contents, has_clock=bool(rate_hz or contents.timed))


def _opening(contents: Contents) -> Sequence[Column]:
    values = sum(signal.per_frame for signal in contents.signals)
    return contents.read(0, min(contents.frames, max(1, 2**18 // values)))


def _looks_like_rate(values: Column) -> bool:
    """Zero is a lost rate. No ECG moves as little from sample to sample, for its size."""
    held = values[values > 0]
    if len(held) < 2 or (values < -1).any():
        return False
    low, high = _USUAL_BPM
    return bool(low <= np.median(held) <= high and np.median(np.abs(np.diff(held))) <= 3)


def _unnamed(file: Path, contents: Contents, *, has_clock: bool = True) -> SettingsError:
    def described(number: int, signal: Signal, values: Column) -> str:
        known = values[np.isfinite(values)]
        span = f"{known.min():.4g} to {known.max():.4g}" if len(known) else "empty"
        return " ".join(filter(None, (str(number), printable(signal.name), f"({span})")))

    listing = list(map(described, range(1, _LISTED + 1), contents.signals, _opening(contents)))
    more = len(contents.signals) - len(listing)
    clock = "" if has_clock else " It has no clock either, so give --rate as well."
    return SettingsError(
        f"{file} seems to hold no ECG, and its names do not say what it holds. Tell `fetalbeat "
        "report` which signal is the fetal rate with --fhr, the tocogram with --toco and the "
        "maternal rate with --mhr, or which are uterine leads with --ehg. Give names or numbers: "
        f"{', '.join(listing)}{f' and {more} more' if more else ''}.{clock}"
    )


def _listed(choice: Choice) -> Sequence[str | int]:
    return str(choice).split(",") if isinstance(choice, str | int) else choice


def _kinds(signals: Sequence[Signal], given: Named) -> list[Kind | None]:
    """A kind that the user names is no longer taken from the file's names."""
    kinds = [None if kind in given else kind for kind in kinds_of([s.name for s in signals])]
    leads = [Lead(signal.name or f"signal {n}") for n, signal in enumerate(signals, 1)]
    taken = set()
    for kind, choice in given.items():
        for n in find_leads(leads, choice or (), f"--{KIND_FLAGS[kind]}"):
            if n in taken:
                raise SettingsError(f"{leads[n].name} is named as two things. Choose one.")
            taken.add(n)
            kinds[n] = kind
    return kinds


def _has_subject(kinds: Sequence[Kind | None]) -> bool:
    return Kind.FETAL in kinds or Kind.EHG in kinds


def _may_be_ecg(signal: Signal, kind: Kind | None) -> bool:
    return kind in (None, Kind.EHG) and role_in_name(signal.name) is not Role.UNUSED


_Found = tuple[list[SlowSignal], Sequence[str]] | None


def _from_frames(file: Path, contents: Contents, rate_hz: float | None, given: Named) -> _Found:
    kinds = _kinds(contents.signals, given)
    per_frame = max(signal.per_frame for signal in contents.signals)
    frames_per_s = rate_hz / per_frame if rate_hz else contents.frames_per_s
    if not frames_per_s or not _has_subject(kinds):
        return None
    fast = (frames_per_s * signal.per_frame >= MIN_RATE_HZ for signal in contents.signals)
    if not given and any(
        map(all, zip(fast, map(_may_be_ecg, contents.signals, kinds), strict=True))
    ):
        return None
    _, length = lay_out(contents, per_frame)
    check_loaded_size(file, 16 * contents.frames * sum(each.per_frame for each in contents.signals))
    late = np.zeros(contents.frames)
    late[list(contents.pauses)] = list(contents.pauses.values())
    starts = np.arange(contents.frames) + late.cumsum()
    signals = []
    # Each keeps its own rate: a line drawn down to a lost sample's zero would look like a fall.
    for n, values in enumerate(contents.read(0, contents.frames)):
        signal = contents.signals[n]
        frames = (starts[:, None] + np.arange(signal.per_frame) / signal.per_frame).ravel()
        kept = frames < length / per_frame
        signals.append(
            _signal(file, n, signal, kinds[n], frames[kept] / frames_per_s, values[kept])
        )
    return signals, contents.notes


def _from_table(file: Path, table: Table, rate_hz: float | None, given: Named) -> _Found:
    check_row_count(file, table.length)
    parts = table.parts or sort_columns(table)
    signals = [table.signals[n] for n in parts.leads]
    kinds = _kinds(signals, given)
    if not _has_subject(kinds):
        return None
    suspects = [s for s, kind in zip(signals, kinds, strict=True) if _may_be_ecg(s, kind)]
    if suspects and not given and _is_fast(table, parts, rate_hz, suspects):
        return None
    check_loaded_size(file, 8 * table.length * len(table.signals))
    fastest_hz = _FASTEST_TRACE_HZ if Kind.EHG not in kinds else 10 * MIN_RATE_HZ
    times_s, notes = trace_times(file, table, parts, rate_hz, fastest_hz)
    timed = np.isfinite(times_s)
    times_s = times_s[timed]
    columns = table.read(0, table.length, parts.leads)
    found = [
        _signal(file, n, signals[n], kinds[n], times_s, columns[n][timed])
        for n in range(len(signals))
    ]
    return found, [*table.notes, *notes]


def _is_fast(table: Table, parts: Parts, rate_hz: float | None, suspects: Sequence[Signal]) -> bool:
    """Tell whether the rows may come as fast as an ECG's samples."""
    clock = clock_column(table, parts)
    if known_hz := rate_hz or table.rate_hz:
        return known_hz >= MIN_RATE_HZ
    has_ecg = any(names_ecg(signal.name) for signal in suspects)
    if clock is None:
        return has_ecg
    stamps = table.opening[clock]
    stamps = stamps[np.isfinite(stamps)]
    # Times with no unit may be an ECG's milliseconds.
    unit_s = table.seconds_per_unit(clock) or (1e-3 if has_ecg else 1)
    if table.signals[clock].two_fields and not has_ecg:
        return False
    return bool(len(stamps) >= MIN_RATE_HZ * np.ptp(stamps) * unit_s)


def _signal(
    file: Path, n: int, signal: Signal, kind: Kind | None, times_s: Column, values: Column
) -> SlowSignal:
    if len(times_s) < 2:
        raise RecordError(f"{file} holds under two samples. Give a file that holds a recording.")
    slow = SlowSignal(signal.name or f"signal {n + 1}", signal.unit, kind, times_s, values)
    if kind is Kind.FETAL and slow.step_s > LONGEST_STEP_S:
        raise RecordError(
            f"{file} has a rate every {slow.step_s:g} s, and episodes need one every "
            f"{LONGEST_STEP_S} s or sooner. If its times are not seconds, give --rate, or "
            'a heading such as "time_ms".'
        )
    return slow


def _span_s(file: Path, whole_s: float, start_s: float, duration_s: float | None) -> float:
    if not 0 <= start_s < whole_s:
        raise SettingsError(
            f"--start {start_s:g} is outside {file.stem}. "
            f"Give a time from 0 to under {whole_s:g} s."
        )
    if duration_s is not None and not duration_s >= 1:
        raise SettingsError(f"--duration {duration_s:g} is too short. Give 1 s or more.")
    span_s = min(float(whole_s) - start_s, duration_s or math.inf)
    check_days(file, span_s)
    return span_s
