"""Draws a few seconds of each lead's fetal ECG, beside its mean beat."""

from collections.abc import Iterator, Sequence

import numpy as np

from fetalbeat.ecg.mean_beat import MeanBeat
from fetalbeat.ecg.waves import Waves
from fetalbeat.plots.figures import BACKGROUND, DASHED, FETAL, Curve, Figure, Panel
from fetalbeat.records.record import Record, Samples

VIEW_S = 4
MAX_LEADS = 6


def ecg_figure(
    ecg: Record, beats_s: Sequence[float], mean: MeanBeat | None, waves: Waves
) -> Figure:
    """Show the stretch around the middle beat, and of many leads the clearest."""
    middle_s = beats_s[len(beats_s) // 2] - ecg.start_s if beats_s else ecg.duration_s / 2
    first = round(max(0, min(middle_s - VIEW_S / 2, ecg.duration_s - VIEW_S)) * ecg.rate_hz)
    samples = ecg.read(first, first + round(VIEW_S * ecg.rate_hz))
    t_s = ecg.start_s + (first + np.arange(len(samples))) / ecg.rate_hz
    ranked = mean.clearest_first() if mean else range(len(ecg.leads))
    panels = []
    for n in sorted(ranked[:MAX_LEADS]):
        name, unit = ecg.leads[n].name, (ecg.leads[n].unit or "a.u.").replace("uV", "µV")
        curves = [Curve(None, t_s, samples[:, n], FETAL)]
        marks = {"fetal": beats_s} if beats_s else {}
        view_s = t_s[0], t_s[-1]
        panels.append(
            Panel(f"{name}, without the mother", unit, curves, x_range=view_s, beats_s=marks)
        )
        if mean:
            t_ms, values, band = 1000 * mean.times_s, mean.values[:, n], 2 * mean.error[:, n]
            curves = [
                Curve("2 standard errors", t_ms, values + band, BACKGROUND),
                Curve(None, t_ms, values - band, BACKGROUND),
                Curve("mean", t_ms, values, {**FETAL, "linewidth": 1.4}),
            ]
            curves += _marks(waves, np.array([np.nanmin([0, *values]), np.nanmax([0, *values])]))
            title = f"Mean of {mean.beats[n]} beats"
            panels.append(Panel(title, unit, curves, "Time from the R peak (ms)"))
    some = f", in {MAX_LEADS} of {len(ecg.leads)} leads" if len(ecg.leads) > MAX_LEADS else ""
    title = f"the fetal ECG{some}" if beats_s else f"no fetus was found{some}"
    return Figure(f"{ecg.name}: {title}", panels, columns=2 if mean else 1)


def _marks(waves: Waves, span: Samples) -> Iterator[Curve]:
    """Yield upright lines at both ends of the QRS, at the start of P and at the end of T."""
    ends = [waves.qrs_onset_ms, waves.qrs_end_ms], [waves.p_onset_ms], [waves.t_end_ms]
    for (key, ms), at_ms, dashes in zip(
        waves.durations().items(), ends, ("--", ":", "-."), strict=True
    ):
        if ms is not None:
            x, y = np.repeat(np.array(at_ms, float), 3), np.tile([*span, np.nan], len(at_ms))
            label = f"{key.removesuffix('_ms').upper()} {ms:.0f} ms"
            yield Curve(label, x, y, {**DASHED, "linestyle": dashes})
