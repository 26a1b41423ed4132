"""Draws the heart rates, and uterine activity under them, on strips of cardiotocograph paper."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import cycle
from math import ceil, inf
from typing import TypeVar

import numpy as np

from fetalbeat.ctg.grid import NORMAL_BPM, Grid
from fetalbeat.ctg.rate_trace import TRACE_HZ, Series, duration, runs
from fetalbeat.plots.palette import (
    BACKGROUND,
    BAND,
    BOLD_LINE,
    FAINT_INK,
    FETAL,
    FINE_LINE,
    INK,
    MATERNAL,
    OTHER_FETUSES,
    UTERINE,
)
from fetalbeat.report.chart import Chart
from fetalbeat.report.sheet import Sheet

WIDTH_CM = 24  # whole minutes at either speed, on either paper
LOWER_CM = 2.0
FETAL_PT, MATERNAL_PT, BASELINE_PT, UNSETTLED_PT, UTERINE_PT = 0.8, 0.5, 0.5, 1.1, 0.8
PREMATURE_SHAPE, PAUSE_SHAPE = "d", "s"
_LETTER_CM = 0.28
_BETWEEN_CM = 0.55

Values = TypeVar("Values", float, Series)


class Strips:
    """A chart, cut into strips that each start on a whole minute."""

    def __init__(self, chart: Chart, grid: Grid) -> None:
        self.chart, self.grid = chart, grid
        self.strip_s = WIDTH_CM * 60 // grid.cm_per_minute
        self.first_s = int(chart.start_s // 60) * 60
        self.count = max(1, ceil((chart.end_s - self.first_s) / self.strip_s))
        self.height_cm = grid.height_cm + _BETWEEN_CM + LOWER_CM * chart.has_lower_strip
        self.marks = sorted(chart.marks)
        self.times_s = chart.start_s + np.arange(1, len(chart.tracing.bpm) + 1) / TRACE_HZ
        self.spans = sorted(self._spans())
        rhythm = chart.tracing.rhythm
        self.irregular_s = rhythm.irregular_spans_s if rhythm else []

    def extent_s(self, number: int) -> tuple[int, int]:
        start_s = self.first_s + number * self.strip_s
        return start_s, start_s + self.strip_s

    def draw(self, sheet: Sheet, number: int, left: float, top: float) -> None:
        """Draw one strip, counted from 0. It needs 0.5 cm of room above."""
        start_s, stop_s = self.extent_s(number)
        strip = _Strip(sheet, self.grid, start_s, stop_s, left, top)
        shown = slice(
            np.searchsorted(self.times_s, start_s), np.searchsorted(self.times_s, stop_s, "right")
        )
        strip.rule(self.chart.started_at)
        self._draw_rates(strip, shown)
        if self.chart.has_lower_strip:
            self._draw_uterus(strip, shown)
        for t_s, text in self.marks:
            if start_s <= t_s < stop_s or (number == self.count - 1 and stop_s <= t_s):
                strip.mark(min(t_s, stop_s), text)

    def _draw_rates(self, strip: "_Strip", shown: slice) -> None:
        tracing, summary, times_s = self.chart.tracing, self.chart.summary, self.times_s[shown]
        if self.chart.uterus_only:
            strip.remark("This record holds no fetal rate.")
        if summary.decelerations is not None:
            level = np.where(np.isnan(tracing.bpm[shown]), np.nan, tracing.baseline.bpm[shown])
            unsettled = tracing.baseline.unsettled[shown]
            strip.baseline(times_s, np.where(unsettled, np.nan, level), settled=True)
            strip.baseline(times_s, np.where(unsettled, level, np.nan), settled=False)
        strip.trace(times_s, tracing.maternal_bpm[shown], MATERNAL, MATERNAL_PT)
        for other, colour in zip(self.chart.others, cycle(OTHER_FETUSES)):
            strip.trace(times_s, other.shown_bpm[shown], colour, FETAL_PT)
        strip.trace(times_s, tracing.shown_bpm[shown], FETAL, FETAL_PT)
        for from_s, to_s, letters in self.spans:
            strip.span(from_s, to_s, letters)
        strip.irregular(self.irregular_s)
        strip.beats(summary.premature_beats_s or [], PREMATURE_SHAPE, 0.2)
        strip.beats(summary.pauses_s or [], PAUSE_SHAPE, 0.4)

    def _draw_uterus(self, strip: "_Strip", shown: slice) -> None:
        chart, times_s = self.chart, self.times_s[shown]
        strip.rule_lower()
        if chart.tocogram is not None:
            strip.activity(times_s, chart.tocogram[shown], BACKGROUND, MATERNAL_PT)
        strip.activity(times_s, chart.tracing.activity[shown], UTERINE, UTERINE_PT)
        for each in chart.summary.contractions or ():
            strip.contraction(each.start_s, each.start_s + each.duration_s, each.peak_s)

    def _spans(self) -> Iterator[tuple[float, float, str]]:
        summary, coincident = self.chart.summary, self.chart.tracing.coincident
        for rise in summary.accelerations or ():
            yield rise.start_s, rise.start_s + rise.duration_s, "A"
        for fall in summary.decelerations or ():
            yield fall.start_s, fall.start_s + fall.duration_s, "D" + (fall.timing or "")[:1]
        for start, stop in runs(coincident) if coincident is not None else ():
            yield self.times_s[start] - 1 / TRACE_HZ, self.times_s[stop - 1], "?"


class _Strip:
    def __init__(
        self, sheet: Sheet, grid: Grid, start_s: int, stop_s: int, left: float, top: float
    ) -> None:
        self.sheet, self.grid, self.start_s, self.stop_s = sheet, grid, start_s, stop_s
        self.left, self.right = left, left + WIDTH_CM
        self.top, self.bottom = top, top + grid.height_cm
        self.lower_top = self.bottom + _BETWEEN_CM
        self._letter_x = {True: -inf, False: -inf}
        self._words_x = -inf

    def x(self, t_s: Values) -> Values:
        return self.left + (t_s - self.start_s) / 60 * self.grid.cm_per_minute

    def y(self, bpm: Values) -> Values:
        return self.top + (self.grid.high_bpm - bpm) / self.grid.bpm_per_cm

    def lower_y(self, activity: Values) -> Values:
        return self.lower_top + LOWER_CM * (1 - activity / 100)

    def rule(self, started_at: datetime | None) -> None:
        sheet, grid = self.sheet, self.grid
        box = (self.left, self.top, self.right, self.bottom)

        rates = np.arange(grid.low_bpm, grid.high_bpm + 1, grid.line_every_bpm, dtype=float)
        labelled = rates[rates % grid.label_every_bpm == 0]
        low, high = NORMAL_BPM
        sheet.fill(self.left, self.y(high), self.right, self.y(low), BAND)
        sheet.grid(box, self.x(self._times(grid.line_every_s)), self.y(rates), FINE_LINE, 0.3)
        bold_rates = self.y(np.union1d(labelled, rates[[0, -1]]))
        sheet.grid(box, self.x(self._times(grid.bold_every_s)), bold_rates, BOLD_LINE, 0.45)
        for bpm in labelled:
            sheet.text(
                self.left - 0.15, self.y(bpm) + 0.09, f"{bpm:g}", 7, FAINT_INK, align="right"
            )
            sheet.text(self.right + 0.15, self.y(bpm) + 0.09, f"{bpm:g}", 7, FAINT_INK)
        sheet.text(self.left - 0.15, self.top - 0.25, "bpm", 7, FAINT_INK, align="right")
        for t_s in self._times(60 * ceil(2 / grid.cm_per_minute)):  # at least 2 cm apart
            label = duration(t_s) if t_s else "0"
            if started_at and (t_s - self.start_s) % (self.stop_s - self.start_s) == 0:
                label += f" ({started_at + timedelta(seconds=t_s):%H:%M})"
            sheet.text(self.x(t_s), self.bottom + 0.37, label, 7, FAINT_INK, align="center")

    def rule_lower(self) -> None:
        sheet, grid, y = self.sheet, self.grid, self.lower_y
        box = (self.left, y(100.0), self.right, y(0.0))
        fine, bold = (self.x(self._times(s)) for s in (grid.line_every_s, grid.bold_every_s))
        sheet.grid(box, fine, y(np.array([25.0, 75])), FINE_LINE, 0.3)
        sheet.grid(box, bold, y(np.array([0.0, 50, 100])), BOLD_LINE, 0.45)
        for value in (0.0, 50.0, 100.0):
            sheet.text(self.left - 0.15, y(value) + 0.09, f"{value:g}", 7, FAINT_INK, align="right")
            sheet.text(self.right + 0.15, y(value) + 0.09, f"{value:g}", 7, FAINT_INK)

    def remark(self, text: str) -> None:
        self.sheet.text(self.left + WIDTH_CM / 2, self.top + 1.35, text, 11, align="center")

    def baseline(self, times_s: Series, bpm: Series, *, settled: bool) -> None:
        y = self._on_paper(self.y(bpm))
        width_pt = BASELINE_PT if settled else UNSETTLED_PT
        self.sheet.line(self.x(times_s), y, INK, width_pt, dotted=not settled)

    def activity(self, times_s: Series, values: Series, colour: str, width_pt: float) -> None:
        self.sheet.line(self.x(times_s), self.lower_y(values.clip(0, 100)), colour, width_pt)

    def contraction(self, from_s: float, to_s: float, peak_s: float) -> None:
        if ends := self._ends(from_s, to_s):
            y = self.lower_y(0.0)
            self.sheet.fill(ends[0], y + 0.05, ends[1], y + 0.12, UTERINE)
            if self.start_s <= peak_s <= self.stop_s:
                self.sheet.symbols(self.x(peak_s), y, "^", UTERINE, 4)

    def beats(self, times_s: list[float], shape: str, below_top_cm: float) -> None:
        """Mark beats out of time. Those that would print on one spot get one mark."""
        x = self.x(np.array(times_s, float))
        x = np.unique(x[(x >= self.left) & (x <= self.right)].round(2))
        self.sheet.symbols(x, self.top + below_top_cm, shape, INK, 2.6)

    def irregular(self, spans_s: list[tuple[float, float]]) -> None:
        y, free_x = self.top + 0.58, -inf
        for left, right in filter(None, (self._ends(*span) for span in spans_s)):
            self.sheet.fill(left, y, right, y + 0.05, FAINT_INK)
            if left >= free_x:
                x = min(left, self.right - 1.1)
                free_x = x + 0.2 + self.sheet.text(x, y + 0.32, "irregular", 7)

    def trace(self, times_s: Series, bpm: Series, colour: str, width_pt: float) -> None:
        """Gaps stay empty. A rate beyond the paper shows as arrowheads and figures on its edge."""
        x, y = self.x(times_s), self.y(bpm)
        on_paper = self._on_paper(y)
        self.sheet.line(x, on_paper, colour, width_pt)
        missing = np.pad(np.isnan(on_paper), 1, constant_values=True)
        alone = missing[:-2] & ~missing[1:-1] & missing[2:]
        self.sheet.symbols(x[alone], y[alone], "o", colour, 1.5 * width_pt)
        for beyond, edge, shape, figures_y in (
            (y < self.top, self.top, "^", self.top + 1.25),
            (y > self.bottom, self.bottom, "v", self.bottom - 0.6),
        ):
            self.sheet.symbols(np.unique(x[beyond].round(1)), edge, shape, colour, 3)
            centimetre = (x - self.left).astype(int)
            for each in np.unique(centimetre[beyond]):
                here = beyond & (centimetre == each)
                if np.ptp(x[here]) >= _LETTER_CM:
                    text = f"{np.median(bpm[here]):.0f}"
                    self.sheet.text(x[here].mean(), figures_y, text, 7, colour, align="center")

    def span(self, from_s: float, to_s: float, letters: str) -> None:
        """Put a lettered bar above the paper, or for coincidence along its lower edge."""
        if not (ends := self._ends(from_s, to_s)):
            return
        left, right = ends
        above = letters != "?"
        y, middle = self.top if above else self.bottom, (left + right) / 2
        self.sheet.fill(left, y - 0.16, right, y - 0.09, INK)
        if middle - self._letter_x[above] >= _LETTER_CM * len(letters):
            self.sheet.text(middle, y - 0.23, letters, 7, bold=True, align="center")
            self._letter_x[above] = middle

    def mark(self, t_s: float, text: str) -> None:
        x = self.x(t_s)
        self.sheet.line([x, x], [self.top, self.bottom], FAINT_INK, 0.5)
        self.sheet.symbols(x, self.top, "D", INK, 4)
        self._words_x = max(x - 0.1, self.left + _LETTER_CM, self._words_x + _LETTER_CM)
        if self._words_x > x + 4 * _LETTER_CM:  # too far along to tell whose words they are
            self._words_x -= _LETTER_CM
            return
        room_cm = self.grid.height_cm - 0.4
        self.sheet.text(
            self._words_x,
            self.top + 0.2,
            text or "event",
            7,
            align="right",
            width_cm=room_cm,
            upward=True,
        )

    def _times(self, step_s: int) -> Series:
        return np.arange(self.start_s, self.stop_s + 1, step_s, dtype=float)

    def _on_paper(self, y: Series) -> Series:
        return np.where((y >= self.top) & (y <= self.bottom), y, np.nan)

    def _ends(self, from_s: float, to_s: float) -> tuple[float, float] | None:
        """Return where the part of a span that is on this strip lies, if any is."""
        if from_s >= self.stop_s or to_s <= self.start_s:
            return None
        return self.x(max(from_s, self.start_s)), self.x(min(to_s, self.stop_s))
