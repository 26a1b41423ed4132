"""A second-order notch: the twin of `notch.c`, which gives the equation."""

from fetalbeat.model.fixed import cosine_q30, phase, round_shift, saturate16, sine_q30

# The width, and the distance of the centre from 0 Hz and from half the rate, are at least the
# sampling rate over this.
FINEST = 10000
ONE = 2**30


class Notch:
    """The three frequencies are whole numbers in any one unit."""

    def __init__(self, rate: int, centre: int, width: int) -> None:
        half_width = phase(width, rate) // 2
        sine = sine_q30(half_width)
        self.gain_q30 = sine * ONE // (sine + cosine_q30(half_width))
        self.turn_q30 = round_shift((ONE - self.gain_q30) * cosine_q30(phase(centre, rate)), 30)
        self.hum_q30 = (0, 0)
        self.past: tuple[int, int] | None = None

    def push(self, sample: int) -> int:
        past = self.past or (sample, sample)
        hum = (
            self.gain_q30 * (sample - past[1])
            + round_shift(self.hum_q30[0] * 2 * self.turn_q30, 30)
            - round_shift(self.hum_q30[1] * (ONE - 2 * self.gain_q30), 30)
        )
        self.hum_q30 = (hum, self.hum_q30[0])
        self.past = (sample, past[0])
        return saturate16(sample - round_shift(hum, 30))
