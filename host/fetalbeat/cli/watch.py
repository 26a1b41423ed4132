"""Follows a live session in the terminal. `live` and `demo` share it."""

import math
import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import click

from fetalbeat.cli.display import Display
from fetalbeat.cli.printing import NO_FETUS_ADVICE
from fetalbeat.errors import RecordError
from fetalbeat.live.session import LiveSession
from fetalbeat.live.update import LinkState, Update
from fetalbeat.stream import INPUT_RATE_HZ, SAMPLE_MISSING

_ADVICE_AFTER_S = 45
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all


class Seconds(click.FloatRange):
    """A positive duration. A plain range would let NaN through."""

    def __init__(self) -> None:
        super().__init__(min=0, min_open=True)

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        seconds = float(super().convert(value, param, ctx))
        if math.isnan(seconds):
            self.fail("nan is not a number of seconds.", param, ctx)
        return seconds


@dataclass
class _Totals:
    frames: int = 0
    lost: int = 0
    rates: Counter[float | None] = field(default_factory=Counter)

    def add(self, update: Update) -> None:
        self.frames += len(update.frames)
        self.lost += int((update.frames[:, 0] == SAMPLE_MISSING).sum())
        self.rates.update(reading.fetal_bpm for reading in update.output.readings)

    @property
    def found_fetus(self) -> bool:
        return any(self.rates)

    def __str__(self) -> str:
        text = f"Stopped after {self.frames / INPUT_RATE_HZ:.0f} s"
        if self.lost:
            text += f", of which {self.lost / INPUT_RATE_HZ:.3g} s were lost"
        if not (shown := [bpm for bpm in self.rates if bpm is not None]):
            return f"{text}. No fetal rate was shown."
        share = 1 - self.rates[None] / self.rates.total()
        span = f"from {min(shown):.0f} to {max(shown):.0f} bpm"
        return f"{text}. A fetal rate was shown {share:.0%} of the time, {span}."


@contextmanager
def stopping_on_signals(on_signal: Callable[[], None]) -> Iterator[None]:
    """Let Ctrl-C or a kill end the session between two updates, so that files end whole."""
    numbers = [number for number in signal.Signals if number.name in _STOP_SIGNALS]
    if threading.current_thread() is not threading.main_thread():
        numbers = []

    def stop(number: int, _frame: object) -> None:
        signal.signal(number, earlier[number])  # a second one does not wait
        on_signal()

    earlier = {int(number): signal.getsignal(number) for number in numbers}
    for number, handler in earlier.items():
        if handler is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def watch(
    session: LiveSession,
    title: str,
    duration_s: float = math.inf,
    sinks: Sequence[Callable[[Update], None]] = (),
) -> None:
    """Show a session until Ctrl-C or `duration_s` of signal, and pass its updates to `sinks`.

    A recording that fails leaves the rates running. Its error is raised again at the end.
    """
    failure, advised = None, False
    totals = _Totals()
    streamed_at = monotonic()
    shown_s = duration_s if math.isfinite(duration_s) else None
    with (
        stopping_on_signals(session.stop),
        Display(title, session.lead_names, duration_s=shown_s) as display,
    ):
        for update in session:
            for sink in sinks:
                try:
                    sink(update)
                except RecordError as error:
                    failure, display.warning = error, "RECORDING STOPPED"
                    display.note(f"Warning: {error} The rates go on.")
            overdue = totals.frames >= _ADVICE_AFTER_S * INPUT_RATE_HZ
            if overdue and not (advised or totals.found_fetus):
                advised = True
                display.note(NO_FETUS_ADVICE)
            display.withheld = bool(update.withheld)
            for note in update.notes:
                display.note(note)
            if totals.frames < duration_s * INPUT_RATE_HZ:
                totals.add(update)
            if update.link is LinkState.STREAMING:
                streamed_at, down_s = monotonic(), 0.0
            else:
                down_s = monotonic() - streamed_at
                display.clear(f"{update.link}, reconnecting")
            due = [reading for reading in update.output.readings if reading.t_s <= duration_s]
            display.show(due, update.electrodes)
            if totals.frames / INPUT_RATE_HZ + down_s >= duration_s:
                session.stop()
    click.echo(str(totals), err=True)
    if not (advised or totals.found_fetus):
        click.echo(NO_FETUS_ADVICE, err=True)
    if failure:
        raise failure
