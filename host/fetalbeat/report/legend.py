"""Draws the key to a page's lines and marks, in two rows."""

from itertools import cycle

from fetalbeat.ctg.grid import NORMAL_BPM
from fetalbeat.plots.palette import (
    BACKGROUND,
    BAND,
    FAINT_INK,
    FETAL,
    INK,
    MATERNAL,
    OTHER_FETUSES,
    UTERINE,
)
from fetalbeat.report import ecg_sample, strips
from fetalbeat.report.chart import Chart
from fetalbeat.report.sheet import Sheet


class _Row:
    def __init__(self, sheet: Sheet, x: float, y: float) -> None:
        self.sheet, self.x, self.y, self.middle = sheet, x, y, y - 0.085

    def line(self, colour: str, width_pt: float, dotted: bool = False) -> "_Row":
        self.sheet.line([self.x, self.x + 0.5], [self.middle] * 2, colour, width_pt, dotted=dotted)
        self.x += 0.6
        return self

    def symbol(self, shape: str, colour: str) -> "_Row":
        self.sheet.symbols(self.x + 0.08, self.middle, shape, colour, 3.5)
        self.x += 0.25
        return self

    def sign(self, letters: str) -> "_Row":
        self.x += 0.1 + self.sheet.text(self.x, self.y, letters, 7, bold=True)
        return self

    def means(self, text: str, colour: str = INK) -> None:
        self.x += 0.45 + self.sheet.text(self.x, self.y, text, 7, colour)


def draw_legend(sheet: Sheet, left: float, y: float, chart: Chart) -> None:
    lines, marks = _Row(sheet, left, y), _Row(sheet, left, y + 0.35)
    lines.line(FETAL, strips.FETAL_PT).symbol(ecg_sample.FETAL_SHAPE, FETAL)
    lines.means("Fetus 1" if chart.others else "Fetus")
    for number, colour in zip(range(len(chart.others)), cycle(OTHER_FETUSES)):
        lines.line(colour, strips.FETAL_PT).means(f"Fetus {number + 2}")
    lines.line(MATERNAL, strips.MATERNAL_PT).symbol(ecg_sample.MATERNAL_SHAPE, MATERNAL)
    lines.means("Mother")
    lines.line(INK, strips.BASELINE_PT).means("baseline")
    lines.line(INK, strips.UNSETTLED_PT, dotted=True).means("unsettled")
    lines.line(BAND, 7).means("{}-{} bpm".format(*NORMAL_BPM))
    marks.sign("A").means("acceleration")
    marks.sign("D").means("deceleration")
    if chart.has_lower_strip:
        lines.line(UTERINE, strips.UTERINE_PT).means("uterine activity, relative")
        lines.line(UTERINE, 2).symbol("^", UTERINE).means("contraction, and its peak")
        if chart.tocogram is not None:
            lines.line(BACKGROUND, strips.MATERNAL_PT).means("tocogram, scaled to fit")
        marks.sign("De Dl Dv Dp").means("early, late, variable, prolonged (not validated)")
    else:
        lines.means("Heart rates only: no contraction trace.", FAINT_INK)
        marks.sign("Dp").means("prolonged")
    marks.symbol(strips.PREMATURE_SHAPE, INK).means("premature beat")
    marks.symbol(strips.PAUSE_SHAPE, INK).means("pause")
    marks.sign("?").means("coincides with the mother")
    marks.sign("◆").means("event")
