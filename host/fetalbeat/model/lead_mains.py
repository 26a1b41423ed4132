"""Cancels mains hum in every lead with one linear filter: the twin of `lead_mains.c`."""

from fetalbeat.model import parameters as tuned
from fetalbeat.model.fixed import clamp, divide, round_shift, saturate16
from fetalbeat.model.numeric import limit, root

LIMIT = 2**23 - 1
COUNT = 32
TUNING_TICKS = 32
USUAL_TICKS = 128
REACH_Q20 = 42000
ENVELOPE_Q8 = 205
NOMINAL_Q30 = ((331804471, 1021189159), (67420807, 1071623040))


class Lead:
    def __init__(self) -> None:
        self.phasors = [(0, 0), (0, 0)]
        self.pulls = [0, 0]
        self.usual = self.ticks = 0

    def relative_size_q8(self, size: int) -> int:
        """Return a size over the usual one, and learn from it."""
        usual = self.usual + COUNT
        if self.ticks < USUAL_TICKS:
            self.ticks += 1
            self.usual += divide(size - self.usual, self.ticks)
        else:
            self.usual += round_shift(min(size, 3 * usual) - self.usual, 7)
        return size * 256 // usual


class Notch:
    def __init__(self, index: int) -> None:
        self.index = index
        self.offset_q20, self.step_q16 = 0, tuned.MAINS_MOST_STEP_Q16
        self.rotation_q30 = NOMINAL_Q30[index]

    def adapt(self, lead: Lead, error: int, gate_q8: int) -> None:
        change = round_shift(error * self.step_q16 * gate_q8**2, 32)
        (real, imaginary), (cosine, sine) = lead.phasors[self.index], self.rotation_q30
        real = clamp(real + change, -LIMIT - 1, LIMIT)
        lead.pulls[self.index] += change * imaginary
        lead.phasors[self.index] = (
            round_shift(real * cosine - imaginary * sine, 30),
            round_shift(real * sine + imaginary * cosine, 30),
        )

    def tune(self, leads: list[Lead]) -> None:
        ratio_q4, pull, power = 0, 0, 1
        for lead in leads:
            hum, usual = sum(part**2 for part in lead.phasors[self.index]), lead.usual + COUNT
            if (own_q4 := root(hum) * 16 // usual) > ratio_q4:
                ratio_q4, pull, power = own_q4, lead.pulls[self.index], hum + usual**2
            lead.pulls[self.index] = 0
        step_q16 = min(ratio_q4, 1024) * tuned.MAINS_STEP_PER_RATIO_Q16 >> 4
        self.step_q16 = clamp(
            max(step_q16, self.step_q16 * 7 // 8),
            tuned.MAINS_LEAST_STEP_Q16,
            tuned.MAINS_MOST_STEP_Q16,
        )
        offset = self.offset_q20 = limit(
            self.offset_q20 - divide(pull * 85, power // 128 + 1), REACH_Q20
        )
        (cosine, sine), near_q30 = NOMINAL_Q30[self.index], 2**30 - (offset**2 >> 11)
        self.rotation_q30 = (
            (cosine * near_q30 >> 30) - (sine * offset >> 20),
            (sine * near_q30 >> 30) + (cosine * offset >> 20),
        )


class Mains:
    def __init__(self, count: int) -> None:
        self.leads = [Lead() for _ in range(count)]
        self.notches = Notch(0), Notch(1)
        self.envelope_q8 = self.ticks = 0

    def tick(self, values: list[int], broken: list[bool]) -> list[int]:
        errors, envelope_q8 = [0] * len(values), self.envelope_q8 * ENVELOPE_Q8 >> 8
        for n, lead in enumerate(self.leads):
            if broken[n]:
                self.leads[n] = Lead()
            else:
                errors[n] = limit(values[n] - lead.phasors[0][0] - lead.phasors[1][0], LIMIT)
                envelope_q8 = max(envelope_q8, lead.relative_size_q8(abs(errors[n])))
        self.envelope_q8 = min(envelope_q8, 2**20)
        gate_q8 = tuned.MAINS_GATE_RATIO_Q8 * 256 // max(envelope_q8, tuned.MAINS_GATE_RATIO_Q8)
        self.ticks += 1
        for notch in self.notches:
            for lead, error in zip(self.leads, errors, strict=True):
                notch.adapt(lead, error, gate_q8)
            if self.ticks % TUNING_TICKS == 0:
                notch.tune(self.leads)
        return [saturate16(round_shift(error, 5)) for error in errors]
