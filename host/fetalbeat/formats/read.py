"""Opens a recording of any format as a `Record`."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from fetalbeat.errors import KindError, RecordError, SettingsError, for_caller
from fetalbeat.files import unreadable
from fetalbeat.formats.align import lay_out
from fetalbeat.formats.identify import as_contents, open_container
from fetalbeat.formats.locate import locate
from fetalbeat.formats.sign import with_sign_mended
from fetalbeat.formats.slow import refuse_as_ecg
from fetalbeat.formats.tables.table import NO_TIMES, Table
from fetalbeat.records.file_contents import Contents
from fetalbeat.records.leads import Choice, Units, choose_roles, name_leads, set_units
from fetalbeat.records.limits import (
    MAX_FRAME_SAMPLES,
    MAX_GAP_RATIO,
    MAX_GAP_S,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    check_days,
)
from fetalbeat.records.record import Lead, Record, Role, as_number

_RATE_RANGE = f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
_DAISY_RATE_HZ = 250
_SURE_SHARE = 0.99  # of the rows that a long text is estimated to have


def read_record(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    abdominal: Choice | None = None,
    chest: Choice | None = None,
    units: Units | None = None,
    array: str | None = None,
    start_s: float = 0.0,
    duration_s: float | None = None,
) -> Record:
    """Open an ECG recording of any format in docs/files.md, or a fetched one by its name.

    Args:
        rate_hz: The sampling rate. It overrides the file's, and is required if that has none.
        abdominal, chest: Leads by name or by number from 1. Otherwise names decide.
        units: V, mV, uV or nV, for a file that gives none; or a list with one for each lead.
        array: Which array, sheet or stream of the file holds the leads.
        start_s, duration_s: An excerpt. Times in results stay on the whole record's clock.

    Raises:
        RecordError: The file is missing, damaged, of another kind or past a limit.
        SettingsError: An argument is out of range or does not suit the file.
    """
    if not isinstance(path, str | os.PathLike):
        raise KindError(
            f"read_record takes a path, not {type(path).__name__}. For samples, use make_record."
        )
    rate_hz = None if rate_hz is None else as_number(rate_hz, "rate_hz", "Hz")
    start_s = as_number(start_s, "start_s", "seconds")
    duration_s = None if duration_s is None else as_number(duration_s, "duration_s", "seconds")
    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        hint = " Slower records go to `fetalbeat report`." if 0 < rate_hz < MIN_RATE_HZ else ""
        raise SettingsError(f"--rate {rate_hz:g} is out of range. Give {_RATE_RANGE}.{hint}")

    def check_early(table: Table, rows: float) -> None:
        try:
            ends = as_contents(file, table, rate_hz)
        except RecordError:
            return  # the whole file will show the fault
        if rate_hz or ends.frames_per_s or ends.no_rate == NO_TIMES:
            hz = rate_hz or _usable_rate(file, ends, ends.frames_per_s)
            whole_s = max(ends.frames, _SURE_SHARE * rows) / hz
            check_days(file, min(whole_s - start_s, duration_s or math.inf))

    try:
        file = locate(path)
        contents = as_contents(file, open_container(file, array, check_early), rate_hz)
    except OSError as error:
        raise unreadable(Path(path), error) from error
    leads = choose_roles(name_leads(contents), abdominal, chest)
    if units is not None:
        leads = set_units(leads, units)
    record = _excerpt(record_of_contents(file, contents, leads, rate_hz), start_s, duration_s)
    check_days(file, record.duration_s)
    _check_gaps(file, contents, record)
    return record


def _check_gaps(file: Path, contents: Contents, record: Record) -> None:
    """Refuse a table that is nearly all gap: its clock was set, or it joins two captures."""
    gaps, hz = contents.gaps, record.rate_hz
    held_s = (contents.frames - gaps.frames) / hz
    if gaps.number and record.duration_s - held_s > max(MAX_GAP_S, MAX_GAP_RATIO * held_s):
        start_s, end_s = gaps.longest_start / hz, (gaps.longest_start + gaps.longest) / hz
        raise RecordError(
            f"{file} holds {held_s:g} s of samples and {gaps.frames / hz:.0f} s of gaps: its clock "
            f"jumps from {start_s:.10g} s to {end_s:.10g} s. Take the part before with --duration "
            f"{start_s:.10g}, or the part after with --start {end_s:.10g}."
        )


def record_of_contents(
    file: Path, contents: Contents, leads: list[Lead], rate_hz: float | None
) -> Record:
    """Build the whole record, at the rate of its fastest abdominal lead."""
    counts = [signal.per_frame for signal in contents.signals]
    if sum(counts) > MAX_FRAME_SAMPLES:
        raise RecordError(
            f"{file} has {sum(counts)} samples in each data record, and the limit is "
            f"{MAX_FRAME_SAMPLES}. Export it again with data records of about a second."
        )
    abdominal = [n for n, lead in zip(counts, leads, strict=True) if lead.role is Role.ABDOMINAL]
    per_frame = max(abdominal or counts)
    frames_per_s = contents.frames_per_s
    stated_hz = None if frames_per_s is None else float(f"{frames_per_s * per_frame:.12g}")
    source, length = lay_out(contents, per_frame)
    if length <= 0:
        raise RecordError(f"{file} holds no samples. Give a file that holds a recording.")
    record = Record(
        name=file.stem,
        rate_hz=float(rate_hz or _usable_rate(file, contents, stated_hz)),
        leads=tuple(leads),
        length=length,
        source=source,
        rate_source=for_caller("--rate").strip("`") if rate_hz else contents.rate_source,
        path=file,
        format=contents.format,
        files=(file, *contents.other_files),
        stated_rate_hz=stated_hz,
        annotations=contents.annotations,
    )
    notes = (*contents.notes, *_notes(record, contents, per_frame))
    return with_sign_mended(replace(record, notes=tuple(map(for_caller, notes))))


def _usable_rate(file: Path, contents: Contents, stated_hz: float | None) -> float:
    refuse_as_ecg(file, contents, stated_hz)
    if stated_hz is None:
        raise SettingsError(f"{file} {contents.no_rate}. Give the rate in Hz with --rate.")
    if not MIN_RATE_HZ <= stated_hz <= MAX_RATE_HZ:
        raise SettingsError(
            f"{file}: the sampling rate from {contents.rate_source} is {stated_hz:g} Hz, outside "
            f"the limits of {_RATE_RANGE}. If that is wrong, give the true rate with --rate."
        )
    return stated_hz


def _notes(record: Record, contents: Contents, per_frame: int) -> Iterator[str]:
    if record.stated_rate_hz not in (None, record.rate_hz):
        yield f"--rate replaces the {record.stated_rate_hz:g} Hz from {contents.rate_source}."
    if contents.daisy_layout and record.rate_hz != _DAISY_RATE_HZ:
        yield (
            f"This looks like the DaISy recording, which was sampled at {_DAISY_RATE_HZ} Hz, not "
            f"{record.rate_hz:g}. If it is, give --rate {_DAISY_RATE_HZ}."
        )
    if count := len(contents.pauses) + contents.gaps.number:
        missing = sum(contents.pauses.values()) + contents.gaps.frames
        missing_s = missing * per_frame / record.rate_hz
        yield f"The recording pauses {count} time(s); {missing_s:g} s are gaps."
    if resampled := _resampled_names(record.leads, contents, per_frame):
        yield f"Resampled to the abdominal leads' rate: {', '.join(resampled)}."


def _resampled_names(leads: Sequence[Lead], contents: Contents, per_frame: int) -> list[str]:
    return [
        lead.name
        for lead, signal in zip(leads, contents.signals, strict=True)
        if signal.per_frame != per_frame and lead.role is not Role.UNUSED
    ]


def _excerpt(record: Record, start_s: float, duration_s: float | None) -> Record:
    if not 0 <= start_s < record.duration_s:
        raise SettingsError(
            f"--start {start_s:g} is outside {record.name}. "
            f"Give a time from 0 to under {record.duration_s:g} s."
        )
    if duration_s is not None and not duration_s * record.rate_hz >= 1:
        raise SettingsError(f"--duration {duration_s:g} holds no sample. Give a time above 0 s.")
    first = min(round(start_s * record.rate_hz), record.length - 1)
    wanted = math.inf if duration_s is None else duration_s * record.rate_hz
    return replace(
        record,
        length=round(min(wanted, record.length - first)),
        source=lambda start, stop: record.source(first + start, first + stop),
        start_s=first / record.rate_hz,
        whole_s=record.duration_s,
    )
