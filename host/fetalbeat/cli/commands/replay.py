from pathlib import Path

import click

from fetalbeat.analysis.replay import replay
from fetalbeat.cli.batches import stop_tidily_when_killed
from fetalbeat.cli.board_options import port_option
from fetalbeat.cli.display import Display
from fetalbeat.cli.options import Reader, json_option, out_option, pipeline_options, record_options
from fetalbeat.cli.printing import (
    note,
    print_choice,
    print_gaps,
    print_notes,
    print_result,
    print_written,
)
from fetalbeat.device.connect import connect
from fetalbeat.feed.frames import Feed
from fetalbeat.results.export import Export


@click.command("replay")
@click.argument("record")
@port_option
@record_options
@pipeline_options
@click.option("--readings", is_flag=True, help="Print a line for each reading, four a second.")
@out_option
@json_option
def command(
    record: str,
    port: str | None,
    read: Reader,
    canceller: str | None,
    detector: str | None,
    rule: str | None,
    readings: bool,
    out: Path | None,
    as_json: bool,
) -> None:
    """Stream a recording through a board, as fast as the link allows.

    The board's results equal those of `analyze`. `--port qemu` builds the firmware and runs it in
    an emulator; `--port virtual` needs no tools.
    """
    if readings and as_json:
        raise click.UsageError("--json holds the readings already. Leave out --readings.")
    stop_tidily_when_killed()
    feed = Feed(read(record))
    settings = feed.settings(canceller, detector, rule)
    export = Export(out, feed.record) if out else None
    print_choice(feed, settings)
    with connect(port) as board:
        identity = board.identity
        place = "" if identity.kind == board.name else f" on {board.name}"
        note(f"Board: {identity.kind}{place}, firmware {identity.version}")
        print_notes(board.notes)
        with Display(
            feed.record.name,
            feed.names,
            start_s=feed.record.start_s,
            duration_s=feed.record.duration_s,
            quiet=as_json,
            lines=readings,
        ) as display:
            result = replay(feed, board, settings, lambda output, _: display.show(output.readings))
    print_gaps(feed)
    if export:
        print_written(export.write(feed, result))
    print_result(result, as_json)
