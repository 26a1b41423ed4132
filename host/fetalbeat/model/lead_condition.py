"""One raw lead to a 10-65 Hz signal: the twin of `lead_condition.c`."""

from fetalbeat.model.fixed import round_shift
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL, TICK_RATE_HZ, LeadState

# The delay of an R peak, in ticks.
DELAY = 1
COEFFICIENT_BITS = 28
GUARD_BITS = 3  # a 25-bit difference and the filters' overshoot still fit 31 bits
STILL_COUNTS = 4
FLAT_TICKS = TICK_RATE_HZ // 2
BRIDGED_TICKS = 16
LOW_PASS_65_HZ = (27938321, 55876642, -242509703, 85827531)
HIGH_PASS_10_HZ = (224704419, -449408838, -442236671, 188145547)


class Section:
    def __init__(self, coefficients: tuple[int, int, int, int]) -> None:
        self.coefficients = coefficients
        self.past = (0, 0, 0, 0)

    def filter(self, value: int) -> int:
        b0, b1, a1, a2 = self.coefficients
        in1, in2, out1, out2 = self.past
        out = round_shift(b0 * (value + in2) + b1 * in1 - a1 * out1 - a2 * out2, COEFFICIENT_BITS)
        self.past = (value, in1, out, out1)
        return out


class Condition:
    anchor: int
    still_ticks: int

    def __init__(self) -> None:
        self.state = LeadState.MISSING
        self.bridged_ticks = BRIDGED_TICKS
        self.latest = 0

    def tick(self, first: int, second: int) -> int:
        """Take two successive input samples and return one tick, in 32nds of a count."""
        if abs(first) < SAMPLE_RAIL and abs(second) < SAMPLE_RAIL:
            self.bridged_ticks = 0
            if self.state in (LeadState.OFF, LeadState.MISSING):
                self._restart(first)
        elif self.bridged_ticks < BRIDGED_TICKS:
            self.bridged_ticks += 1
            first = second = self.latest
        else:
            self.state = LeadState.MISSING if SAMPLE_MISSING in (first, second) else LeadState.OFF
            return 0
        self.latest = second
        if abs(second - self.anchor) > STILL_COUNTS:
            self.anchor, self.still_ticks = second, 0
        elif self.still_ticks < FLAT_TICKS:
            self.still_ticks += 1
        self.state = LeadState.FLAT if self.still_ticks == FLAT_TICKS else LeadState.OK

        self.low_pass.filter((first - self.offset) << GUARD_BITS)
        return self.high_pass.filter(self.low_pass.filter((second - self.offset) << GUARD_BITS))

    def _restart(self, sample: int) -> None:
        self.low_pass, self.high_pass = Section(LOW_PASS_65_HZ), Section(HIGH_PASS_10_HZ)
        self.offset = self.anchor = sample
        self.still_ticks = 0
