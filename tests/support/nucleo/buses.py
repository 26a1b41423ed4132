"""USART2 and SPI1. Looking at a busy flag lets time pass until it clears."""

from tests.support.nucleo.system import APB1, APB2, Block, field
from tests.support.nucleo.timeline import require

BAUD = 460800
BYTE_S = 10 / BAUD
_ORE, _RXNE, _TXE = 1 << 3, 1 << 5, 1 << 7
# The erratum "delayed SCK feedback": the fastest bus for each speed of the pin, with 30 pF on it.
_FEEDBACK_LIMIT_HZ = (25e6, 75e6, 84e6, 84e6)


class Usart2(Block):
    base, layout, gate = 0x40004400, "SR 00, DR 04, BRR 08, CR1 0C", (APB1, 17)
    _status_seen = 0
    _room_at = 0.0

    def receive(self, byte):
        if not field(self.CR1, 13) & field(self.CR1, 2):
            return
        self._check_line(pin=3)
        if self.SR & _RXNE:
            self.SR |= _ORE
        else:
            self.SR, self.DR = self.SR | _RXNE, byte
        self._signal()

    def read_SR(self):
        if not self.board.in_handler:
            self.time.advance_to(self._room_at)
        self._status_seen = self.SR
        return self.SR | (_TXE if self.time.now >= self._room_at else 0)

    def read_DR(self):
        self.SR &= ~(_RXNE | self._status_seen & _ORE)  # an overrun clears by SR, then DR
        self._status_seen = 0
        self._signal()
        return self.DR

    def write_DR(self, byte):
        require(field(self.CR1, 13) & field(self.CR1, 3), "the transmitter is off")
        require(self.time.now >= self._room_at, "a byte was written over the one before")
        self._check_line(pin=2)
        self._room_at = self.time.now + BYTE_S
        self.board.sent.append(byte)

    def _check_line(self, pin):
        require(self.board.gpio["A"].function(pin) == 7, f"PA{pin} is not given to USART2")
        require(self.CR1 & 0x9400 == 0, "not 8 bits, no parity and 16 samples a bit")
        require(abs(self.board.rcc.bus_hz(APB1) / self.BRR / BAUD - 1) < 0.01, "wrong baud rate")

    def _signal(self):
        self.board.nvic.signal(38, field(self.CR1, 5) and self.SR & (_RXNE | _ORE))


class Spi1(Block):
    base, layout, gate = 0x40013000, "CR1 00, SR 08, DR 0C", (APB2, 12)
    stuck = False
    """It never finishes a byte."""
    _sending = None

    def write_DR(self, byte):
        require(self.CR1 & ~0x38 == 0x345, "not a master in mode 1, 8 bits, high bit first")
        pins = self.board.gpio["A"]
        require(all(pins.function(pin) == 5 for pin in (5, 6, 7)), "PA5 to PA7 are not SPI1's")
        limit_hz = _FEEDBACK_LIMIT_HZ[field(pins.OSPEEDR, 2 * 5, 2)]
        require(
            self.board.rcc.bus_hz(APB2) <= limit_hz,
            "SCK's pin is too slow for this bus clock, so the last bit of a byte can be wrong",
        )
        require(self._sending is None and not self.SR, "the byte before was not collected")
        if not self.stuck:
            self._byte_s = 8 * (2 << field(self.CR1, 3, 3)) / self.board.rcc.bus_hz(APB2)
            self._sending = byte
            self._done_at = self.time.now + self._byte_s
            self.after(self._byte_s, self._finish)

    def read_SR(self):
        if self._sending is not None:
            self.time.advance_to(self._done_at)
        return self.SR | 2

    def read_DR(self):
        require(self.SR, "DR was read before RXNE")
        self.SR = 0
        return self.DR

    def _finish(self):
        chip, pulled_down = self.board.chip, field(self.board.gpio["A"].PUPDR, 12, 2) == 2
        self.DR = chip.exchange(self._sending, self._byte_s) if chip else 0 if pulled_down else 0xFF
        self.SR, self._sending = 1, None
