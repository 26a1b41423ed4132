from collections.abc import Iterator

import click

from fetalbeat.cli.board_options import port_option
from fetalbeat.cli.options import Reader, json_option, pipeline_options, record_options
from fetalbeat.cli.printing import (
    print_choice,
    print_json,
    print_notes,
    print_table,
    progress,
)
from fetalbeat.device.bench import BLOCK_FRAMES, Cost, measure
from fetalbeat.device.connect import connect
from fetalbeat.feed.frames import Feed
from fetalbeat.stream import Frames


@click.command("bench")
@click.argument("record")
@port_option
@record_options
@pipeline_options
@json_option
def command(
    record: str,
    port: str | None,
    read: Reader,
    canceller: str | None,
    detector: str | None,
    rule: str | None,
    as_json: bool,
) -> None:
    """Measure what the firmware costs while it works through a recording.

    `--port qemu` counts instructions, and gives the same counts each time. A real board counts
    cycles. RAM includes the deepest stack.
    """
    feed = Feed(read(record))
    settings = feed.settings(canceller, detector, rule)
    print_choice(feed)
    with connect(port, icount=True) as board:
        print_notes(board.notes)
        cost = measure(board, settings, _blocks(feed))
    if as_json:
        print_json(cost.to_json())
    else:
        _print_cost(cost)


def _blocks(feed: Feed) -> Iterator[Frames]:
    with progress(feed.record.name, feed.length) as show:
        for count, frames in enumerate(feed.blocks(size=BLOCK_FRAMES)):
            show(count * BLOCK_FRAMES)
            yield frames


def _print_cost(cost: Cost) -> None:
    loads = cost.stages | {"whole pipeline": cost.whole}
    print_table(
        (f"{cost.unit.capitalize()} a second", "Mean", "Worst"),
        ((name, f"{load.mean:,}", f"{load.worst:,}") for name, load in loads.items()),
    )
    click.echo(f"\nWorst quarter of a second: {cost.worst_block:,} {cost.unit}")
    if cost.worst_push:
        click.echo(f"Longest push: {cost.worst_push:,} {cost.unit}")
    if cost.clock_hz:
        share = cost.whole.mean / cost.clock_hz
        click.echo(f"Load:  {share:.1%} of the core at {cost.clock_hz / 1e6:g} MHz")
    click.echo(f"RAM:   {_size(cost.ram_bytes)}, with {cost.stack_bytes:,} bytes of stack")
    click.echo(f"Flash: {_size(cost.flash_bytes)}")


def _size(count: int) -> str:
    return f"{count:,} bytes ({count / 1024:.1f} KiB)"
