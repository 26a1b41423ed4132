"""The options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fetalbeat.formats.read import read_record
from fetalbeat.records.names import KIND_FLAGS
from fetalbeat.records.record import Record
from fetalbeat.stream import Canceller, Detector, Rule

Command = Callable[..., Any]
Reader = Callable[[str | Path], Record]


def split_leads(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def stacked(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Join options into one decorator, in the order of the help."""
    return lambda command: functools.reduce(lambda done, add: add(done), reversed(options), command)


_RECORD_OPTIONS = {
    "rate_hz": click.option(
        "--rate", "rate_hz", type=float, metavar="HZ", help="Sampling rate; overrides the file's."
    ),
    "abdominal": click.option(
        "--abdominal",
        callback=split_leads,
        metavar="LEADS",
        help="Abdominal leads, by name or by number from 1, such as 2,3,4,5.",
    ),
    "chest": click.option(
        "--chest", callback=split_leads, metavar="LEADS", help="The mother's chest leads."
    ),
    "units": click.option("--units", metavar="UNIT", help="The leads' unit: V, mV, uV or nV."),
    "array": click.option(
        "--array", metavar="NAME", help="Which array, sheet or stream of the file."
    ),
    "start_s": click.option(
        "--start", "start_s", type=float, default=0.0, metavar="S", help="Start at this second."
    ),
    "duration_s": click.option(
        "--duration", "duration_s", type=float, metavar="S", help="Take this many seconds."
    ),
}

# `canceller`, `detector` and `rule` are each None unless given.
pipeline_options = stacked(
    click.option(
        "--canceller",
        type=click.Choice([member.value for member in Canceller]),
        help="How to remove the mother's ECG; reference needs a chest lead.  [default: template]",
    ),
    click.option(
        "--detector",
        type=click.Choice([member.value for member in Detector]),
        help="How to find the fetal beats; pan-tompkins is for study, and can show a false rate."
        "  [default: tracker]",
    ),
    click.option(
        "--rule",
        type=click.Choice([member.value for member in Rule]),
        help="The reference canceller's update rule.  [default: nlms]",
    ),
)

hindsight_option = click.option(
    "--hindsight",
    is_flag=True,
    help="Look forward as well as back, as no board can. It finds more, and takes longer.",
)

beats_option = click.option(
    "--beats",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Take these fetal beats: WFDB annotations, or text with a time in seconds on each row. "
    "For several records, give a folder of such files, named as the records.",
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")

out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write annotations, tables, the fetal ECG and the result into this folder.",
)


def record_options(command: Command) -> Command:
    """Add the options that say how to read a record. The command gets them as `read`, a Reader."""

    @functools.wraps(command)
    def with_reader(*arguments: Any, **options: Any) -> Any:
        chosen = {name: options.pop(name) for name in _RECORD_OPTIONS}
        return command(*arguments, read=functools.partial(read_record, **chosen), **options)

    return stacked(*_RECORD_OPTIONS.values())(with_reader)


def trace_options(command: Command) -> Command:
    """Add the options that say what a slow record's signals are. The command gets `named`."""

    @functools.wraps(command)
    def with_names(*arguments: Any, **options: Any) -> Any:
        given = {kind: options.pop(flag) for kind, flag in KIND_FLAGS.items()}
        named = {kind: choice for kind, choice in given.items() if choice is not None}
        return command(*arguments, named=named, **options)

    decorated: Command = with_names
    for kind, flag in reversed(KIND_FLAGS.items()):
        text = f"In a record with no ECG, the {kind}, by name or by number from 1."
        option = click.option(f"--{flag}", callback=split_leads, metavar="SIGNALS", help=text)
        decorated = option(decorated)
    return decorated
