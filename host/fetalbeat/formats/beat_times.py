"""Reads and checks beat times that come from elsewhere: WFDB annotations, text, or an array."""

import csv
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.files import unreadable
from fetalbeat.formats.decoding import decode
from fetalbeat.formats.wfdb.beats import NOISE, REVIEWED, UNREADABLE, decode_labels, read_beats
from fetalbeat.records.limits import check_loaded_size
from fetalbeat.records.record import Record, as_samples

Beats = str | os.PathLike[str] | ArrayLike
Times = NDArray[np.float64]

SUFFIXES = (".review", ".review.csv", ".fqrs", ".qrs", ".beats.csv", ".csv", ".txt")
"""Of a record's beats in a folder, in order of preference."""
DOUBLED_S = 0.02
_LONGEST_USUAL_S = 10
_TIME_HEADING = re.compile(r"(^|[^a-z])(t|s|secs?|seconds?|times?)($|[^a-z])")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


class Marked(NamedTuple):
    beats_s: Times
    after_hidden_s: Times = np.empty(0)
    """The beats that end an interval which the file marks as lost signal."""
    complete: bool = False
    """Whether it marks all of them, so that any other long interval is a pause."""


def beats_file(path: Path, record: Record) -> Path | None:
    """Return the path itself or, for a folder, the record's file in it if it has one."""
    if not path.is_dir():
        return path
    names = record.name, re.sub(r"[^\w-]", "_", record.name)
    files = (path / f"{name}{suffix}" for suffix in SUFFIXES for name in names)
    return next((f for f in files if f.is_file() and not any(map(f.samefile, record.files))), None)


def beat_times(beats: Beats, record: Record) -> Times:
    """Return the beats that lie in a record or its excerpt, on the whole record's clock."""
    return marked_beats(beats, record).beats_s


def marked_beats(beats: Beats, record: Record) -> Marked:
    """Like `beat_times`, with what a file says of lost signal."""
    if isinstance(beats, str | os.PathLike):
        name, marked = str(beats), _read(Path(beats), record)
    else:
        name, marked = "`beats`", Marked(np.atleast_1d(as_samples(beats, "`beats`").squeeze()))
    times_s = marked.beats_s
    _check(name, times_s, record)
    inside = (times_s >= record.start_s) & (times_s <= record.start_s + record.duration_s)
    return marked._replace(beats_s=times_s[inside])


def _check(name: str, times_s: Times, record: Record) -> None:
    def refuse(wrong: NDArray[np.bool_], fault: str) -> None:
        if wrong.any():
            at = int(wrong.argmax())
            raise SettingsError(f"{name}: beat {at + 1}, at {times_s[at]:.10g} s, {fault}")

    if times_s.ndim != 1:
        raise SettingsError(f"{name} must hold one time for each beat, in seconds.")
    refuse(~(times_s >= 0), "is no time in the record. Give seconds from its start.")
    end_s, steps_s = record.whole_s or record.duration_s, np.diff(times_s, prepend=-np.inf)
    if len(times_s) > 2 and np.median(steps_s) > _LONGEST_USUAL_S:
        raise SettingsError(
            f"{name}: the beats are about {np.median(steps_s):g} apart, so they seem to be sample "
            f"numbers or milliseconds. Give seconds: divide sample numbers by {record.rate_hz:g}."
        )
    refuse(steps_s < 0, "is out of order. Give the beats' times, sorted, and not their intervals.")
    refuse(steps_s < DOUBLED_S, "is doubled. Keep one of the two.")
    refuse(
        times_s > end_s + 1 / record.rate_hz,
        f"is beyond the end of {record.name}, at {end_s:g} s. Give this record's beats, in "
        "seconds and not as sample numbers.",
    )


def _read(path: Path, record: Record) -> Marked:
    try:
        check_loaded_size(path, path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error
    text = decode(data)
    if not _CONTROLS.search(text):
        return _from_text(path, text)
    samples, rate_hz = read_beats(path)
    # A rate that only repeats the record's is overridden along with it.
    rate_hz = rate_hz if rate_hz and rate_hz != record.stated_rate_hz else record.rate_hz
    noise = [label for label in decode_labels(data) if label.code == NOISE]
    lost = np.zeros(len(samples), bool)
    for label, stop in zip(noise, [*(each.sample for each in noise[1:]), np.inf], strict=False):
        if label.subtype == UNREADABLE:
            lost[
                np.searchsorted(samples, label.sample, "right") : np.searchsorted(samples, stop) + 1
            ] = True
    return Marked(
        samples / rate_hz, samples[lost] / rate_hz, any(each.note == REVIEWED for each in noise)
    )


def _from_text(path: Path, text: str) -> Marked:
    numbered = enumerate(map(str.strip, text.splitlines()), 1)
    lines = {n: line for n, line in numbered if line.strip(",;") and line[0] not in "#%"}
    rows = dict(zip(lines, _cells(list(lines.values())), strict=True))
    if not rows:
        return Marked(np.empty(0))
    first = next(iter(rows.values()))
    headed = all(_number(cell) is None or cell == "0" for cell in first) and first != ["0"]
    headings = [cell.casefold() for cell in rows.pop(min(rows))] if headed else []
    if not headed and len(rows) == 1:  # a row vector
        rows = dict(enumerate(([cell] for cell in first), 1))
    if "heart" in headings:  # a table of both hearts, as `analyze --out` writes
        heart = slice(headings.index("heart"), headings.index("heart") + 1)
        rows = {n: row for n, row in rows.items() if row[heart] != ["maternal"]}
    column = next((n for n, each in enumerate(headings) if _TIME_HEADING.search(each)), None)
    if column is None:
        counts = [_number(row[0]) for row in rows.values()]
        numbered_rows = any(counts == list(range(n, len(counts) + n)) for n in (0, 1))
        column = int(numbered_rows and len(first) > 1)
    times_s = []
    for line, row in rows.items():
        cell = "".join(row[column : column + 1])
        if (t_s := _number(cell)) is None:
            raise RecordError(
                f'{path}, line {line}: "{cell[:40]}" is no time. Give seconds, a beat on each row.'
            )
        times_s.append(t_s)
    beats_s = np.array(times_s, float)
    if "after_hidden" not in headings:
        return Marked(beats_s)
    at = headings.index("after_hidden")  # as a review writes
    return Marked(beats_s, beats_s[[row[at : at + 1] == ["1"] for row in rows.values()]], True)


def _cells(lines: list[str]) -> list[list[str]]:
    last = lines[-1] if lines else ""
    headed = bool(lines) and _number(lines[0]) is None
    one_column = all(_number(line) is not None for line in lines[headed:])
    if one_column and not (headed and "," in lines[0]):  # where a comma is a decimal one
        return [[line] for line in lines]
    delimiter = next((each for each in "\t;," if each in last), None)
    if delimiter is None:
        return [line.split() if " " in last else [line] for line in lines]
    split = (next(csv.reader([line[:100_000]], delimiter=delimiter)) for line in lines)
    return [[cell.strip() for cell in row] for row in split]


def _number(cell: str) -> float | None:
    try:
        return float(cell.strip('"').replace(",", "."))
    except ValueError:
        return None
