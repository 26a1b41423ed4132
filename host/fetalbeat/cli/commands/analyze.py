from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import click

from fetalbeat.analysis.analyze import ENGINES, TWINS_NOTE, analyze_feed
from fetalbeat.analysis.result import Result
from fetalbeat.cli import printing
from fetalbeat.cli.batch_notes import notes_of
from fetalbeat.cli.batches import collect, stop_tidily_when_killed
from fetalbeat.cli.options import (
    Reader,
    hindsight_option,
    json_option,
    out_option,
    pipeline_options,
    record_options,
)
from fetalbeat.cli.plot_option import UNNAMED, plot_option, save_plot
from fetalbeat.cli.printing import note, number
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.lab.stages import LastStages
from fetalbeat.results.batch import expand_folders
from fetalbeat.results.export import Export, Written, names_for_namesakes
from fetalbeat.stream import Output

_HEADINGS = (
    *("Record", "Seconds", "Fetal bpm", "Fetal beats"),
    *("Whole record with a rate %", "Maternal bpm"),
)


@click.command("analyze")
@click.argument("records", nargs=-1, required=True, metavar="RECORD...")
@record_options
@pipeline_options
@hindsight_option
@click.option(
    "--engine",
    type=click.Choice(list(ENGINES)),
    default="c",
    show_default=True,
    help="The model gives the same bits from plain Python, slowly.",
)
@out_option
@plot_option("each stage of the last 10 s", "stages")
@json_option
def command(
    records: tuple[str, ...],
    read: Reader,
    hindsight: bool,
    engine: str,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **chain: str | None,
) -> None:
    """Find the fetal and maternal beats in recordings.

    A RECORD is a WFDB, EDF, BDF, text, MAT or NumPy file, a folder of them, or a name from `fetch`.
    Several run on all cores and give one table. One that fails does not stop the others, but
    makes the exit status 1.
    """
    stop_tidily_when_killed()
    job = _Job(read, engine, hindsight, chain, out, plot, as_json, renamed={})
    names = expand_folders(records)
    if names == [records[0]]:
        job.show(names[0])
    elif plot and plot != UNNAMED:
        raise SettingsError(f"{plot} can hold one record. For a picture of each, give bare --plot.")
    else:
        _analyze_many(replace(job, renamed=names_for_namesakes(names)), names)


class _Summary(NamedTuple):
    """All that a batch keeps of a result."""

    cells: list[str]
    notes: tuple[str, ...]
    json: dict[str, Any] | None


@dataclass(frozen=True)
class _Job:
    read: Reader
    engine: str
    hindsight: bool
    chain: dict[str, str | None]
    out: Path | None
    plot: Path | None
    as_json: bool
    renamed: dict[str, str]

    def analyze(self, name: str, *, alone: bool) -> tuple[Result, Written | None]:
        feed = Feed(self.read(name))
        settings = feed.settings(**self.chain)
        export = Export(self.out, feed.record, self.renamed.get(name)) if self.out else None
        if alone:
            printing.print_choice(feed, settings)
        with printing.progress(feed.record.name, feed.length, shown=alone) as advance:
            stages = LastStages(feed)

            def on_output(output: Output, frames: int) -> None:
                stages.keep(output)
                advance(frames)

            result = analyze_feed(
                feed, settings, on_output, self.hindsight, engine=self.engine, trace=bool(self.plot)
            )
            written = export.write(feed, result) if export else None
        if self.plot:
            picture = f"{self.renamed.get(name, result.record)}.stages.png"
            save_plot(stages.figure(result), self.plot, Path(self.out or "", picture))
        if alone:
            printing.print_gaps(feed)
            if TWINS_NOTE in result.notes:
                note(f"Note: {TWINS_NOTE}")
        return result, written

    def show(self, name: str) -> None:
        result, written = self.analyze(name, alone=True)
        if written:
            printing.print_written(written)
        printing.print_result(result, self.as_json)
        if not result.time_with_rate:
            note(printing.NO_FETUS_ADVICE)

    def summarize(self, name: str) -> _Summary:
        result, written = self.analyze(name, alone=False)
        cells = [
            self.renamed.get(name, result.record),
            number(result.duration_s, 0),
            number(result.fetal_bpm),
            str(len(result.fetal_beats_s)),
            number(result.time_with_rate),
            number(result.maternal_bpm),
        ]
        notes = (*notes_of(result), *(written.notes if written else ()))
        notes += () if result.time_with_rate else (printing.NO_FETUS_ADVICE,)
        return _Summary(cells, notes, result.to_json() if self.as_json else None)


def _analyze_many(job: _Job, names: list[str]) -> None:
    batch = collect("Analysing", job.summarize, names)
    printing.print_renamed(job.renamed)
    printing.print_batch_notes([(summary.cells[0], summary.notes) for summary in batch.values])
    if job.as_json:
        results = [summary.json for summary in batch.values]
        printing.print_json({"records": results, "failed": batch.failed_json()})
    elif batch.values:
        printing.print_table(_HEADINGS, [summary.cells for summary in batch.values])
    if job.out and batch.values:
        note(f"Wrote the results into {job.out}")
    batch.raise_if_failed()
