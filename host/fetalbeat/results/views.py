"""A result for people: as a few lines of text, as a table and as a picture."""

from collections import Counter
from typing import Any

import numpy as np

from fetalbeat.ctg.rate_trace import TRACE_HZ
from fetalbeat.ctg.uterine_trace import trace_of_readings
from fetalbeat.plots import palette
from fetalbeat.plots.figures import BEAT_COLOURS, Curve, Figure, Panel
from fetalbeat.results.data import ResultData
from fetalbeat.stream import Canceller, Reading, Status
from fetalbeat.version import __version__

_READING_COLUMNS = ("t_s", "fetal_bpm", "maternal_bpm", "status", "quality", "rate_class")
_USUAL_RANGE_BPM = (50, 210)


def summary_lines(result: ResultData) -> list[str]:
    lines = [
        f"{label} {f'{bpm:.1f} bpm, from {len(beats)} beats' if bpm else 'none found'}"
        for label, bpm, beats in (
            ("Fetal rate:   ", result.fetal_bpm, result.fetal_beats_s),
            ("Maternal rate:", result.maternal_bpm, result.maternal_beats_s),
        )
    ]
    counts = Counter(reading.status for reading in result.readings)
    shares = {status: f"{count / counts.total():.0%}" for status, count in counts.most_common()}
    shown = shares.pop(Status.OK, "0%")
    reasons = ", ".join(f"{status} {share}" for status, share in shares.items())
    return [
        *lines,
        f"A fetal rate was shown {shown} of the time{f' ({reasons})' if reasons else ''}.",
        f"Engine: {engine_words(result)}",
    ]


def engine_words(result: ResultData) -> str:
    if result.beats_from:
        return f"none; the fetal beats are those of {result.beats_from}"
    return "hindsight" if result.hindsight else "live, as on a board"


def settings_line(result: ResultData) -> str:
    """Return how a result was made, in the few words that a file's header holds."""
    settings = result.settings
    rule = f" {settings.rule}" * (settings.canceller is Canceller.REFERENCE)
    return (
        f"fetalbeat {__version__}, {result.engine}, {settings.canceller}{rule}, {settings.detector}"
    )


def reading_headings(result: ResultData) -> list[str]:
    return [*_READING_COLUMNS, *result.leads, "uterine_activity"]


def reading_row(reading: Reading) -> tuple[object, ...]:
    cells = (getattr(reading, column) for column in _READING_COLUMNS)
    return (*cells, *reading.leads, reading.uterine_activity)


def readings_frame(result: ResultData) -> Any:
    import pandas

    rows = [
        [str(cell) if isinstance(cell, str) else np.nan if cell is None else cell for cell in row]
        for row in map(reading_row, result.readings)
    ]
    return pandas.DataFrame(rows, columns=reading_headings(result))


def rates_panel(result: ResultData, title: str) -> Panel:
    t_s = [reading.t_s for reading in result.readings]
    rates = {
        heart: np.array([getattr(reading, f"{heart}_bpm") for reading in result.readings], float)
        for heart in ("fetal", "maternal")
    }
    curves = [
        Curve(heart, t_s, bpm, {"color": BEAT_COLOURS[heart], "linewidth": 1.3})
        for heart, bpm in rates.items()
    ]
    shown = np.concatenate(list(rates.values()))
    low, high = _USUAL_RANGE_BPM
    y_range = float(np.nanmin([low, *shown - 10])), float(np.nanmax([high, *shown + 10]))
    x_range = result.start_s, result.start_s + result.duration_s
    return Panel(title, "bpm", curves, x_range=x_range, y_range=y_range)


def rates_figure(result: ResultData) -> Figure:
    panels = [rates_panel(result, "Heart rates; a gap is a time without one")]
    activity = trace_of_readings(result.readings).activity
    if not np.isnan(activity).all():
        t_s = result.start_s + np.arange(len(activity)) / TRACE_HZ
        curve = Curve(None, t_s, activity, {"color": palette.UTERINE, "linewidth": 1.3})
        ranges: dict[str, Any] = {"x_range": panels[0].x_range, "y_range": (0, 102)}
        panels.append(Panel("Uterine activity", "relative", [curve], **ranges))
    return Figure(result.record, panels)
