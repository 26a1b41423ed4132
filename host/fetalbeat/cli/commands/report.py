from collections.abc import Callable
from pathlib import Path

import click

from fetalbeat.analysis.analyze import TWINS_NOTE
from fetalbeat.cli.options import (
    Reader,
    hindsight_option,
    json_option,
    pipeline_options,
    record_options,
    trace_options,
)
from fetalbeat.cli.printing import note, print_choice, print_json, progress
from fetalbeat.ctg import words
from fetalbeat.ctg.grid import GRIDS
from fetalbeat.ctg.uterine_trace import trace_of_readings
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.files import created
from fetalbeat.formats.slow import Named, read_slow
from fetalbeat.report.chart import Chart
from fetalbeat.report.record_chart import chart_record
from fetalbeat.report.render import PAPERS_CM, check_length, render_report
from fetalbeat.report.slow_chart import chart_slow


def _pdf_path(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """No record ends in .pdf, so a slip of the hand cannot replace one."""
    if path and path.suffix.lower() != ".pdf":
        raise click.BadParameter("the report is a PDF, so its name must end in .pdf.")
    return path


@click.command("report")
@click.argument("record", metavar="RECORD")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_pdf_path,
    metavar="FILE.pdf",
    help="Write the cardiotocogram here. Without it, only the summary is printed.",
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
@json_option
def command(
    record: str,
    out: Path | None,
    paper: str,
    grid: str,
    read: Reader,
    named: Named,
    hindsight: bool,
    as_json: bool,
    **chain: str | None,
) -> None:
    """Print a cardiotocogram at true paper scale, with a summary that does not diagnose.

    RECORD is an abdominal ECG; or a monitor's rates, as FHR with UC or TOCO and MHR if it has
    them; or uterine leads alone, named EHG.
    """
    duration_s, make_chart = _open(record, read, named, chain, hindsight)
    if out:
        check_length(duration_s)
        with created(out) as file:  # before the work, so that a wrong folder costs no time
            chart = make_chart()
            file.write(render_report(chart, paper=paper, grid=grid))
        note(f"Wrote {out}. Print it at 100%, not fitted to the page.")
    else:
        chart = make_chart()
    if as_json:
        print_json(chart.summary.to_json())
        return
    for sentence in chart.cautions:
        click.secho(f"Caution: {sentence}", bold=True)
    click.echo(nl=bool(chart.cautions))
    tables = list(chart.rows)
    for number, other in enumerate(chart.summary.other_fetuses, 2):
        tables += [[(f"Fetus {number}", "", ""), *words.measures(other)], words.terms(other)]
    if chart.others:
        click.echo("Fetus 1")
    for rows in filter(None, tables):
        for name, value, remark in rows:
            click.echo(f"{name:<26}{value:<15} {remark}".rstrip())
        click.echo()
    click.echo(words.DISCLAIMER)


def _open(
    record: str, read: Reader, named: Named, chain: dict[str, str | None], hindsight: bool
) -> tuple[float, Callable[[], Chart]]:
    """Say what the record was taken for. Return its duration, and the work that is left."""
    given = click.get_current_context().params
    slow = read_slow(
        record,
        given["rate_hz"],
        given["start_s"],
        given["duration_s"],
        array=given["array"],
        named=named,
    )
    if slow is None:
        feed = Feed(read(record))
        settings = feed.settings(**chain)
        print_choice(feed, settings)

        def analysed() -> Chart:
            with progress(feed.record.name, feed.length) as advance:
                chart = chart_record(feed, settings, hindsight, lambda _, frames: advance(frames))
            for text in trace_of_readings(chart.readings).notes:
                note(f"Note: {text}")
            if "Caution" in chart.settings:
                note(f"Note: {TWINS_NOTE}")
            return chart

        return feed.record.duration_s, analysed
    for name in ("chest", "hindsight", *chain):
        if given[name] not in (None, False):
            raise SettingsError(f"--{name} is for an ECG, and {record} holds none. Leave it out.")
    chart, notes = chart_slow(slow, given["abdominal"], given["units"])
    note(f"{slow.name}: {slow.duration_s:g} s, with no ECG")
    for name, value in chart.settings.items():
        note(f"  {name.lower()}: {value}")
    for text in notes:
        note(f"Note: {text}")
    return slow.duration_s, lambda: chart
