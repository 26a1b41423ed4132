"""Draws a sample of the ECG at the usual 25 mm/s, with both hearts' beats marked."""

from itertools import count

import numpy as np

from fetalbeat.ctg.rate_trace import duration
from fetalbeat.plots.palette import FAINT_INK, FETAL, FINE_LINE, INK, MATERNAL
from fetalbeat.report.chart import ECG_SAMPLE_S, Chart, EcgSample
from fetalbeat.report.sheet import Sheet
from fetalbeat.stream import TICK_RATE_HZ

CM_PER_S = 2.5
WIDTH_CM = ECG_SAMPLE_S * CM_PER_S
HEIGHT_CM = 1.5
SQUARE_CM = 0.5
FETAL_SHAPE, MATERNAL_SHAPE = "v", "s"


def draw_squares(sheet: Sheet, left: float, top: float, right: float, bottom: float) -> None:
    xs, ys = (np.arange(a, b + SQUARE_CM / 2, SQUARE_CM) for a, b in ((left, right), (top, bottom)))
    sheet.grid((left, top, right, bottom), xs, ys, FINE_LINE, 0.3)


def draw_ecg(sheet: Sheet, left: float, top: float, sample: EcgSample, chart: Chart) -> None:
    """Draw one signal, with its caption above `top`."""
    right, bottom = left + WIDTH_CM, top + HEIGHT_CM
    draw_squares(sheet, left, top, right, bottom)

    values = np.asarray(sample.values[: round(ECG_SAMPLE_S * TICK_RATE_HZ)], float)
    seen = values[np.isfinite(values)]
    low, high = (seen.min(), seen.max()) if len(seen) else (0, 0)
    per_cm = round_up((high - low) / (HEIGHT_CM - 0.3))
    x = left + np.arange(len(values)) / TICK_RATE_HZ * CM_PER_S
    y = (top + 0.2 + bottom) / 2 - (values - (low + high) / 2) / per_cm
    sheet.line(x, y, INK, 0.45)

    for beats_s, shape, colour in (
        (chart.maternal_beats_s, MATERNAL_SHAPE, MATERNAL),
        (chart.fetal_beats_s, FETAL_SHAPE, FETAL),
    ):
        x = left + (np.asarray(beats_s) - sample.start_s) * CM_PER_S
        sheet.symbols(x[(x >= left) & (x <= right)], top + 0.09, shape, colour, 3.5)

    scale = f"from {duration(round(sample.start_s))}, {per_cm} {sample.unit}/cm"
    scale_cm = sheet.text(right, top - 0.12, scale, 7, FAINT_INK, align="right")
    sheet.text(left, top - 0.12, sample.label, 7, width_cm=WIDTH_CM - scale_cm - 0.3)


def round_up(value: float) -> int:
    """Return the next of 1, 2, 5, 10, 20 and so on."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return int(next(step for step in steps if step >= value))
