"""Shows readings as they come: a panel in a terminal, and a line for each when piped."""

import sys
from collections import deque
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import Self

import click
from rich.console import Console, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from fetalbeat.safe_text import printable
from fetalbeat.stream import READINGS_PER_S, RateClass, Reading

_TREND_S = 40
_TREND_BPM = (100, 180)
_WIDTH = 72
_REDRAW_S = 0.1  # a fast replay brings readings far more often than eyes take them in


def _bpm(value: float | None) -> str:
    return "  ---" if value is None else f"{value:5.1f}"


def line(t_s: float, fetal_bpm: float | None, maternal_bpm: float | None, remark: str) -> str:
    return f"{t_s:8.2f} s  fetal {_bpm(fetal_bpm)} bpm  mother {_bpm(maternal_bpm)} bpm  {remark}"


def trend(rates: Iterable[float | None], levels: str) -> str:
    """A character for each rate on a fixed scale, and a space where there was none."""
    low, high = _TREND_BPM
    steps = (None if bpm is None else (bpm - low) * len(levels) // (high - low) for bpm in rates)
    return "".join(
        " " if step is None else levels[min(max(int(step), 0), len(levels) - 1)] for step in steps
    )


class Display:
    """`quiet` keeps stdout free: the panel goes to stderr, and only if that is a terminal.

    `lines` asks for a line for each reading, or for none. By default a pipe gets them.
    """

    def __init__(
        self,
        title: str,
        lead_names: Sequence[str],
        *,
        start_s: float = 0.0,
        duration_s: float | None = None,
        quiet: bool = False,
        lines: bool | None = None,
    ) -> None:
        self._title = printable(title)
        self._names = [printable(name) for name in lead_names]
        self._start_s = start_s
        self._duration_s = duration_s
        self._t_s = 0.0
        self._drawn_at = 0.0
        self._reading: Reading | None = None
        self._outage: str | None = None
        self._electrodes: Sequence[str] = ()
        self.withheld = False
        """Whether the rates are left out because the board's timing is in doubt."""
        self.warning: str | None = None
        """A few words that stay in the panel, and on every line."""
        self._rates: deque[float | None] = deque(maxlen=_TREND_S)
        console = Console(stderr=quiet)
        stream = sys.stderr if quiet else sys.stdout
        self._live = None
        if stream.isatty() and console.is_interactive and not lines:
            self._live = Live(console=console, auto_refresh=False, redirect_stdout=False)
        self._lines = not (self._live or quiet) if lines is None else lines

    def __enter__(self) -> Self:
        if self._live:
            self._live.update(self._panel(self._live.console))
            self._live.start(refresh=True)
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._redraw()
            self._live.stop()

    def note(self, text: str) -> None:
        if self._live and sys.stderr.isatty():
            self._live.console.print(Text(printable(text)))
        else:
            click.echo(printable(text), err=True)

    def show(self, readings: Sequence[Reading], electrodes: Sequence[str] | None = None) -> None:
        """Show new readings. `electrodes` may say more about the leads than they do."""
        for reading in readings:
            self._reading, self._t_s, self._outage = reading, reading.t_s, None
            self._electrodes = electrodes or reading.leads
            if round(reading.t_s * READINGS_PER_S) % READINGS_PER_S == 0:
                self._rates.append(reading.fetal_bpm)
            states = zip(self._names, self._electrodes, strict=True)
            faults = [f"{name} {state}" for name, state in states if state != "ok"]
            self._print(
                reading.fetal_bpm,
                reading.maternal_bpm,
                "; ".join([self._verdict(reading), *faults]),
            )
        if readings and monotonic() - self._drawn_at >= _REDRAW_S:
            self._redraw()

    def clear(self, reason: str) -> None:
        """Take the rates away, because the link is down."""
        if reason != self._outage:
            self._reading, self._outage, self._electrodes = None, reason, ()
            self._print(None, None, reason)
            self._redraw()

    def _verdict(self, reading: Reading) -> str:
        if reading.fetal_bpm is None:
            return "timing in doubt" if self.withheld else reading.status.value
        return f"{reading.rate_class}, quality {reading.quality}"

    def _print(self, fetal_bpm: float | None, maternal_bpm: float | None, remark: str) -> None:
        if self._lines:
            remark += f"; {self.warning}" if self.warning else ""
            click.echo(line(self._start_s + self._t_s, fetal_bpm, maternal_bpm, remark))

    def _redraw(self) -> None:
        if self._live:
            self._live.update(self._panel(self._live.console), refresh=True)
            self._drawn_at = monotonic()

    def _panel(self, console: Console) -> Panel:
        rows = Table.grid(padding=(0, 2))
        rows.add_column(style="dim", no_wrap=True)
        rows.add_row("Fetus", self._fetal_rate())
        maternal_bpm = self._reading.maternal_bpm if self._reading else None
        rows.add_row("Mother", Text(f"{_bpm(maternal_bpm)} bpm", "cyan"))
        levels = "_.-~^" if console.options.ascii_only else "▁▂▃▄▅▆▇█"
        scale = "{}-{} bpm".format(*_TREND_BPM)
        rows.add_row(
            f"Last {_TREND_S} s",
            Text.assemble(trend(self._rates, levels).rjust(_TREND_S), (f"  {scale}", "dim")),
        )
        rows.add_row("Electrodes", self._leads())
        rows.add_row("Time", self._time())
        if self.warning:
            rows.add_row("Warning", Text(self.warning, "bold red"))
        return Panel(
            rows,
            title=Text(self._title),
            subtitle=Text("not a medical device", "dim"),
            width=min(_WIDTH, console.width),
        )

    def _fetal_rate(self) -> Text:
        reading = self._reading
        if reading is None:
            return Text(f"{_bpm(None)} bpm  {self._outage or 'starting'}", "yellow")
        style = {RateClass.NORMAL: "green", RateClass.NONE: "yellow"}.get(reading.rate_class, "red")
        return Text.assemble(
            (f"{_bpm(reading.fetal_bpm)} bpm", "bold"), f"  {self._verdict(reading)}", style=style
        )

    def _leads(self) -> Text:
        """Two leads a line, each with its state."""
        cells = [
            Text(f"{name} {state}".ljust(18), "" if state == "ok" else "bold yellow")
            for name, state in zip(self._names, self._electrodes, strict=False)
        ]
        lines = [Text(" ").join(cells[at : at + 2]) for at in range(0, len(cells), 2)]
        return Text("\n").join(lines) if lines else Text("-")

    def _time(self) -> RenderableType:
        minutes, seconds = divmod(int(self._start_s + self._t_s), 60)
        clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if self._duration_s is None:
            return Text(f"{clock}  Ctrl-C stops")
        row = Table.grid(padding=(0, 2))
        share = min(self._t_s / self._duration_s, 1)
        row.add_row(clock, ProgressBar(1, share, width=_TREND_S - 9), f"{share:.0%}")
        return row
