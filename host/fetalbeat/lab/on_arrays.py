"""The classic canceller and detector on plain arrays, for the public API."""

from enum import StrEnum
from typing import TypeVar

from numpy.typing import ArrayLike

from fetalbeat.errors import SettingsError
from fetalbeat.kernels.arrays import require_range
from fetalbeat.lab import cancellation as kernel
from fetalbeat.lab import counts
from fetalbeat.lab.canceller_inputs import NO_UNIT, Signals
from fetalbeat.lab.method import Method, Topology
from fetalbeat.model.qrs_peaks import MAX_RATE_HZ, MIN_RATE_HZ, Heart
from fetalbeat.records.record import Samples, as_samples
from fetalbeat.stream import Rule

Member = TypeVar("Member", bound=StrEnum)


def cancel(
    primary: ArrayLike,
    references: ArrayLike,
    *,
    rule: str = Method.rule.value,
    topology: str = Method.topology.value,
    taps: int = Method.taps,
    step: float | None = None,
    leak: float = Method.leak,
) -> Samples:
    """Return what is left of `primary` once the fixed-point kernel has cancelled `references`.

    `references` is one signal, or a column for each. `rule` is "lms", "nlms" or "leaky", and
    `topology` "siso", "miso-sum" or "miso-mean". `step` is in the signals' own units; without it a
    stable one is chosen. NaN marks a gap.

    Raises:
        FetalbeatError: A setting is out of range, a signal is flat, or the filter diverged.
    """
    d, x = _signal(primary, "primary"), as_samples(references, "references")
    if x.ndim not in (1, 2) or len(x) != len(d) or not x.size:
        raise SettingsError(f"references needs {len(d)} rows, one a sample, not shape {x.shape}.")
    method = Method(_member(Rule, rule), _member(Topology, topology), taps, step, leak=leak)
    result = kernel.cancel(Signals(d, x.reshape(len(d), -1), 1, NO_UNIT, NO_UNIT, (), ()), method)
    if result.diverged_at_s is not None:
        raise SettingsError(
            f"The filter diverged at step {result.step:.3g}. Give a smaller one: the safe bound "
            f"is {result.bounds.safe:.3g}."
        )
    return result.residue


def detect(signal: ArrayLike, rate_hz: float, *, heart: str = "fetal") -> Samples:
    """Return the seconds of the R peaks that Pan-Tompkins finds in one signal, in any unit.

    `heart` is "fetal" or "maternal" and sets only the band and the timing. Nothing checks whose
    beats they are, or that they are beats: for a fetal rate to rely on, use `analyze`.
    """
    require_range("The sampling rate in Hz", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    return counts.detect(_signal(signal, "signal"), rate_hz, _member(Heart, heart)).beats_s


def _signal(values: ArrayLike, name: str) -> Samples:
    signal = as_samples(values, name)
    if signal.ndim != 1 or not signal.size:
        raise SettingsError(f"{name} must be one row of samples, not of shape {signal.shape}.")
    return signal


def _member(kind: type[Member], name: str) -> Member:
    try:
        return kind(name)
    except ValueError:
        raise SettingsError(
            f"There is no {kind.__name__.lower()} {name!r}. Choose {', '.join(kind)}."
        ) from None
