import threading
import webbrowser
from pathlib import Path
from typing import Any

import click

from fetalbeat.cli.board_options import board_choices, board_options
from fetalbeat.cli.options import (
    Reader,
    hindsight_option,
    pipeline_options,
    record_options,
    stacked,
)
from fetalbeat.cli.printing import note, print_choice
from fetalbeat.cli.watch import stopping_on_signals
from fetalbeat.feed.frames import Feed
from fetalbeat.live.opening import open_board
from fetalbeat.monitor.board_source import Live
from fetalbeat.monitor.record_source import Playback
from fetalbeat.monitor.review.session import Review
from fetalbeat.monitor.server import PortBusyError, Server
from fetalbeat.monitor.source import Source

HTTP_PORT = 8140


page_options = stacked(
    click.option(
        "--http-port",
        type=click.IntRange(0, 65535),
        metavar="N",
        help=f"The page's port; 0 for any.  [default: {HTTP_PORT}, or any if that is busy]",
    ),
    click.option("--no-browser", is_flag=True, help="Only print the page's address."),
)


@click.command("monitor")
@click.argument("record", required=False)
@board_options
@page_options
@record_options
@pipeline_options
@hindsight_option
def command(
    record: str | None,
    http_port: int | None,
    no_browser: bool,
    read: Reader,
    hindsight: bool,
    **options: Any,
) -> None:
    """Show a recording in the browser, or without RECORD a live board, until Ctrl-C.

    On a board, --abdominal and --chest name the front end's inputs, and recordings are saved in
    the current folder. Never attach electrodes to a person while any path leads from the board to
    the mains.
    """
    choices = board_choices(record)
    methods = {name: options[name] for name in ("canceller", "detector", "rule")}
    if record is not None:
        feed = Feed(read(record))
        settings = feed.settings(**methods)
        print_choice(feed, settings)
        serve(Playback(feed, settings, hindsight), http_port, browser=not no_browser)
        return
    if hindsight:
        raise click.UsageError("--hindsight is for a recording. Leave it out, or name a RECORD.")
    with open_board(**choices, **methods) as session:
        note(f"{session.front_end} on {session.port}. Recordings are saved in {Path.cwd()}.")
        serve(Live(session, Path.cwd()), http_port, browser=not no_browser)


def serve(source: Source | Review, http_port: int | None = None, *, browser: bool = True) -> None:
    """Serve the page until Ctrl-C, or until the source ends."""
    try:
        server = Server(source, HTTP_PORT if http_port is None else http_port)
    except PortBusyError:
        if http_port is not None:
            raise
        note(f"HTTP port {HTTP_PORT} is already in use, so the page takes another.")
        server = Server(source, 0)
    stop = threading.Event()
    with stopping_on_signals(stop.set), server.serving():
        page = "review" if isinstance(source, Review) else "monitor"
        click.echo(f"The {page} is at {server.url} until you press Ctrl-C.")
        if browser:
            # Some browsers do not return until they are closed, and the board cannot wait.
            threading.Thread(target=_open_page, args=(server.url,), daemon=True).start()
        source.run(stop)


def _open_page(url: str) -> None:
    if not webbrowser.open(url):
        note("No browser could be started. Open that address in one on this computer.")
