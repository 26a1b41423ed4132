"""Opens a record that is too slow to hold an ECG: a monitor's rates, or uterine leads alone."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path

import numpy as np

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.files import unreadable
from fetalbeat.formats.align import lay_out
from fetalbeat.formats.decoding import decode
from fetalbeat.formats.edf.header import is_edf
from fetalbeat.formats.identify import read_contents
from fetalbeat.formats.locate import locate
from fetalbeat.formats.tables.table import Table, sort_columns
from fetalbeat.formats.text.reader import read_text
from fetalbeat.records.file_contents import Column, Signal
from fetalbeat.records.leads import role_in_name
from fetalbeat.records.limits import MAX_DAYS, MIN_RATE_HZ, check_loaded_size
from fetalbeat.records.record import Role

LONGEST_STEP_S = 5
_HELD_S = 2  # a row stands until the next, for this long or for one and a half usual steps
_HEADINGS_BYTES = 2**14


class Kind(StrEnum):
    FETAL = "fetal rate"
    MATERNAL = "maternal rate"
    TOCOGRAM = "tocogram"
    EHG = "uterine leads"


# A name that goes on, such as "EHG1_Butter-4", was worked out from another signal.
_RATE = r"[ _]?(hr|bpm|(heart[ _]?)?rate)"
_NAMES = {
    Kind.FETAL: rf"fhr|fo?etal{_RATE}",
    Kind.MATERNAL: rf"mhr|maternal{_RATE}",
    Kind.TOCOGRAM: r"uc|ua|toco|iup",
    Kind.EHG: r"ehg",
}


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


def kind_of(name: str) -> Kind | None:
    for kind, pattern in _NAMES.items():
        if re.fullmatch(rf"({pattern})[ _.-]?\d*([ _]bpm)?", name.strip(), re.IGNORECASE):
            return kind
    return None


def _is_slow(signals: Sequence[Signal], rates_hz: Sequence[float]) -> bool:
    """Tell whether there is something to report on, and nothing that may be an ECG."""
    may_be_ecg = any(
        hz >= MIN_RATE_HZ
        and kind_of(signal.name) in (None, Kind.EHG)
        and role_in_name(signal.name) is not Role.UNUSED
        for signal, hz in zip(signals, rates_hz, strict=True)
    )
    return has_subject(signals) and not may_be_ecg


def read_slow(
    path: str | os.PathLike[str],
    rate_hz: float | None = None,
    start_s: float = 0.0,
    duration_s: float | None = None,
) -> SlowRecord | None:
    """Return a WFDB, EDF or text record if it is a slow one, and None if it is any other."""
    if rate_hz is not None and not 1 / LONGEST_STEP_S <= rate_hz < math.inf:
        raise SettingsError(
            f"--rate {rate_hz:g} is out of range. Give {MIN_RATE_HZ} Hz or more for an ECG, and "
            f"{1 / LONGEST_STEP_S:g} Hz or more for a record of heart rates."
        )
    try:
        file = locate(path)
        with file.open("rb") as binary:
            start = binary.read(_HEADINGS_BYTES)
        if is_edf(start) or file.suffix.lower() == ".hea":
            found = _from_frames(file, rate_hz)
        elif _may_have_headings(decode(start)):
            found = _from_table(file, read_text(file), rate_hz)
        else:
            found = None
    except OSError as error:
        raise unreadable(Path(path), error) from error
    if not found:
        return None
    form, signals, notes = found
    whole_s = max(signal.times_s[-1] + signal.step_s for signal in signals)
    return SlowRecord(
        file.stem, form, signals, start_s, _span_s(file, whole_s, start_s, duration_s), notes
    )


_Found = tuple[str, list[SlowSignal], Sequence[str]] | None


def has_subject(signals: Sequence[Signal]) -> bool:
    """Tell whether there is a fetal rate or a uterine lead."""
    return any(kind_of(signal.name) in (Kind.FETAL, Kind.EHG) for signal in signals)


def _may_have_headings(text: str) -> bool:
    """Spare every other file from being parsed twice."""
    subject = rf"(?<![a-z])({_NAMES[Kind.FETAL]}|{_NAMES[Kind.EHG]})"
    return "\0" not in text[:200] and bool(re.search(subject, text, re.IGNORECASE))


def _from_frames(file: Path, rate_hz: float | None) -> _Found:
    contents = read_contents(file, None, rate_hz, lambda *_: None)
    per_frame = max(signal.per_frame for signal in contents.signals)
    frames_per_s = rate_hz / per_frame if rate_hz else contents.frames_per_s
    if not frames_per_s or not _is_slow(
        contents.signals, [frames_per_s * signal.per_frame for signal in contents.signals]
    ):
        return None
    _, length = lay_out(contents, per_frame)
    check_loaded_size(file, 16 * contents.frames * sum(each.per_frame for each in contents.signals))
    late = np.zeros(contents.frames)
    late[list(contents.pauses)] = list(contents.pauses.values())
    starts = np.arange(contents.frames) + late.cumsum()
    signals = []
    # Each keeps its own rate: a line drawn down to a lost sample's zero would look like a fall.
    for signal, values in zip(contents.signals, contents.read(0, contents.frames), strict=True):
        frames = (starts[:, None] + np.arange(signal.per_frame) / signal.per_frame).ravel()
        kept = frames < length / per_frame
        signals.append(_signal(file, signal, frames[kept] / frames_per_s, values[kept]))
    return contents.format, signals, contents.notes


def _from_table(file: Path, table: Table, rate_hz: float | None) -> _Found:
    if not has_subject(table.signals):
        return None
    parts = sort_columns(table)
    named = [n for n, signal in enumerate(table.signals) if kind_of(signal.name)]
    columns = sorted({*named, *parts.leads})
    signals = [table.signals[n] for n in columns]
    clock = next((n for n in parts.times if n not in named), None)
    rate_hz = rate_hz or (table.rate_hz if clock is None else None)
    if rate_hz:
        times_s = np.arange(table.length) / rate_hz
    elif clock is not None:
        times_s = table.read(0, table.length, [clock])[0] * (table.seconds_per_unit(clock) or 1)
    elif _is_slow(signals, [math.inf] * len(signals)):
        raise SettingsError(f"{file} {table.no_rate}. Give the rate in Hz with --rate.")
    else:
        return None
    timed = np.isfinite(times_s)
    span_s = np.ptp(times_s[timed]) if timed.any() else 0
    # Times with no unit may be an ECG's milliseconds.
    unit_known = rate_hz or clock is None or table.seconds_per_unit(clock)
    mean_hz = timed.sum() / span_s if span_s else math.inf
    rates_hz = [mean_hz if unit_known or n in named else 1000 * mean_hz for n in columns]
    has_ecg = any(re.search("e[ck]g|abd", signal.name, re.IGNORECASE) for signal in signals)
    if not _is_slow(signals, rates_hz if has_ecg else [mean_hz] * len(signals)):
        return None
    check_loaded_size(file, 8 * table.length * len(table.signals))
    if rate_hz and table.empty_rows and clock is None:
        lost = np.zeros(table.length + 1)
        lost[list(table.empty_rows)] = list(table.empty_rows.values())
        times_s += lost[:-1].cumsum() / rate_hz
    times_s = _in_order(file, times_s[timed])
    values = table.read(0, table.length, columns)
    found = [_signal(file, s, times_s, v[timed]) for s, v in zip(signals, values, strict=True)]
    return table.format, found, table.notes


def _in_order(file: Path, times_s: Column) -> Column:
    """Count times from the first, and spread out the rows that share a coarse one."""
    steps = np.diff(times_s)
    if (steps < 0).any():
        back = int(np.argmax(steps < 0))
        raise RecordError(
            f"{file}: the time goes back after {times_s[back]:.10g} s. Sort the rows, or give a "
            "file that holds one recording."
        )
    stamps, firsts, counts = np.unique(times_s, return_index=True, return_counts=True)
    if len(stamps) < 2:
        raise RecordError(f"{file} has fewer than two times. Give a file that holds a recording.")
    shares = (np.arange(len(times_s)) - np.repeat(firsts, counts)) / np.repeat(counts, counts)
    gaps_s = np.diff(stamps)
    room_s = np.minimum(np.append(gaps_s, np.inf), np.median(gaps_s))
    return np.asarray(times_s - times_s[0] + shares * np.repeat(room_s, counts))


def _signal(file: Path, signal: Signal, times_s: Column, values: Column) -> SlowSignal:
    if len(times_s) < 2:
        raise RecordError(f"{file} holds under two samples. Give a file that holds a recording.")
    slow = SlowSignal(signal.name, signal.unit, kind_of(signal.name), times_s, values)
    if slow.kind is Kind.FETAL and slow.step_s > LONGEST_STEP_S:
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
    if span_s > MAX_DAYS * 86400:
        raise RecordError(
            f"{file} spans {span_s / 86400:.1f} days, and the limit is {MAX_DAYS}. "
            "Take a part of it with --start and --duration."
        )
    return span_s
