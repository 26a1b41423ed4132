"""What a user should know before believing a canceller's residue."""

from collections.abc import Iterator

import numpy as np

from fetalbeat.lab.cancellation import Cancellation
from fetalbeat.lab.measures import rms
from fetalbeat.lab.method import EPSILON, power
from fetalbeat.stream import Rule

FAITHFUL_PERCENT = 1
LARGE_OFFSET = 20
"""Times a lead's own spread."""


def cautions(result: Cancellation) -> Iterator[str]:
    signals, method, safe = result.signals, result.method, result.bounds.safe
    if result.diverged_at_s is not None:
        advice = (
            f"Give a step under the safe bound, {safe:.3g}."
            if result.step >= safe
            else "Give a smaller step, or references that resemble the primary."
        )
        yield (
            f"Warning: the filter diverged at {result.diverged_at_s:.2f} s, so its residue is "
            f"clipped and means nothing. {advice}"
        )
    elif (rms(result.residue) or 0) > 1.01 * (rms(signals.primary) or 0):
        yield "Note: the residue is larger than the primary. Try a smaller step."
    if (deviation := result.deviation_percent or 0) > FAITHFUL_PERCENT:
        cause = (
            "the weights reached the kernel's limit. Try a smaller step"
            if result.overflows
            else "it or the step is too small for the kernel's 16-bit samples and 32-bit weights"
        )
        yield f"Note: the residue is {deviation:.2g}% rms from floating point: {cause}."
    leads = np.column_stack([signals.primary, signals.references])
    if np.any(np.abs(np.nanmean(leads, axis=0)) > LARGE_OFFSET * np.nanstd(leads, axis=0)):
        yield (
            "Note: a lead's offset dwarfs its signal. It uses up the kernel's 16 bits and slows "
            "the learning. Remove it first; `fetalbeat compare` does."
        )
    inputs = np.nan_to_num(method.inputs(signals.references))
    if method.rule is Rule.NLMS and method.taps * power(inputs) < EPSILON:
        yield (
            f"Note: in {signals.reference_unit}, the references' energy is below the {EPSILON:g} "
            "that NLMS adds to it, so it learns slowly. Use --rule lms, or a smaller unit."
        )
    if gaps := np.count_nonzero(np.isnan(result.residue)):
        yield f"Note: gaps in the leads leave {gaps} samples with no residue; the weights wait."
