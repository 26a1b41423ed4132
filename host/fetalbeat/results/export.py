"""Writes a result into a folder, in forms that other tools open."""

import csv
import heapq
import re
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fetalbeat.errors import RecordError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.edf.writer import write_edf
from fetalbeat.formats.labels import renaming_notes
from fetalbeat.formats.locate import locate
from fetalbeat.formats.wfdb.beats import reference_files, write_beats
from fetalbeat.records.record import Record
from fetalbeat.results.data import ResultData
from fetalbeat.results.earlier_export import ANNOTATED_BEATS, holds_saved_beats, saved_result
from fetalbeat.results.residue import spool_residue
from fetalbeat.results.views import reading_headings, reading_row, settings_line
from fetalbeat.safe_text import spreadsheet_cell

# The JSON comes last: once it is there, so are the others.
_SUFFIXES = (".fqrs", ".mqrs", ".beats.csv", ".readings.csv", ".fetal.edf", ".json")


class Written(NamedTuple):
    paths: list[Path]
    notes: list[str]


class Export:
    """The files for one record. Make it before the work, so that a clash costs no time.

    It replaces the files of an earlier export, and nothing else.
    """

    def __init__(self, folder: Path, record: Record, name: str | None = None) -> None:
        self._folder = folder
        name = name or wfdb_name(record.name)
        self._paths = [folder / f"{name}{suffix}" for suffix in _SUFFIXES]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            self._refuse_clashes(record)
        except OSError as error:
            raise self._unwritable(error) from error

    def write(self, feed: Feed, result: ResultData) -> Written:
        """Write every file aside, then move them all into place."""
        try:
            with tempfile.TemporaryDirectory(prefix=".fetalbeat-", dir=self._folder) as aside:
                staged = [Path(aside, path.name) for path in self._paths]
                fqrs, mqrs, beats, readings, edf, summary = staged
                write_beats(fqrs, result.fetal_beats_s, feed.record.rate_hz)
                write_beats(mqrs, result.maternal_beats_s, feed.record.rate_hz)
                _write_beats_table(beats, result, feed.record.rate_hz)
                _write_readings_table(readings, result)
                residue = spool_residue(feed, result.settings, Path(aside, "residue"))
                clipped = write_edf(edf, replace(residue, made_by=settings_line(result)))
                with summary.open("w", encoding="utf-8") as file:
                    file.writelines(result.json_text())
                for source, target in zip(staged, self._paths, strict=True):
                    source.replace(target)
        except OSError as error:
            raise self._unwritable(error) from error
        clipping = f"{clipped} outlying samples are clipped in {edf.name}, to keep fetal detail."
        return Written(self._paths, [clipping] * bool(clipped) + renaming_notes(edf, residue.leads))

    def _refuse_clashes(self, record: Record) -> None:
        earlier = saved_result(self._paths[-1])
        for path in filter(Path.exists, self._paths):
            if any(path.samefile(source) for source in record.files):
                raise self._refusal(f"{path} is the input")
            if path.suffix in ANNOTATED_BEATS and not holds_saved_beats(path):
                raise self._refusal(f"{path} holds reference annotations")
            if earlier is None or not path.is_file():
                raise self._refusal(f"{path} is there already, and is not an earlier result")
        for path in reference_files(record):
            if path.parent.samefile(self._folder) and not holds_saved_beats(path):
                raise self._refusal(f"results beside {path} would pass for reference annotations")

    def _refusal(self, reason: str) -> RecordError:
        return RecordError(f"cannot write the results: {reason}. Choose another folder.")

    def _unwritable(self, error: OSError) -> RecordError:
        return RecordError(
            f"cannot write into {self._folder}: {error.strerror or error}. "
            "Choose a writable folder with room to spare."
        )


def wfdb_name(name: str) -> str:
    """Return a name that WFDB's tools accept: no dots, spaces or other marks."""
    return re.sub(r"[^\w-]", "_", name)


def names_for_namesakes(records: Sequence[str]) -> dict[str, str]:
    """Give NAME-2, NAME-3 and so on to each record whose files would replace an earlier one's."""
    names = {}
    for record in records:
        with suppress(RecordError, OSError):  # reported when the record is read
            names[record] = wfdb_name(locate(record).stem)
    taken = {name.casefold() for name in names.values()}
    seen: dict[str, int] = {}
    renamed = {}
    for record, name in names.items():
        key = name.casefold()
        seen[key] = seen.get(key, 0) + 1
        if seen[key] > 1:
            while f"{key}-{seen[key]}" in taken:
                seen[key] += 1
            renamed[record] = f"{name}-{seen[key]}"
    return renamed


def _write_beats_table(path: Path, result: ResultData, rate_hz: float) -> None:
    beats = heapq.merge(
        ((t_s, "fetal") for t_s in result.fetal_beats_s),
        ((t_s, "maternal") for t_s in result.maternal_beats_s),
    )
    rows = ((t_s, round(t_s * rate_hz), heart) for t_s, heart in beats)
    _write_table(path, ("t_s", "sample", "heart"), rows)


def _write_readings_table(path: Path, result: ResultData) -> None:
    headings = list(map(spreadsheet_cell, reading_headings(result)))
    _write_table(path, headings, map(reading_row, result.readings))


def _write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(headings)
        writer.writerows(rows)
