"""Runs a classic canceller on the firmware's kernel, with its step in the signals' own units.

With the primary scaled by p counts a unit and the references by r, the kernel's weights are p / r
times the paper's, an LMS step is the paper's over r squared, and epsilon is r squared times it.
"""

import math
import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.write import save_record
from fetalbeat.kernels.adaptive import Adaptive, AdaptiveSettings
from fetalbeat.kernels.arrays import require_range
from fetalbeat.lab.canceller_inputs import Signals
from fetalbeat.lab.counts import FULL_SCALE, scale_for, to_counts
from fetalbeat.lab.floating_point import float_residue
from fetalbeat.lab.measures import deviation_percent
from fetalbeat.lab.method import EPSILON, Bounds, Method, Topology
from fetalbeat.model.adaptive import STEP_ONE, WEIGHT_BITS
from fetalbeat.records.record import Lead, Samples, in_memory
from fetalbeat.stream import Rule

HEADROOMS = (2, 4, 10)
"""Times the primary's peak. The least that holds the residue is taken; past all, it diverged."""
SNAPSHOTS = 500
LARGEST_STEP = 15
LARGEST_EPSILON = 2**32 - 1
SIZES = (1e-30, 1e30)


@dataclass(frozen=True)
class Run:
    """What one pass of the kernel gave, in the signals' units."""

    residue: Samples
    """NaN where the primary or a reference in the filter has a gap."""
    weights: Samples
    """By snapshot, lag and filter."""
    weight_times_s: Samples
    diverged_at_s: float | None
    """When the residue first left the 16 bits."""
    overflows: int
    seconds: float
    """Spent in the kernel."""


@dataclass(frozen=True)
class Cancellation(Run):
    signals: Signals = field(repr=False)
    method: Method
    step: float
    bounds: Bounds

    @property
    def estimate(self) -> Samples:
        return self.signals.primary - self.residue

    @cached_property
    def exact(self) -> Samples:
        """The residue that the same equations leave in floating point."""
        return float_residue(self.method, self.step, *_without_gaps(self.signals, self.method))

    @property
    def deviation_percent(self) -> float | None:
        """How far the residue is from the floating-point one; undefined once it has diverged."""
        if self.diverged_at_s is not None:
            return None
        return deviation_percent(self.residue, self.exact)


def cancel(signals: Signals, method: Method, snapshots: int = SNAPSHOTS) -> Cancellation:
    """Run the kernel, pausing `snapshots` times to read its weights. For a run time, take 1."""
    primary, inputs, valid = _without_gaps(signals, method)
    _check(primary, inputs, valid)
    bounds = method.bounds(inputs)
    step = method.step_within(bounds)
    settings, input_scale = _kernel_settings(method, step, bounds, inputs)
    for headroom in HEADROOMS:
        scales = scale_for(primary, headroom), input_scale
        run = _run(signals, method, settings, scales, snapshots)
        if not run.overflows:
            break
    return Cancellation(**vars(run), signals=signals, method=method, step=step, bounds=bounds)


def _without_gaps(signals: Signals, method: Method) -> tuple[Samples, Samples, NDArray[np.bool_]]:
    """The primary and the filters' inputs with zeros for gaps, and where no gap is in reach."""
    primary, inputs = signals.primary, method.inputs(signals.references)
    missing = np.count_nonzero(~np.isfinite(inputs), axis=1) > 0
    in_reach = np.convolve(missing, np.ones(method.taps))[: len(missing)] > 0
    known = np.isfinite(primary)
    return np.where(known, primary, 0), np.where(missing[:, None], 0, inputs), known & ~in_reach


def _check(primary: Samples, inputs: Samples, valid: NDArray[np.bool_]) -> None:
    if not valid.any():
        raise RecordError(
            "The primary and the references are never valid together. Choose other leads."
        )
    for role, signal in (("primary", primary), ("reference", inputs)):
        if not np.ptp(signal[valid], axis=0).any():
            raise RecordError(f"The {role} is flat. Choose other leads, or another stretch.")
        require_range(f"The peak of the {role}", float(np.abs(signal).max()), *SIZES)


def _kernel_settings(
    method: Method, step: float, bounds: Bounds, inputs: Samples
) -> tuple[AdaptiveSettings, float]:
    """The kernel's settings, and the counts a unit of its references."""
    scale = scale_for(inputs, 1)
    normalized = method.rule is Rule.NLMS
    if normalized:
        scale = min(scale, math.sqrt(LARGEST_EPSILON / EPSILON))
    step_unit = 1 if normalized else scale**2
    largest = min(bounds.textbook, LARGEST_STEP) if normalized else LARGEST_STEP * step_unit
    if not (smallest := step_unit / STEP_ONE) <= step <= largest:
        raise SettingsError(
            f"The {method.rule} step is {step:g}, but must be from {smallest:.3g} to "
            f"{largest:.3g}. On these leads it is safe up to {bounds.safe:.3g}."
        )
    settings = AdaptiveSettings(
        step_q60=round(step / step_unit * STEP_ONE),
        taps=method.taps,
        references=inputs.shape[1],
        epsilon=max(1, round(EPSILON * scale**2)) if normalized else 1,
        decay_q31=round(method.decay(step) * 2**31),
        power_window=method.power_window or 0,
        normalized=normalized,
        mean=method.topology is Topology.MISO_MEAN,
        a_posteriori=method.a_posteriori,
    )
    return settings, scale


def _run(
    signals: Signals,
    method: Method,
    settings: AdaptiveSettings,
    scales: tuple[float, float],
    pauses: int,
) -> Run:
    scale, input_scale = scales
    primary, inputs, valid = _without_gaps(signals, method)
    d, x = to_counts(primary, scale), to_counts(inputs, input_scale)
    snapshots = np.unique(np.linspace(0, len(d), pauses + 1).astype(int))
    edges = np.union1d(snapshots, np.flatnonzero(np.diff(valid)) + 1)
    kernel = Adaptive(settings)
    residue = np.full(len(d), np.nan)
    weights, wanted = [kernel.weights], set(snapshots.tolist())
    seconds = 0.0
    for start, stop in pairwise(edges.tolist()):
        kernel.hold(not valid[start])
        began = time.perf_counter()
        counts = kernel.process(d[start:stop], x[start:stop])
        seconds += time.perf_counter() - began
        if valid[start]:
            residue[start:stop] = counts
        if stop in wanted:
            weights.append(kernel.weights)
    weight_unit = input_scale / scale / 2**WEIGHT_BITS / method.share(inputs)
    times_s = signals.start_s + snapshots / signals.rate_hz
    clipped_s = signals.times_s[np.abs(residue) >= FULL_SCALE]
    diverged_at_s = float(clipped_s[0]) if len(clipped_s) else None
    history = np.array(weights) * weight_unit
    return Run(residue / scale, history, times_s, diverged_at_s, kernel.overflows, seconds)


def save_cancellation(path: Path, result: Cancellation, residue: Samples) -> int:
    signals = result.signals
    columns = {"residue": residue, "primary": signals.primary, "estimate": result.estimate}
    unit = None if " " in signals.unit else signals.unit
    leads = tuple(Lead(name, unit=unit) for name in columns)
    record = in_memory(path.stem, np.column_stack(list(columns.values())), signals.rate_hz, leads)
    return save_record(path, replace(record, start_s=signals.start_s))
