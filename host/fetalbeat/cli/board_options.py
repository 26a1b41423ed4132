"""The options of the commands that talk to a board."""

from typing import Any

import click
from click.core import ParameterSource

from fetalbeat.cli.options import split_leads, stacked

port_option = click.option(
    "--port",
    metavar="PORT",
    help="A serial port, a pyserial URL, qemu or virtual.  [default: the board that is plugged in]",
)


BOARD_OPTIONS = ("board", "port", "baud", "gain", "adc", "step_uv", "rails")
_RECORD_ONLY = ("array", "start_s", "duration_s")
_FOR_BOTH = ("abdominal", "chest", "rate_hz", "units")


def board_choices(record: str | None, also_for_a_board: str = "") -> dict[str, Any]:
    """For a command that takes a board or a RECORD: refuse the other's options.

    Return what `open_board` takes.
    """
    context = click.get_current_context()
    names, reason = (
        (
            {*_RECORD_ONLY} - {also_for_a_board},
            "is for a recording. Leave it out, or name a RECORD.",
        )
        if record is None
        else ({*BOARD_OPTIONS}, "is for a live board. Leave it out, or leave out RECORD.")
    )
    for option in context.command.params:
        given = context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        if given and option.name in names:
            raise click.UsageError(f"{option.opts[0]} {reason}")
    return {name: context.params[name] for name in (*BOARD_OPTIONS, *_FOR_BOTH)}


def _numbers(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise click.BadParameter("give two numbers, such as 0,1023.") from None


# Both give the arguments of `open_board`.
board_options = stacked(
    click.option(
        "--board",
        metavar="NAME",
        help="fetalbeat for our firmware; lines, with --rate, for a sketch that prints samples;"
        " or a board of BrainFlow, such as cyton or ganglion.  [default: fetalbeat]",
    ),
    port_option,
    click.option(
        "--baud", type=int, metavar="N", help="With --board lines, the sketch's.  [default: 115200]"
    ),
    click.option("--gain", type=int, help="The ADS chip's gain; with --adc, the amplifier's."),
    click.option(
        "--adc", is_flag=True, help="Use the board's own ADC, behind an analogue amplifier."
    ),
    click.option(
        "--step-uv",
        type=float,
        metavar="UV",
        help="With --board lines, one step of the ADC in microvolts at the electrodes.",
    ),
    click.option(
        "--rails",
        callback=_numbers,
        metavar="LOW,HIGH",
        help="With --board lines, the numbers at which the ADC clips, such as 0,1023.",
    ),
)

input_options = stacked(
    click.option(
        "--abdominal",
        callback=split_leads,
        metavar="INPUTS",
        help="The front end's inputs on the abdomen, from 1.  [default: 1,2,3,4; on other"
        " makers' boards, those with a signal]",
    ),
    click.option(
        "--chest", callback=split_leads, metavar="INPUTS", help="Inputs on the mother's chest."
    ),
    click.option(
        "--rate",
        "rate_hz",
        type=float,
        metavar="HZ",
        help="With --board lines, the rate that the sketch aims at. The true one is measured.",
    ),
    click.option(
        "--units", metavar="UNIT", help="With --board lines, the unit if known: V, mV, uV or nV."
    ),
)
