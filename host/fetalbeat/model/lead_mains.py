"""A notch that follows the mains frequency: the twin of `lead_mains.c`."""

from fetalbeat.model.fixed import divide
from fetalbeat.model.numeric import limit

LIMIT = 2**23  # the poles amplify by under 64, and 128 products of that fit
NARROWING = 5  # the poles' squared radius is 1 - 2^-5: 1.3 Hz wide
STRETCH_TICKS = 128
REACH_Q28 = 20_000_000
# Only a hum fills the notch with this many times the energy that passes it.
HUM_RATIO = 40
GAIN_Q8 = 192
NOMINAL_Q28 = {50: 165902236, 60: 33710359}


class Mains:
    def __init__(self, hz: int) -> None:
        self.nominal_q28 = self.tuning_q28 = NOMINAL_Q28[hz]
        self.inner = (0, 0)
        self.pull = self.energy = self.rest = self.ticks = 0

    def tick(self, value: int) -> int:
        last, before = self.inner
        turned = self.tuning_q28 * last >> 28
        inner = limit(value, LIMIT) + turned - before
        inner += (before >> NARROWING) - (turned >> NARROWING + 1)
        out = inner - turned + before
        self.inner = (inner, last)
        self.pull += (out >> 2) * (last >> 2)
        self.energy += (last >> 2) ** 2
        self.rest += (out >> 2) ** 2
        self.ticks += 1
        if self.ticks == STRETCH_TICKS:
            self._retune()
        return out

    def _retune(self) -> None:
        if self.energy // HUM_RATIO > self.rest:
            step = divide(self.pull * 16, (self.energy >> 16) + 1) * GAIN_Q8
            off = self.tuning_q28 - self.nominal_q28 + step
            self.tuning_q28 = self.nominal_q28 + limit(off, REACH_Q28)
        self.pull = self.energy = self.rest = self.ticks = 0
