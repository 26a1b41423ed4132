import math
from pathlib import Path

import click

from fetalbeat.cli.printing import note
from fetalbeat.cli.watch import Seconds, watch
from fetalbeat.device.connect import VIRTUAL
from fetalbeat.live.opening import open_board

_DURATION_S = 30.0


@click.command("demo")
@click.option(
    "--duration",
    "duration_s",
    type=Seconds(),
    metavar="S",
    help=f"Stop after this much signal.  [default: {_DURATION_S:g}]",
)
@click.option("--speed", default=1.0, metavar="N", help="Run this many times faster than life.")
@click.option("--browser", is_flag=True, help="Open the monitor in the browser, until Ctrl-C.")
def command(duration_s: float | None, speed: float, browser: bool) -> None:
    """Show live rates from a simulated pregnancy on the virtual board. It needs no hardware.

    The fetal rate speeds up at 20 s, an electrode comes loose at 80 s, and the rate falls at 115 s.
    """
    with open_board(VIRTUAL, speed=speed) as session:
        note("A simulated pregnancy on the virtual board. The first rate takes a few seconds.")
        if browser:
            from fetalbeat.cli.commands.monitor import serve
            from fetalbeat.monitor.board_source import Live

            serve(Live(session, Path.cwd(), speed, duration_s or math.inf))
        else:
            watch(session, "fetalbeat demo", duration_s or _DURATION_S)
