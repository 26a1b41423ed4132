"""The `fetalbeat` command. A subcommand's module is imported only when it runs."""

import difflib
import importlib
import os
from typing import Any

import click

from fetalbeat.errors import FetalbeatError, keeping_flags
from fetalbeat.safe_text import printable_lines
from fetalbeat.version import __version__

# Each name is a module in `commands` that defines `command`.
COMMANDS = {
    "demo": "Show live rates from a simulated pregnancy.",
    "analyze": "Find the fetal and maternal beats in recordings.",
    "extract": "Extract the fetal ECG, its mean beat and its intervals.",
    "replay": "Stream a recording through a board.",
    "info": "Show how a recording is read.",
    "score": "Compare the beats found with reference annotations.",
    "fetch": "Download public recordings.",
    "ports": "List the boards that are plugged in.",
    "flash": "Build the firmware and upload it to a board.",
    "arduino": "Write a library for Arduino boards.",
    "electrodes": "Measure each lead, and say which electrode to press or move.",
    "vectors": "Write a recording as C arrays, to check a port.",
    "live": "Show rates from a board's electrodes.",
    "monitor": "Show a board or a recording in the browser.",
    "review": "Check and correct a recording's fetal beats in the browser.",
    "report": "Print a cardiotocogram as a PDF.",
    "cancel": "Run one classic adaptive canceller.",
    "compare": "Compare the cancellers on one recording.",
    "study": "Repeat a published study of the classic methods.",
    "simulate": "Write a simulated recording with its true beats.",
    "bench": "Measure what the firmware costs.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        # Before numpy loads: our matrices are small, and a batch already fills every core.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        command: click.Command = importlib.import_module(f"{__name__}.commands.{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            for close in difflib.get_close_matches(args[0], COMMANDS, n=1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {close!r}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with keeping_flags():
                return super().invoke(ctx)
        except FetalbeatError as error:
            raise click.ClickException(printable_lines(error)) from error
        except BrokenPipeError:
            raise  # click ends quietly, as a reader such as `head` expects
        except OSError as error:
            cause = f"{error.filename or 'cannot go on'}: {error.strerror or error}."
            raise click.ClickException(printable_lines(cause)) from error
        except MemoryError as error:
            raise click.ClickException(
                "out of memory. Take a part of the record with --start and --duration."
            ) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fetalbeat")
def main() -> None:
    """Find a fetus's heartbeat in the ECG on the mother's abdomen. Not a medical device."""
