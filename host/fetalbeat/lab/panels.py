"""The panels that commands and studies share."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fetalbeat.ecg.conditioning import bridged
from fetalbeat.lab.cancellation import Cancellation
from fetalbeat.lab.method import Topology
from fetalbeat.plots.figures import BACKGROUND, DASHED, FETAL, MATERNAL, Curve, Figure, Panel
from fetalbeat.plots.palette import SERIES
from fetalbeat.records.record import Samples

VIEW_S = 10
SPECTRUM_HZ = 125
LEARNING_S = 1.0
"""The learning curve's window: about a maternal cycle, so that single beats do not show."""


def last_view(length: int, rate_hz: float) -> slice:
    """Return the last `VIEW_S` of a signal, where a method has had time to learn."""
    return slice(max(0, length - round(VIEW_S * rate_hz)), None)


def cancellation_figure(name: str, result: Cancellation, filtered: Samples | None) -> Figure:
    signals, method = result.signals, result.method
    view = last_view(len(signals.primary), signals.rate_hz)
    t_s = signals.times_s[view]
    references = [
        Curve(lead, t_s, values[view])
        for lead, values in zip(signals.reference_names, signals.references.T, strict=True)
    ]
    estimate = [
        Curve("primary", t_s, signals.primary[view], BACKGROUND),
        Curve("estimate", t_s, result.estimate[view], MATERNAL),
    ]
    residues = {"residue": result.residue} | ({} if filtered is None else {"filtered": filtered})
    shown = [Curve(label, t_s, values[view]) for label, values in residues.items()]
    shown[0] = replace(shown[0], style=FETAL)
    if result.diverged_at_s is None:
        shown.insert(1, Curve("floating point", t_s, result.exact[view], DASHED))
    compared = {"primary": signals.primary} | residues
    panels = [
        Panel("References", signals.reference_unit, references[: len(SERIES)]),
        Panel("Primary, and the estimate of the mother in it", signals.unit, estimate),
        Panel("Residue", signals.unit, shown),
        weights_panel("Weights", result),
        learning_panel(signals.times_s, signals.rate_hz, signals.unit, compared),
        spectrum_panel(signals.rate_hz, signals.unit, compared),
    ]
    title = f"{name}: {method.name}, {method.taps} taps, step {result.step:.3g}"
    return Figure(title + divergence_text(result), panels)


def divergence_text(result: Cancellation) -> str:
    return "" if result.diverged_at_s is None else f", diverged at {result.diverged_at_s:.2f} s"


def weights_panel(title: str, result: Cancellation) -> Panel:
    """A line for each weight, in a colour for each filter."""
    signals = result.signals
    names = signals.reference_names
    if result.method.topology is Topology.SISO and len(names) > 1:
        names = ("mean reference",)
    curves = [
        Curve(name, result.weight_times_s, weight, {"color": SERIES[place % len(SERIES)]})
        for place, name in enumerate(names)
        for weight in result.weights[:, :, place].T
    ]
    same = signals.unit == signals.reference_unit
    return Panel(title, "gain" if same else f"{signals.unit} / {signals.reference_unit}", curves)


def learning_panel(
    times_s: Samples, rate_hz: float, unit: str, signals: Mapping[str, Samples]
) -> Panel:
    window = min(len(times_s), round(LEARNING_S * rate_hz))
    curves = []
    for label, signal in signals.items():
        padded = np.append(0, signal)
        sums, counts = np.nancumsum(padded**2), np.cumsum(~np.isnan(padded))
        known = np.maximum(counts[window:] - counts[:-window], 1)
        power = (sums[window:] - sums[:-window]) / known
        curves.append(_power_curve(label, times_s[window - 1 :], power))
    title = f"Learning curve: mean square over the last {LEARNING_S:g} s"
    return Panel(title, f"dB re 1 {_squared(unit)}", curves)


def spectrum_panel(rate_hz: float, unit: str, signals: Mapping[str, Samples]) -> Panel:
    from scipy.signal import welch

    curves = []
    for label, signal in signals.items():
        hertz, density = welch(
            bridged(signal), rate_hz, nperseg=min(len(signal), round(2 * rate_hz))
        )
        shown = hertz < SPECTRUM_HZ
        curves.append(_power_curve(label, hertz[shown], density[shown]))
    return Panel("Spectrum", f"dB re 1 {_squared(unit)}/Hz", curves, "Frequency (Hz)")


def _power_curve(label: str, x: Samples, power: Samples) -> Curve:
    level_db = 10 * np.log10(np.where(power > 0, power, np.nan))
    return Curve(label, x, level_db, BACKGROUND if label == "primary" else {})


def _squared(unit: str) -> str:
    return "unit²" if " " in unit else f"{unit}²"
