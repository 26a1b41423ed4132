"""`--plot [FILE]`, which several commands share."""

from collections.abc import Callable
from pathlib import Path

import click

from fetalbeat.cli.options import Command
from fetalbeat.cli.printing import note
from fetalbeat.errors import SettingsError
from fetalbeat.plots.figures import Figure, check_picture

UNNAMED = Path()
"""What a bare `--plot` gives."""


def plot_option(what: str, kind: str) -> Callable[[Command], Command]:
    return click.option(
        "--plot",
        is_flag=False,
        flag_value=str(UNNAMED),
        callback=_picture,
        metavar="[FILE]",
        help=f"Draw {what} into a PNG, SVG or PDF file.  [default: NAME.{kind}.png]",
    )


def save_plot(figure: Figure, plot: Path, default: Path) -> None:
    path = default if plot == UNNAMED else plot
    figure.save(path)
    note(f"Wrote {path}")


def _picture(_context: click.Context, _option: click.Parameter, text: str | None) -> Path | None:
    if text is None:
        return None
    if (path := Path(text)) != UNNAMED:
        try:
            check_picture(path)
        except SettingsError as error:
            raise SettingsError(f"{error} If that is the record, put --plot after it.") from None
    return path
