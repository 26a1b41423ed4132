import json
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import click
import numpy as np

from fetalbeat.analysis.analyze import analyze_feed
from fetalbeat.analysis.extraction import Extraction, check_extractable, describe, run_extraction
from fetalbeat.analysis.given_beats import given_beats, with_beats
from fetalbeat.analysis.result import Result
from fetalbeat.cli import printing
from fetalbeat.cli.batch_notes import notes_of
from fetalbeat.cli.batches import collect, stop_tidily_when_killed
from fetalbeat.cli.options import (
    Reader,
    beats_option,
    hindsight_option,
    json_option,
    pipeline_options,
    record_options,
)
from fetalbeat.cli.plot_option import UNNAMED, plot_option, save_plot
from fetalbeat.cli.printing import note, number
from fetalbeat.ctg.uterine_trace import HIGH_PASSED_NOTE
from fetalbeat.ecg.figure import ecg_figure
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.files import cause_of, created
from fetalbeat.formats.write import WRITERS, check_spares_input, record_files, save_record
from fetalbeat.records.record import Lead, Record, Samples
from fetalbeat.results.batch import check_beats_serve, expand_folders
from fetalbeat.results.cohort_table import Row, prepare_table, rows_of, write_table
from fetalbeat.results.export import names_for_namesakes, wfdb_name
from fetalbeat.results.views import engine_words, settings_line
from fetalbeat.safe_text import printable

TABLE_NAME = "waveforms.csv"
_MEASURES = ("qrs_ms", "pr_ms", "qt_ms", "sdnn_ms", "rmssd_ms")
_HEADINGS = ("beats", *_MEASURES, "engine", "source_sha256", "version", "settings")


@click.command("extract")
@click.argument("records", nargs=-1, required=True, metavar="RECORD...")
@record_options
@pipeline_options
@hindsight_option
@beats_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE|DIR",
    help="Write the fetal ECG: FILE ends in .edf or .csv, or is the name of a WFDB record. "
    "For several records, a folder gets an EDF file of each and waveforms.csv.",
)
@plot_option("a few seconds of each lead and its mean beat", "fetal")
@json_option
def command(
    records: tuple[str, ...],
    read: Reader,
    hindsight: bool,
    beats: Path | None,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **chain: str | None,
) -> None:
    """Extract the fetal ECG, its mean beat with QRS, PR and QT, and its beat-to-beat intervals.

    Each abdominal lead keeps its unit and its rate, and loses the mother's ECG, the hum, and what
    lies outside 0.6 to 150 Hz. --json gives the mean beat, the beats and the intervals. Several
    records, or a folder, run on all cores.
    """
    stop_tidily_when_killed()
    job, names = _Job(read, chain, hindsight, beats, out, plot, as_json), expand_folders(records)
    if names != [records[0]] or (out and out.is_dir()):
        _extract_many(job, names)
        return
    result, whole = job.extract(names[0], alone=True)
    if as_json:
        printing.print_json(_json(result, whole))
    else:
        click.echo("\n".join([*describe(whole), printable(f"Engine: {engine_words(result)}")]))


@dataclass(frozen=True)
class _Job:
    read: Reader
    chain: dict[str, str | None]
    hindsight: bool
    beats: Path | None
    out: Path | None
    plot: Path | None
    as_json: bool
    renamed: Mapping[str, str] = field(default_factory=dict)

    def extract(self, name: str, *, alone: bool) -> tuple[Result, Extraction]:
        feed = Feed(self.read(name))
        source, settings = feed.record, feed.settings(**self.chain)
        check_extractable(source, in_memory=False)
        given, title = given_beats(self.beats, source), self.renamed.get(name, source.name)
        out = self.out if alone or not self.out else self.out / f"{wfdb_name(title)}.fetal.edf"
        if out:
            check_spares_input(out, [*source.files, *filter(None, [self.beats])])
        said = printing.print_choice(feed, settings) if alone else []
        with _spool_beside(out) as spool:
            with printing.progress("Finding the beats", feed.length, shown=alone) as advance:
                result = analyze_feed(feed, settings, lambda _, done: advance(done), self.hindsight)
            result = with_beats(result, given)
            with printing.progress("Extracting", source.length, shown=alone) as advance:

                def take(samples: Samples) -> None:
                    spool.write(samples.astype(np.float32).tobytes())
                    advance(spool.tell() // (samples.shape[1] * np.float32().nbytes))

                whole = run_extraction(result, take)
            ecg = replace(_spooled(source, whole.leads, spool), made_by=settings_line(result))
            if out and (clipped := _save(out, ecg, result)):
                clipping = f"{clipped} outlying samples are clipped, to keep fetal detail."
                whole = replace(whole, notes=(*whole.notes, clipping))
            if alone:
                told = (*said, HIGH_PASSED_NOTE)
                printing.print_notes(n for n in (*result.notes, *whole.notes) if n not in told)
            if out and alone:
                note(f"Wrote {', '.join(map(str, record_files(out)))}")
            if self.plot:
                figure = ecg_figure(ecg, whole.beats_s, whole.mean, whole.waves)
                save_plot(
                    figure, self.plot, Path("" if alone else self.out or "", f"{title}.fetal.png")
                )
        return result, whole

    def row(self, name: str) -> Row:
        result, whole = self.extract(name, alone=False)
        return (
            result.provenance()
            | whole.waves.durations()
            | {
                "record": self.renamed.get(name, result.record),
                "beats": len(whole.beats_s),
                "sdnn_ms": whole.intervals.sdnn_ms,
                "rmssd_ms": whole.intervals.rmssd_ms,
                "settings": settings_line(result),
                "notes": (*notes_of(result), *whole.notes),
                "json": _json(result, whole) if self.as_json else None,
            }
        )


def _extract_many(job: _Job, names: list[str]) -> None:
    if job.plot and job.plot != UNNAMED:
        raise SettingsError(f"{job.plot} can hold one record. For each, give bare --plot.")
    if job.out and job.out.suffix.lower() in WRITERS:
        raise SettingsError(f"{job.out} can hold one record. For several, give --out a folder.")
    if job.out:
        names = prepare_table(job.out / TABLE_NAME, names)
    check_beats_serve(job.beats, names)
    job = replace(job, renamed=names_for_namesakes(names))
    batch = collect("Extracting", job.row, names, table=True)
    rows: list[Any] = batch.values
    printing.print_renamed(job.renamed)
    printing.print_batch_notes([(row["record"], row["notes"]) for row in rows])
    if job.out:
        write_table(job.out / TABLE_NAME, rows_of(batch.by_record(names), _HEADINGS))
        note(f"Wrote {TABLE_NAME} and the fetal ECGs into {job.out}")
    if job.as_json:
        printing.print_json(
            {"records": [row["json"] for row in rows], "failed": batch.failed_json()}
        )
    elif rows:
        printing.print_table(
            ("Record", *(f"{key.removesuffix('_ms').upper()} ms" for key in _MEASURES), "Engine"),
            (
                [row["record"], *(number(row[key]) for key in _MEASURES), row["engine"]]
                for row in rows
            ),
        )
    batch.raise_if_failed()


def _save(out: Path, ecg: Record, result: Result) -> int:
    """A CSV file has no header for the version and the settings, so they go beside it."""
    clipped = save_record(out, ecg)
    if out.suffix.lower() == ".csv":
        with created(out.with_name(f"{out.name}.json")) as file:
            file.write(json.dumps(result.provenance()).encode())
    return clipped


def _spool_beside(out: Path | None) -> IO[bytes]:
    """The system's temporary folder may lie in memory, where a day's samples do not fit."""
    try:
        return tempfile.TemporaryFile(dir=out and out.parent)
    except OSError as error:
        raise RecordError(
            f"cannot write {out or 'a temporary file'}: {cause_of(error)}. "
            "Give --out a file in a folder that exists and may be written to."
        ) from error


def _spooled(source: Record, leads: tuple[Lead, ...], spool: IO[bytes]) -> Record:
    row_bytes = len(leads) * np.float32().nbytes

    def read(start: int, stop: int) -> Samples:
        spool.seek(start * row_bytes)
        values = np.frombuffer(spool.read((stop - start) * row_bytes), np.float32)
        return values.reshape(-1, len(leads)).astype(np.float64)

    return replace(source, leads=leads, source=read)


def _json(result: Result, whole: Extraction) -> dict[str, object]:
    def rows(samples: Samples) -> list[list[float | None]]:
        return [[None if np.isnan(x) else float(f"{x:.6g}") for x in row] for row in samples]

    mean = whole.mean
    return result.provenance() | {
        "leads": [lead.name for lead in whole.leads],
        "units": [lead.unit for lead in whole.leads],
        "notes": (*result.notes, *whole.notes),
        "beats_s": whole.beats_s,
        "mean_beat": rows(mean.values) if mean else None,
        "mean_beat_s": mean.times_s.round(7).tolist() if mean else None,
        "mean_beat_error": rows(mean.error) if mean else None,
        **whole.waves.durations(),
        "marks": asdict(whole.waves),
        "intervals": asdict(whole.intervals),
    }
