"""What several commands print: results to stdout, notes and progress to stderr."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import click

from fetalbeat.analysis.result import Result
from fetalbeat.cli.batch_notes import merged
from fetalbeat.feed.frames import Feed
from fetalbeat.feed.settings import cautions
from fetalbeat.records.record import Record, Role
from fetalbeat.results.export import Written
from fetalbeat.results.views import summary_lines
from fetalbeat.safe_text import printable
from fetalbeat.stream import Settings

NO_FETUS_ADVICE = (
    "No fetus was found. `fetalbeat electrodes` tells which electrode to press or move. More "
    "abdominal leads help, and `analyze --hindsight` finds more in a recording. The signal is "
    "often weak from about week 27 to 32."
)


def note(text: object) -> None:
    click.echo(printable(text), err=True)


def print_notes(texts: Iterable[str]) -> None:
    for text in texts:
        note(f"Note: {text}")


def print_choice(source: Record | Feed, settings: Settings | None = None) -> list[str]:
    """Say what was taken for what, and where the sampling rate came from. Return the notes."""
    record = source.record if isinstance(source, Feed) else source
    roles = {role: record.columns(role) for role in (Role.ABDOMINAL, Role.CHEST)}
    notes = list(record.notes)
    if isinstance(source, Feed):
        roles = {Role.ABDOMINAL: source.abdominal, Role.CHEST: source.chest}
        notes += source.notes
    used = {column for columns in roles.values() for column in columns}
    unused = [column for column in range(len(record.leads)) if column not in used]
    start = f" from {record.start_s:g} s" if record.start_s else ""
    note(
        f"{record.name}: {record.duration_s:g} s{start} at {record.rate_hz:g} Hz "
        f"(rate: {record.rate_source})"
    )
    for label, columns in [*roles.items(), ("not used", unused)]:
        if columns:
            note(f"  {label}: {', '.join(record.leads[column].name for column in columns)}")
    notes += cautions(settings) if settings else []
    print_notes(notes)
    return notes


def print_renamed(renamed: Mapping[str, str]) -> None:
    for name, new_name in renamed.items():
        note(f"Note: {name} has the name of an earlier record, so it is called {new_name}.")


def print_gaps(feed: Feed) -> None:
    """Say, once a feed has been read, how much of it was invalid."""
    if feed.invalid_samples:
        note(f"Note: {feed.invalid_note()}")


def print_written(written: Written) -> None:
    note(f"Wrote into {written.paths[0].parent}: {', '.join(path.name for path in written.paths)}")
    print_notes(written.notes)


def print_batch_notes(notes: Sequence[tuple[str, Sequence[str]]]) -> None:
    for line in merged(notes):
        note(line)


def print_result(result: Result, as_json: bool) -> None:
    """Print a result as one JSON object, or as a summary for people."""
    if as_json:
        for piece in result.json_text():
            click.echo(piece, nl=False)
        return
    click.echo("\n".join(map(printable, summary_lines(result))))
    if result.fetal_bpm is None and result.duration_s < 10:
        note(
            f"Note: {result.duration_s:g} s is too short to be sure of a rate: the first "
            "one takes over 5 s of signal, and often more. Give 10 s or more."
        )


def print_json(value: object) -> None:
    click.echo(json.dumps(value, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns, the first to the left. Rows are never wrapped or cut."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [line[0] + pads[0], *map(str.__add__, pads[1:], line[1:])]
        click.secho("  ".join(cells).rstrip(), bold=number == 0)


def number(value: float | None, decimals: int = 1) -> str:
    """A table's cell. What is undefined shows as a dash, never as zero."""
    return "-" if value is None else f"{value:.{decimals}f}"


@contextmanager
def progress(label: str, total: int, *, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Show a bar in a terminal. Yields a function that takes how much is done."""
    if not (shown and sys.stderr.isatty()):
        yield lambda _done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(label)), total=total)
        yield lambda done: bar.update(task, completed=done)
