"""LMS, NLMS and leaky LMS: the twin of `adaptive.c`. Its header gives the equations."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from fetalbeat.model.fixed import clamp, dot, mantissa, round_shift, saturate16

MAX_TAPS = 64
MAX_REFERENCES = 8
MAX_POWER_WINDOW = 16384
# A step of 1.0: write 0.01 as STEP_ONE / 100.
STEP_ONE = 2**60
# Weights are Q24 and saturate at +-31.0.
WEIGHT_BITS = 24
WEIGHT_LIMIT = 31 << WEIGHT_BITS
GAIN_BITS = 46
GAIN_LIMIT = 2**47  # times a sample, it fits


@dataclass(frozen=True, kw_only=True)
class AdaptiveSettings:
    """The fields of `fb_adaptive_settings`."""

    step_q60: int
    taps: int
    references: int = 1
    epsilon: int = 1
    decay_q31: int = 0
    power_window: int = 0
    normalized: bool = False
    mean: bool = False
    a_posteriori: bool = False


class Adaptive:
    def __init__(self, settings: AdaptiveSettings) -> None:
        taps, references = settings.taps, settings.references
        window = settings.power_window or taps
        self.settings = settings
        self.held = False
        self.overflows = 0
        self.weights = [0] * (references * taps)
        self.x = deque(self.weights, maxlen=references * taps)
        self.squares = deque([0] * (references * window))
        self.energy = (settings.epsilon * window + taps - 1) // taps
        # The mean of the filters and the averaged power only scale the step.
        step, first = mantissa(settings.step_q60, 31)
        over = references * taps if settings.mean else taps
        self.step, second = mantissa((step << 16) * window // over, 31)
        self.exponent = first + second - 16 - 60 + GAIN_BITS

    def push(self, primary: int, references: Sequence[int]) -> int:
        """Take one sample of the primary and one of each reference, and return the residue."""
        for sample in reversed(references):
            self.x.appendleft(sample)
            self.squares.append(sample * sample)
            self.energy += sample * sample - self.squares.popleft()
        residue = self._residue_of(primary)
        if self.held:
            return residue
        if decay := self.settings.decay_q31:
            self.weights = [w - round_shift(w * decay, 31) for w in self.weights]
        self._update(self._gain_for(residue, self.energy if self.settings.normalized else 1))
        return self._residue_of(primary) if self.settings.a_posteriori else residue

    def _residue_of(self, primary: int) -> int:
        residue = primary - round_shift(dot(self.weights, self.x), WEIGHT_BITS)
        self.overflows += saturate16(residue) != residue
        return saturate16(residue)

    def _gain_for(self, residue: int, energy: int) -> int:
        divisor, exponent = mantissa(energy, 16)
        product = residue * (self.step // divisor)
        shift = self.exponent - exponent
        gain = product >> -shift if shift <= 0 else product << min(shift, 30)
        return clamp(gain, -GAIN_LIMIT, GAIN_LIMIT)

    def _update(self, gain: int) -> None:
        self.weights = [
            w + round_shift(gain * x, GAIN_BITS - WEIGHT_BITS)
            for w, x in zip(self.weights, self.x, strict=True)
        ]
        if max(map(abs, self.weights)) > WEIGHT_LIMIT:
            self.overflows += 1
            self.weights = [clamp(w, -WEIGHT_LIMIT, WEIGHT_LIMIT) for w in self.weights]
