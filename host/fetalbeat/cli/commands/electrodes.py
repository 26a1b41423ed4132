import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict
from time import monotonic
from typing import Any

import click
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from fetalbeat.analysis.analyze import analyze_feed
from fetalbeat.analysis.electrodes import lead_qualities
from fetalbeat.cli.board_options import board_choices, board_options
from fetalbeat.cli.options import Reader, json_option, record_options
from fetalbeat.cli.printing import note, number, print_choice, print_json, progress
from fetalbeat.cli.watch import stopping_on_signals
from fetalbeat.ecg.lead_advice import BARS, LeadQuality, best_advice
from fetalbeat.errors import DeviceError
from fetalbeat.feed.frames import Feed
from fetalbeat.live.meter import Meter
from fetalbeat.live.opening import open_board
from fetalbeat.live.session import LiveSession
from fetalbeat.live.update import LinkState
from fetalbeat.safe_text import printable
from fetalbeat.stream import INPUT_RATE_HZ

_ONCE_S = 20  # time for a fetus to be found
_BAR_CELLS = 5
_NO_UNIT = "Leads with no unit are scaled to fit, so their sizes are not true microvolts."


@click.command("electrodes")
@click.argument("record", required=False)
@board_options
@record_options
@json_option
def command(record: str | None, read: Reader, as_json: bool, **_board: Any) -> None:
    """Measure each lead of a board, or of a RECORD, and say which electrode to press or move.

    On a board the bars follow the electrodes until Ctrl-C or --duration. With --json or in a pipe
    it measures once, after 20 s or --duration. Never attach electrodes to a person while any path
    leads from the board to the mains.
    """
    choices = board_choices(record, also_for_a_board="duration_s")
    console = Console(width=None if sys.stdout.isatty() else 200)
    if record is not None:
        feed = Feed(read(record))
        print_choice(feed.record)
        settings = feed.settings()
        with progress(feed.record.name, feed.length) as advance:
            result = analyze_feed(feed, settings, lambda _, done: advance(done))
        leads = lead_qualities(result)
    else:
        duration_s = click.get_current_context().params["duration_s"]
        if duration_s is not None and not duration_s >= 2:
            raise click.UsageError("--duration must be 2 s or more.")
        with open_board(**choices) as session:
            note(f"{session.front_end} on {session.port}: {session.scale}")
            if console.is_interactive and not as_json:
                with Live(console=console, auto_refresh=False, transient=True) as live:
                    leads = _follow(
                        session,
                        duration_s or math.inf,
                        lambda now: live.update(_panel(now, console), refresh=True),
                    )
            else:
                leads = _follow(session, duration_s or _ONCE_S, None)
    if as_json:
        notes = [_NO_UNIT] * any(lead.unit != "µV" for lead in leads)
        print_json({"leads": [*map(asdict, leads)], "advice": best_advice(leads), "notes": notes})
    else:
        console.print(_panel(leads, console))


def _follow(
    session: LiveSession, duration_s: float, show: Callable[[Sequence[LeadQuality]], None] | None
) -> list[LeadQuality]:
    unit = "µV" if session.calibrated else "a.u."
    meter = Meter(session.lead_names, session.settings.abdominal, unit)
    heard_at, stopped = monotonic(), list[bool]()
    with stopping_on_signals(lambda: stopped.append(True)):
        for update in session:
            meter.add(update)
            for text in update.notes:
                note(text)
            if show and meter.measure():
                show(meter.leads)
            if update.link is LinkState.STREAMING:
                heard_at = monotonic()
            signal_s = (update.start + len(update.frames)) / INPUT_RATE_HZ
            if stopped or signal_s + monotonic() - heard_at >= duration_s:
                break
    meter.measure()
    if not meter.leads:
        raise DeviceError("under 2 s of signal came, which is too little to measure. Wait longer.")
    return meter.leads


def _panel(leads: Sequence[LeadQuality], console: Console) -> Group:
    if not leads:
        return Group("Measuring...")
    full, empty = "#." if console.options.ascii_only else "█·"
    table = Table("Lead", box=None, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in (*(heading for heading, _ in BARS.values()), "Verdict"):
        table.add_column(heading, no_wrap=True)
    for lead in leads:
        cells = []
        for key, (_, most) in BARS.items():
            value = getattr(lead, key)
            filled = min(math.ceil((value or 0) / most * _BAR_CELLS - 0.1), _BAR_CELLS)
            amount = number(value, 0 if (value or 0) >= 100 else 1).ljust(4)
            colour = {"maternal_uv": "magenta", "fetal_uv": "green"}.get(key, "yellow")
            bar = (full * filled, colour), (empty * (_BAR_CELLS - filled), "dim")
            cells.append(Text.assemble(*bar, f" {amount} "))
        verdict = Text(lead.verdict, "green" if lead.verdict == "good" else "bold yellow")
        table.add_row(Text(printable(lead.name)), *cells, verdict)
    unitless = [lead.name for lead in leads if lead.unit != "µV"]
    named = "any lead" if len(unitless) == len(leads) else ", ".join(unitless)
    key = "Hum and noise in uV rms, QRS in uV peak to peak, clipping in percent."
    key += f"\nNo unit is known for {named}. {_NO_UNIT}" if unitless else ""
    return Group(table, Text(printable(key), "dim"), Text(printable(best_advice(leads)), "bold"))
