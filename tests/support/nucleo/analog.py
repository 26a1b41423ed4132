"""TIM3, which triggers ADC1, whose results DMA2's stream 0 stores."""

from tests.support.nucleo.system import AHB1, ANALOG, APB1, APB2, Block, field
from tests.support.nucleo.timeline import require

PINS = {0: ("A", 0), 1: ("A", 1), 4: ("A", 4), 8: ("B", 0), 11: ("C", 1), 10: ("C", 0)}
"""By channel, in the order A0 to A5."""
_OVR = 1 << 5
_ERROR, _HALF, _FULL = 1 << 3, 1 << 4, 1 << 5


class Tim3(Block):
    base, gate = 0x40000400, (APB1, 1)
    layout = "CR1 00, CR2 04, EGR 14, PSC 28, ARR 2C"
    _prescaler = _run = 0

    def write_EGR(self, _value):
        self._update(-1)

    def write_CR1(self, value):
        self.CR1 = value
        self._run += 1
        if value & 1:
            self._count(self._run, 0)

    def _count(self, run, number):
        def overflow():
            if run == self._run:
                self._update(number)
                self._count(run, number + 1)

        self.period_s = (self._prescaler + 1) * (self.ARR + 1) / self.board.rcc.timer_hz
        self.after(self.period_s, overflow)

    def _update(self, number):
        self._prescaler = self.PSC  # it takes effect only now
        if field(self.CR2, 4, 3) == 2:
            self.board.adc.trigger(number)


class Adc1(Block):
    base, gate = 0x40012000, (APB2, 8)
    layout = "SR 00, CR1 04, CR2 08, SMPR1 0C, SMPR2 10, SQR1 2C, SQR3 34, CCR 304"
    overrun_in = None
    """The number of a frame whose second result DMA misses."""
    _run = 0

    def write_SR(self, value):
        self.SR &= value
        self._signal()

    def write_CR2(self, value):
        if (value ^ self.CR2) & 1:
            self._run += 1
            self._on_at = self.time.now
        self.CR2 = value

    def trigger(self, number):
        if not self.CR2 & 1 or field(self.CR2, 24, 6) != 0x18:  # TIM3's rising edge
            return
        require(number >= 0, "the update that loads TIM3's prescaler started a scan")
        require(self.time.now - self._on_at >= 3e-6, "a conversion within 3 us of ADON")
        require(not field(self.board.flash.ACR, 8), "flash prefetch adds noise to the ADC")
        require(field(self.CR1, 24, 2) == field(self.CR2, 11) == 0, "not 12 bits, to the right")
        if number < len(self.board.volts):
            self._convert(number, 0, self._run)

    def _convert(self, number, rank, run):
        clock_hz = self.board.rcc.bus_hz(APB2) / (2 + 2 * field(self.CCR, 16, 2))
        require(clock_hz <= 36e6, "the ADC's clock is too fast")
        channel = field(self.SQR3, 5 * rank, 5)
        port, pin = PINS[channel]
        require(self.board.gpio[port].mode(pin) == ANALOG, f"P{port}{pin} is not analogue")
        timing = field(self.SMPR1 << 30 | self.SMPR2, 3 * channel, 3)
        sampling = (3, 15, 28, 56, 84, 112, 144, 480)[timing]
        require(sampling / clock_hz >= 2e-6, "too short a sampling time for an amplifier's filter")
        volts = self.board.volts[number, list(PINS).index(channel)]

        def finish():
            if run == self._run and not self.SR & _OVR:
                missed = (number, rank) == (self.overrun_in, 1)
                self._deliver(max(0, min(round(volts / 3.3 * 4096), 4095)), missed)
                if field(self.CR1, 8) and rank < field(self.SQR1, 20, 4):
                    self._convert(number, rank + 1, run)

        self.after((sampling + 12) / clock_hz, finish)

    def _deliver(self, code, missed):
        require(field(self.CR2, 8, 2) == 3, "DMA requests are off, or end after one round")
        if missed or not self.board.dma.transfer(code):
            self.SR |= _OVR
            self._signal()

    def _signal(self):
        self.board.nvic.signal(18, self.SR & _OVR and field(self.CR1, 26))


class Dma2(Block):
    base, gate = 0x40026400, (AHB1, 22)
    layout = "LISR 00, LIFCR 08, S0CR 10, S0NDTR 14, S0PAR 18, S0M0AR 1C"

    def write_LIFCR(self, value):
        self._flag(self.LISR & ~value)

    def write_S0CR(self, value):
        if value & ~self.S0CR & 1:
            require(self.LISR & 0x3D == 0, "the stream was enabled with its flags set")
            self._length = self.S0NDTR
        elif self.S0CR & 1:
            require(value | 1 == self.S0CR, "the stream was changed while enabled")
            self.LISR |= 0 if value & 1 else _FULL  # as silicon does when a stream is cut short
        self.S0CR = value
        self._flag(self.LISR)

    def write_S0NDTR(self, value):
        require(not self.S0CR & 1, "NDTR was written while the stream was enabled")
        self.S0NDTR = value

    def fail(self):
        """A bus error, which also disables the stream."""
        self.S0CR &= ~1
        self._flag(self.LISR | _ERROR)

    def transfer(self, code):
        if not self.S0CR & 1:
            return False
        require(self.S0PAR == 0x4001204C and self.S0CR >> 25 == 0, "the stream is not ADC1's")
        require(self.S0CR & 0x7FE0 == 0x2D00, "not a ring of half-words into memory")
        self.board.store(self.S0M0AR + 2 * (self._length - self.S0NDTR), code.to_bytes(2, "little"))
        self.S0NDTR -= 1
        if self._length // 2 == self.S0NDTR:
            self._flag(self.LISR | _HALF)
        elif self.S0NDTR == 0:
            self.S0NDTR = self._length
            self._flag(self.LISR | _FULL)
        return True

    def _flag(self, flags):
        self.LISR = flags
        self.board.nvic.signal(56, flags >> 1 & self.S0CR & 0x1C)
