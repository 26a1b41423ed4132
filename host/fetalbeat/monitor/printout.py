"""Draws a live session's report in a process of its own.

In a thread, seconds of drawing would keep the interpreter from the board, which cannot wait.
"""

import multiprocessing
import signal
from collections.abc import Iterable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from dataclasses import replace

from fetalbeat.errors import FetalbeatError
from fetalbeat.report.chart import Chart
from fetalbeat.report.render import render_report
from fetalbeat.stream import Reading


def render_aside(chart: Chart, readings: Iterable[Reading], paper: str, grid: str) -> bytes:
    """Return the PDF of `chart` with `readings`, which only the other process unpacks."""
    context = multiprocessing.get_context("spawn")
    end_quietly = (signal.SIGINT, signal.SIG_DFL)
    try:
        with ProcessPoolExecutor(1, context, signal.signal, end_quietly) as pool:
            return pool.submit(_render, chart, readings, paper, grid).result()
    except BrokenProcessPool as error:
        raise FetalbeatError("The report was stopped before it was done. Ask again.") from error


def _render(chart: Chart, readings: Iterable[Reading], paper: str, grid: str) -> bytes:
    return render_report(replace(chart, readings=list(readings)), paper=paper, grid=grid)
