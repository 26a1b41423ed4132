"""Draws the heart rates on strips of cardiotocograph paper."""

from collections.abc import Iterator
from math import ceil, inf
from typing import TypeVar

import numpy as np

from fetalbeat.ctg.grid import NORMAL_BPM, Grid
from fetalbeat.ctg.rate_trace import Series, coincidence, runs
from fetalbeat.ctg.words import duration
from fetalbeat.plots.palette import BAND, BOLD_LINE, FAINT_INK, FETAL, FINE_LINE, INK, MATERNAL
from fetalbeat.report.chart import Chart
from fetalbeat.report.sheet import Sheet
from fetalbeat.stream import READINGS_PER_S

WIDTH_CM = 24  # whole minutes at either speed, on either paper
FETAL_PT, MATERNAL_PT = 0.8, 0.5
_LETTER_CM = 0.28

Values = TypeVar("Values", float, Series)


class Strips:
    """A chart, cut into strips that each start on a whole minute."""

    def __init__(self, chart: Chart, grid: Grid) -> None:
        self.grid = grid
        self.strip_s = WIDTH_CM * 60 // grid.cm_per_minute
        self.first_s = int(chart.start_s // 60) * 60
        self.count = max(1, ceil((chart.end_s - self.first_s) / self.strip_s))
        self.marks = sorted(chart.marks)
        self.times_s = np.array([reading.t_s for reading in chart.readings], dtype=float)
        self.fetal_bpm = np.array([reading.fetal_bpm for reading in chart.readings], dtype=float)
        self.maternal_bpm = np.array(
            [reading.maternal_bpm for reading in chart.readings], dtype=float
        )
        self.spans = sorted(self._spans(chart))

    def draw(self, sheet: Sheet, number: int, left: float, top: float) -> None:
        """Draw one strip, counted from 0. It needs 0.5 cm of room above and below."""
        strip = _Strip(sheet, self.grid, self.first_s + number * self.strip_s, left, top)
        start_s, stop_s = strip.start_s, strip.start_s + self.strip_s
        strip.rule(self.strip_s)
        shown = slice(
            np.searchsorted(self.times_s, start_s), np.searchsorted(self.times_s, stop_s, "right")
        )
        strip.trace(self.times_s[shown], self.maternal_bpm[shown], MATERNAL, MATERNAL_PT)
        strip.trace(self.times_s[shown], self.fetal_bpm[shown], FETAL, FETAL_PT)
        for from_s, to_s, letter in self.spans:
            if from_s < stop_s and to_s > start_s:
                strip.span(max(from_s, start_s), min(to_s, stop_s), letter)
        for t_s, text in self.marks:
            if start_s <= t_s < stop_s or (number == self.count - 1 and stop_s <= t_s):
                strip.mark(min(t_s, stop_s), text)

    def _spans(self, chart: Chart) -> Iterator[tuple[float, float, str]]:
        summary = chart.summary
        for letter, episodes in (("A", summary.accelerations), ("D", summary.decelerations)):
            for episode in episodes or ():
                yield episode.start_s, episode.start_s + episode.duration_s, letter
        for start, stop in runs(coincidence(chart.readings)):
            yield self.times_s[start] - 1 / READINGS_PER_S, self.times_s[stop - 1], "?"


class _Strip:
    def __init__(self, sheet: Sheet, grid: Grid, start_s: int, left: float, top: float) -> None:
        self.sheet, self.grid, self.start_s = sheet, grid, start_s
        self.left, self.right = left, left + WIDTH_CM
        self.top, self.bottom = top, top + grid.height_cm
        self._letter_x = {True: -inf, False: -inf}
        self._words_x = -inf

    def x(self, t_s: Values) -> Values:
        return self.left + (t_s - self.start_s) / 60 * self.grid.cm_per_minute

    def y(self, bpm: Values) -> Values:
        return self.top + (self.grid.high_bpm - bpm) / self.grid.bpm_per_cm

    def rule(self, strip_s: int) -> None:
        sheet, grid = self.sheet, self.grid
        box = (self.left, self.top, self.right, self.bottom)

        def times(step_s: int) -> Series:
            return np.arange(self.start_s, self.start_s + strip_s + 1, step_s, dtype=float)

        rates = np.arange(grid.low_bpm, grid.high_bpm + 1, grid.line_every_bpm, dtype=float)
        labelled = rates[rates % grid.label_every_bpm == 0]
        low, high = NORMAL_BPM
        sheet.fill(self.left, self.y(high), self.right, self.y(low), BAND)
        sheet.grid(box, self.x(times(grid.line_every_s)), self.y(rates), FINE_LINE, 0.3)
        bold_rates = self.y(np.union1d(labelled, rates[[0, -1]]))
        sheet.grid(box, self.x(times(grid.bold_every_s)), bold_rates, BOLD_LINE, 0.45)
        for bpm in labelled:
            sheet.text(
                self.left - 0.15, self.y(bpm) + 0.09, f"{bpm:g}", 7, FAINT_INK, align="right"
            )
            sheet.text(self.right + 0.15, self.y(bpm) + 0.09, f"{bpm:g}", 7, FAINT_INK)
        sheet.text(self.left - 0.15, self.top - 0.25, "bpm", 7, FAINT_INK, align="right")
        for t_s in times(60 * ceil(2 / grid.cm_per_minute)):  # at least 2 cm apart
            label = duration(t_s) if t_s else "0"
            sheet.text(self.x(t_s), self.bottom + 0.4, label, 7, FAINT_INK, align="center")

    def trace(self, times_s: Series, bpm: Series, colour: str, width_pt: float) -> None:
        """Gaps stay empty. A rate beyond the paper shows as arrowheads along that edge."""
        x, y = self.x(times_s), self.y(bpm)
        on_paper = np.where((y >= self.top) & (y <= self.bottom), y, np.nan)
        self.sheet.line(x, on_paper, colour, width_pt)
        missing = np.pad(np.isnan(on_paper), 1, constant_values=True)
        alone = missing[:-2] & ~missing[1:-1] & missing[2:]
        self.sheet.symbols(x[alone], y[alone], "o", colour, 1.5 * width_pt)
        for beyond, edge, shape in (
            (y < self.top, self.top, "^"),
            (y > self.bottom, self.bottom, "v"),
        ):
            self.sheet.symbols(np.unique(x[beyond].round(1)), edge, shape, colour, 3)

    def span(self, from_s: float, to_s: float, letter: str) -> None:
        """Put a lettered bar above the paper, or for coincidence along its lower edge."""
        left, right = self.x(from_s), self.x(to_s)
        above = letter != "?"
        y, middle = self.top if above else self.bottom, (left + right) / 2
        self.sheet.fill(left, y - 0.16, right, y - 0.09, INK)
        if middle - self._letter_x[above] >= _LETTER_CM:
            self.sheet.text(middle, y - 0.23, letter, 7, bold=True, align="center")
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
