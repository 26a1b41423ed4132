from pathlib import Path

import click

from fetalbeat.cli.options import Reader, pipeline_options, record_options
from fetalbeat.cli.printing import note, print_choice
from fetalbeat.device.firmware.vectors import write_vectors
from fetalbeat.feed.frames import Feed

_BLOCK_FRAMES = 2**15


@click.command("vectors")
@click.argument("record")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="vectors.h",
    show_default=True,
    metavar="FILE.h",
    help="Where to write the header.",
)
@record_options
@pipeline_options
def command(record: str, out: Path, read: Reader, **chain: str | None) -> None:
    """Write a recording's frames and expected events as C arrays, to check a port.

    A second of one lead takes 2 kB of the board's flash, so choose a part with --duration.
    """
    feed = Feed(read(record))
    settings = feed.settings(**chain)
    print_choice(feed, settings)
    starts = range(0, feed.length, _BLOCK_FRAMES)
    blocks = (feed.frames(start, min(start + _BLOCK_FRAMES, feed.length)) for start in starts)
    size = write_vectors(out, feed.record.name, settings, blocks)
    note(f"Wrote {out}. Its arrays take {size / 1024:.0f} KiB; call fb_vector_check on the board.")
