import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from fetalbeat.cli.board_options import board_options, input_options
from fetalbeat.cli.options import pipeline_options
from fetalbeat.cli.printing import note, number, print_table
from fetalbeat.cli.watch import Seconds, watch
from fetalbeat.errors import DeviceError
from fetalbeat.live import lsl
from fetalbeat.live.front_end_check import GAIN_TOLERANCE, NOISE_LIMIT_UV, check_front_end
from fetalbeat.live.inputs import Inputs, choose_inputs, connect_live, front_settings
from fetalbeat.live.opening import OWN, board_name, open_board
from fetalbeat.live.recorder import Recorder
from fetalbeat.live.update import Update


@click.command("live")
@board_options
@input_options
@pipeline_options
@click.option(
    "--record",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.bdf",
    help="Save the leads, beats and gaps as they come.",
)
@click.option("--overwrite", is_flag=True, help="Let --record replace a file.")
@click.option("--lsl", "publish", is_flag=True, help="Publish to Lab Streaming Layer.")
@click.option(
    "--duration", "duration_s", type=Seconds(), metavar="S", help="Stop after this many seconds."
)
@click.option("--check", is_flag=True, help="Measure each input's gain and noise, then stop.")
def command(
    record: Path | None,
    overwrite: bool,
    publish: bool,
    duration_s: float | None,
    check: bool,
    **choices: Any,
) -> None:
    """Show the rates from a board's electrodes, until Ctrl-C.

    Never attach electrodes to a person while any path leads from the board to the mains.
    """
    if check:
        if record or publish or duration_s:
            raise click.UsageError("--check takes none of --record, --lsl and --duration.")
        if board_name(choices["board"]) != OWN:
            raise click.UsageError("--check needs our own firmware. Leave out --board or --check.")
        _check(*(choices[name] for name in ("port", "abdominal", "chest", "gain", "adc")))
        return
    if publish:
        lsl.require()
    with ExitStack() as stack:
        session = stack.enter_context(open_board(**choices))
        front_end = f"{session.front_end} on {session.port}"
        note(f"{front_end}: {session.scale}")
        note(f"  leads: {', '.join(session.lead_names)}")
        sinks: list[Callable[[Update], None]] = []
        if publish:
            sinks.append(stack.enter_context(lsl.Publisher(session)).write)
        if record:
            sinks.append(stack.enter_context(Recorder(record, session, overwrite=overwrite)).write)
            note(f"  recording to {record}")
        watch(session, front_end, duration_s or math.inf, sinks)


def _check(
    port: str | None, abdominal: Inputs | None, chest: Inputs | None, gain: int | None, adc: bool
) -> None:
    inputs = sum(choose_inputs(abdominal, chest), ())
    with connect_live(port) as board:
        if abdominal is None and chest is None and board.identity.inputs:
            inputs = tuple(range(1, board.identity.inputs + 1))
        note(f"Checking the front end on {board.name}. This takes 5 s and needs no electrodes.")
        result = check_front_end(board, front_settings(inputs, gain, adc))
    click.echo(f"{board.identity.front_end}, set to gain {result.gain}")
    print_table(
        ("Input", "Gain", "Noise, uV rms", "Verdict"),
        (
            (
                str(one.input),
                number(one.gain, 2),
                number(one.noise_uv, 2),
                ", ".join(one.faults) or "ok",
            )
            for one in result.inputs
        ),
    )
    if not result.passed:
        raise DeviceError(
            f"the front end failed its check. The gain must be within {GAIN_TOLERANCE:.0%}, and the"
            f" noise at most {NOISE_LIMIT_UV:g} uV. Check its supplies, its reference and its"
            " wiring against docs/hardware.md."
        )
