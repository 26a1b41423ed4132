"""The options of the commands that talk to a board."""

import click

from fetalbeat.cli.options import Command, split_leads

port_option = click.option(
    "--port",
    metavar="PORT",
    help="A serial port, a pyserial URL, qemu or virtual.  [default: the board that is plugged in]",
)


def board_options(command: Command) -> Command:
    """Add `board`, `port`, `baud`, `gain` and `adc`, as `open_board` takes them."""
    command = click.option(
        "--adc", is_flag=True, help="Use the board's own ADC, behind an analogue amplifier."
    )(command)
    command = click.option(
        "--gain", type=int, help="The ADS chip's gain; with --adc, the amplifier's."
    )(command)
    command = click.option(
        "--baud", type=int, metavar="N", help="With --board lines, the sketch's.  [default: 115200]"
    )(command)
    return click.option(
        "--board",
        metavar="NAME",
        help="fetalbeat for our firmware; lines, with --rate, for a sketch that prints samples;"
        " or a board of BrainFlow, such as cyton or ganglion.  [default: fetalbeat]",
    )(port_option(command))


def input_options(command: Command) -> Command:
    """Add `abdominal`, `chest`, `rate_hz` and `units`, as `open_board` takes them."""
    command = click.option(
        "--units", metavar="UNIT", help="With --board lines, the unit if known: V, mV, uV or nV."
    )(command)
    command = click.option(
        "--rate",
        "rate_hz",
        type=float,
        metavar="HZ",
        help="With --board lines, the rate that the sketch aims at. The true one is measured.",
    )(command)
    command = click.option(
        "--chest", callback=split_leads, metavar="INPUTS", help="Inputs on the mother's chest."
    )(command)
    return click.option(
        "--abdominal",
        callback=split_leads,
        metavar="INPUTS",
        help="The front end's inputs on the abdomen, from 1.  [default: 1,2,3,4; on other"
        " makers' boards, those with a signal]",
    )(command)
