"""Works out the fetus's mean beat from a stretch of the leads, and draws it at 50 mm/s."""

from collections.abc import Sequence

import numpy as np

from fetalbeat.ctg.rate_trace import duration
from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.ecg.mean_beat import Averager, MeanBeat
from fetalbeat.ecg.pieces import pieces_of
from fetalbeat.plots.palette import BACKGROUND, FAINT_INK, FETAL
from fetalbeat.records.record import Lead, in_memory
from fetalbeat.report.chart import Chart, RawLeads
from fetalbeat.report.ecg_sample import draw_squares, round_up
from fetalbeat.report.sheet import Sheet

CM_PER_S = 5
BEFORE_CM, WIDTH_CM, HEIGHT_CM = 1.25, 3.5, 2.5


def mean_beat_of(chart: Chart, raw: RawLeads) -> MeanBeat | None:
    """Return what `extract` gives for this stretch."""

    def within(times_s: Sequence[float]) -> list[float]:
        shifted = np.asarray(times_s, float) - raw.start_s
        return list(shifted[(shifted >= 0) & (shifted < record.duration_s)].tolist())

    record = in_memory(chart.name, raw.values, raw.rate_hz, tuple(map(Lead, raw.names)))
    fetal_s, maternal_s = within(chart.fetal_beats_s), within(chart.maternal_beats_s)
    if not fetal_s:
        return None
    hidden_s = None if chart.after_hidden_s is None else within(chart.after_hidden_s)
    averager = Averager(describe_rhythm(fetal_s, hidden_s))
    for piece in pieces_of(record, range(len(raw.names)), maternal_s, fetal_s):
        averager.add(piece)
    return averager.finish(np.ones(len(raw.names)))[0]


def draw_mean_beat(sheet: Sheet, left: float, top: float, chart: Chart, raw: RawLeads) -> None:
    """Draw the clearest lead between lines at two standard errors. Its name goes above `top`."""
    if (mean := mean_beat_of(chart, raw)) is None:
        sheet.text(left, top - 0.12, "none: too few fetal beats", 7, FAINT_INK)
        return
    lead = mean.clearest_first()[0]
    right, bottom = left + WIDTH_CM, top + HEIGHT_CM
    draw_squares(sheet, left, top, right, bottom)

    values, band = mean.values[:, lead], 2 * mean.error[:, lead]
    low, high = (values - band).min(), (values + band).max()
    per_cm = round_up((high - low) / HEIGHT_CM)
    x = left + BEFORE_CM + mean.times_s * CM_PER_S
    for curve, colour, width_pt in (
        (values - band, BACKGROUND, 0.3),
        (values + band, BACKGROUND, 0.3),
        (values, FETAL, 0.7),
    ):
        sheet.line(x, (top + bottom) / 2 - (curve - (low + high) / 2) / per_cm, colour, width_pt)

    sheet.text(left, top - 0.12, raw.names[lead], 7, width_cm=WIDTH_CM)
    length_s = len(raw.values) / raw.rate_hz
    captions = (
        f"50 mm/s, {per_cm} {raw.unit}/cm",
        f"{mean.beats[lead]} beats in {duration(round(length_s))}",
        f"from {duration(round(raw.start_s))}",
    )
    for row, text in enumerate(captions, 1):
        sheet.text(left, bottom + 0.3 * row, text, 7, FAINT_INK)
