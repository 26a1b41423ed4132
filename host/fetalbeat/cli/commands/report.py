from functools import partial
from pathlib import Path
from typing import Any

import click

from fetalbeat.cli import printing
from fetalbeat.cli.batches import collect, stop_tidily_when_killed
from fetalbeat.cli.options import (
    beats_option,
    hindsight_option,
    json_option,
    pipeline_options,
    record_options,
    trace_options,
)
from fetalbeat.cli.printing import note, number, print_notes
from fetalbeat.ctg import words
from fetalbeat.ctg.grid import GRIDS
from fetalbeat.ctg.terms import PRESENT, TERMS, UNKNOWN
from fetalbeat.files import created
from fetalbeat.formats.slow import Named
from fetalbeat.records.record import Record
from fetalbeat.report.chart import Chart
from fetalbeat.report.render import PAPERS_CM, check_length
from fetalbeat.report.reporter import HEADINGS, TABLE_NAME, Opened, Reporter
from fetalbeat.results.batch import expand_folders
from fetalbeat.results.cohort_table import rows_of, write_table

_HEADINGS = ("Record", "Cautions", "Minutes", "Lost %", "Baseline bpm", "Present", "Unknown")


@click.command("report")
@click.argument("records", nargs=-1, required=True, metavar="RECORD...")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE.pdf|DIR",
    help="Write the cardiotocogram here; or into a folder, a PDF for each record and summary.csv.",
)
@click.option(
    "--paper",
    type=click.Choice(list(PAPERS_CM), case_sensitive=False),
    default="a4",
    show_default=True,
    help="The size of the pages.",
)
@click.option(
    "--grid",
    type=click.Choice(list(GRIDS), case_sensitive=False),
    default="european",
    show_default=True,
    help="European is 1 cm a minute, and US is 3 cm.",
)
@record_options
@trace_options
@pipeline_options
@hindsight_option
@beats_option
@json_option
def command(
    records: tuple[str, ...],
    out: Path | None,
    paper: str,
    grid: str,
    read: "partial[Record]",
    named: Named,
    hindsight: bool,
    beats: Path | None,
    as_json: bool,
    **chain: str | None,
) -> None:
    """Print a cardiotocogram at true paper scale, with a summary that does not diagnose.

    RECORD is an abdominal ECG; or a monitor's rates, as FHR with UC or TOCO and MHR if it has
    them; or uterine leads alone, named EHG. Several, or a folder, run on all cores.
    """
    stop_tidily_when_killed()
    reporter = Reporter(read, named, chain, hindsight, beats, paper, grid)
    to_pdf = out is not None and out.suffix.lower() == ".pdf"
    if expand_folders(records) != [records[0]] or (out and not to_pdf and _is_folder(out)):
        if to_pdf:
            raise click.BadParameter("for several records, give a folder.", param_hint="--out")
        _report_many(reporter, records, out, as_json)
        return
    if out and not to_pdf:  # no record ends in .pdf, so a slip of the hand cannot replace one
        raise click.BadParameter(
            "the report is a PDF, so its name must end in .pdf.", param_hint="--out"
        )
    opened = reporter.open(records[0])
    if out:
        check_length(opened.duration_s)
        with created(out) as file:  # before the work, so that a wrong folder costs no time
            chart = _finish(opened)
            file.write(reporter.render(chart))
        note(f"Wrote {out}. Print it at 100%, not fitted to the page.")
    else:
        chart = _finish(opened)
    if as_json:
        printing.print_json(chart.summary.to_json())
    else:
        _print_summary(chart)


def _is_folder(out: Path) -> bool:
    return out.is_dir() or not (out.suffix or out.exists())


def _finish(opened: Opened) -> Chart:
    """Say what the record was taken for, and do the work."""
    if opened.ecg is None:
        chart, _, notes = opened.finish(None)
        note(f"{opened.name}: {opened.duration_s:g} s, with no ECG")
        for name, value in chart.settings.items():
            note(f"  {name.lower()}: {value}")
    else:
        said = printing.print_choice(*opened.ecg)
        with printing.progress(opened.name, opened.ecg[0].length) as advance:
            chart, _, notes = opened.finish(lambda _, frames: advance(frames))
        notes = [text for text in notes if text not in said]
    print_notes(notes)
    return chart


def _print_summary(chart: Chart) -> None:
    for sentence in chart.cautions:
        click.secho(f"Caution: {sentence}", bold=True)
    click.echo(nl=bool(chart.cautions))
    tables = list(chart.rows)
    for place, other in enumerate(chart.summary.other_fetuses, 2):
        tables += [[(f"Fetus {place}", "", ""), *words.measures(other)], words.terms(other)]
    if chart.others:
        click.echo("Fetus 1")
    for rows in filter(None, tables):
        for name, value, remark in rows:
            click.echo(f"{name:<26}{value:<15} {remark}".rstrip())
        click.echo()
    click.echo(f"Engine: {chart.engine}")
    click.echo(words.DISCLAIMER)


def _report_many(
    reporter: Reporter, records: tuple[str, ...], out: Path | None, as_json: bool
) -> None:
    reporter, names = reporter.for_batch(records, out)
    batch = collect("Reporting", reporter.row, names, table=True)
    rows: list[Any] = batch.values
    printing.print_renamed(reporter.renamed)
    printing.print_batch_notes([(row["record"], row["notes"]) for row in rows])
    if out:
        write_table(out / TABLE_NAME, rows_of(batch.by_record(names), HEADINGS))
        note(f"Wrote {TABLE_NAME} and the PDFs into {out}. Print those at 100%.")
    if as_json:
        summaries = [{"record": row["record"]} | row["summary"] for row in rows]
        printing.print_json({"records": summaries, "failed": batch.failed_json()})
    elif rows:
        printing.print_table(_HEADINGS, map(_cells, rows))
        click.echo(f"The last two columns count terms. {words.DISCLAIMER}")
    batch.raise_if_failed()


def _cells(row: Any) -> list[str]:
    said = [row[term] for term in TERMS]
    figures = row["duration_s"] / 60, row["signal_loss_percent"], row["baseline_bpm"]
    return [
        row["record"],
        str(row["cautions"]),
        *(number(each, 0) for each in figures),
        *(str(said.count(each)) for each in (PRESENT, UNKNOWN)),
    ]
