from dataclasses import asdict
from pathlib import Path

import click

from fetalbeat.cli.options import Reader, json_option, record_options
from fetalbeat.cli.plot_option import UNNAMED, plot_option, save_plot
from fetalbeat.cli.printing import note, number, print_choice, print_json, print_notes, print_table
from fetalbeat.feed.frames import Feed
from fetalbeat.lab.comparison import Row, compare

_HEADINGS = ("Method", "Mother down dB", "Fetal bpm", "Maternal bpm", "F1 %", "Run time ms")


@click.command("compare")
@click.argument("record")
@record_options
@plot_option("every method's residue and beats", "compare")
@json_option
def command(record: str, read: Reader, plot: Path | None, as_json: bool) -> None:
    """Compare six classic cancellers, the template canceller and the default chain.

    All get the leads as the pipeline filters them. The classic ones have the defaults of `cancel`,
    and NLMS averages its power over 2 s. The figure is always drawn; with --json it needs --plot.
    """
    source = read(record)
    print_choice(Feed(source))
    comparison = compare(source)
    note(comparison.signals.describe())
    print_notes(comparison.notes)
    if as_json:
        print_json({"record": source.name, "methods": list(map(asdict, comparison.rows()))})
    else:
        print_table(_HEADINGS, map(_cells, comparison.rows()))
        note("Note: the classic rows show whatever Pan-Tompkins finds, even in noise.")
    if plot or not as_json:
        save_plot(comparison.figure(), plot or UNNAMED, Path(f"{source.name}.compare.png"))


def _cells(row: Row) -> list[str]:
    return [
        row.method + (" (diverged)" if row.diverged else ""),
        number(row.attenuation_db),
        "mother's" if row.follows_mother else number(row.fetal_bpm),
        number(row.maternal_bpm),
        number(row.f1),
        number(1000 * row.run_time_s),
    ]
