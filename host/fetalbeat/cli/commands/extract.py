import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import IO

import click
import numpy as np

from fetalbeat.analysis.analyze import run, start_engine
from fetalbeat.analysis.extraction import Extraction, check_extractable, describe, run_extraction
from fetalbeat.cli import printing
from fetalbeat.cli.batches import stop_tidily_when_killed
from fetalbeat.cli.options import Reader, json_option, pipeline_options, record_options
from fetalbeat.cli.plot_option import plot_option, save_plot
from fetalbeat.cli.printing import note
from fetalbeat.ecg.figure import ecg_figure
from fetalbeat.errors import RecordError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.labels import renaming_notes
from fetalbeat.formats.write import check_spares_input, record_files, save_record
from fetalbeat.records.record import Lead, Record, Samples


@click.command("extract")
@click.argument("record", metavar="RECORD")
@record_options
@pipeline_options
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the fetal ECG: FILE ends in .edf or .csv, or is the name of a WFDB record.",
)
@plot_option("a few seconds of each lead and its mean beat", "fetal")
@json_option
def command(
    record: str,
    read: Reader,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **chain: str | None,
) -> None:
    """Extract the fetal ECG, its mean beat and its beat-to-beat intervals.

    Each abdominal lead keeps its unit and its rate, and loses the mother's ECG, the hum, and what
    lies outside 0.6 to 150 Hz. --json gives the mean beat, the beats and the intervals.
    """
    stop_tidily_when_killed()
    feed = Feed(read(record))
    source, settings = feed.record, feed.settings(**chain)
    check_extractable(source, in_memory=False)
    if out:
        check_spares_input(out, source.files)
    printing.print_choice(feed, settings)
    with _spool_beside(out) as spool:
        with printing.progress("Finding the beats", feed.length) as advance:
            engine = start_engine("c", settings)
            result = run(feed, engine, lambda _, frames: advance(frames), settings=settings)
        with printing.progress("Extracting", source.length) as advance:

            def take(samples: Samples) -> None:
                spool.write(samples.astype(np.float32).tobytes())
                advance(spool.tell() // (samples.shape[1] * np.float32().nbytes))

            whole = run_extraction(result, take)
        printing.print_gaps(feed)
        for text in whole.notes:
            note(f"Note: {text}")
        ecg = _spooled(source, whole.leads, spool)
        if out:
            if clipped := save_record(out, ecg):
                note(f"Note: {clipped} outlying samples are clipped, to keep fetal detail.")
            for text in renaming_notes(out, ecg.leads):
                note(f"Note: {text}")
            note(f"Wrote {', '.join(map(str, record_files(out)))}")
        if plot:
            figure = ecg_figure(ecg, whole.beats_s, whole.mean)
            save_plot(figure, plot, Path(f"{source.name}.fetal.png"))
    if as_json:
        printing.print_json(_json(source, whole, (*result.notes, *whole.notes)))
    else:
        click.echo("\n".join(describe(whole)))


def _spool_beside(out: Path | None) -> IO[bytes]:
    """The system's temporary folder may lie in memory, where a day's samples do not fit."""
    try:
        return tempfile.TemporaryFile(dir=out and out.parent)
    except OSError as error:
        raise RecordError(
            f"cannot write {out or 'a temporary file'}: {(error.strerror or str(error)).lower()}. "
            "Give --out a file in a folder that exists and may be written to."
        ) from error


def _spooled(source: Record, leads: tuple[Lead, ...], spool: IO[bytes]) -> Record:
    row_bytes = len(leads) * np.float32().nbytes

    def read(start: int, stop: int) -> Samples:
        spool.seek(start * row_bytes)
        values = np.frombuffer(spool.read((stop - start) * row_bytes), np.float32)
        return values.reshape(-1, len(leads)).astype(np.float64)

    return replace(source, leads=leads, source=read)


def _json(source: Record, whole: Extraction, notes: tuple[str, ...]) -> dict[str, object]:
    def rows(samples: Samples) -> list[list[float | None]]:
        return [[None if np.isnan(x) else float(f"{x:.6g}") for x in row] for row in samples]

    mean = whole.mean
    return {
        "record": source.name,
        "leads": [lead.name for lead in whole.leads],
        "units": [lead.unit for lead in whole.leads],
        "rate_hz": source.rate_hz,
        "start_s": source.start_s,
        "notes": notes,
        "beats_s": whole.beats_s,
        "mean_beat": rows(mean.values) if mean else None,
        "mean_beat_s": mean.times_s.round(7).tolist() if mean else None,
        "mean_beat_error": rows(mean.error) if mean else None,
        "intervals": asdict(whole.intervals),
    }
