"""The numbers of the serial protocol. The twin of `protocol.h` and the enums of `board.h`."""

from enum import IntEnum

from fetalbeat.stream import Coded

PROTOCOL_VERSION = 1
REPLY = 0x80
"""Added to the type of a request, it gives the type of the reply."""


class Type(IntEnum):
    HELLO = 0x01
    REPLAY = 0x02
    BLOCK = 0x03
    FLUSH = 0x04
    LIVE = 0x05
    STOP = 0x06
    USAGE = 0x07
    REPLAY_FULL = 0x08
    LIVE_FULL = 0x09
    SAMPLES = 0xF0
    DAMAGED = 0xF1
    REFUSED = 0xF2


class EventKind(IntEnum):
    FETAL_BEAT = 0
    MATERNAL_BEAT = 1
    READING = 2
    BEAT_AFTER_HIDDEN = 3
    FULL_READING = 4


class Refusal(IntEnum):
    UNKNOWN = 1
    MALFORMED = 2
    SETTINGS = 3
    OUT_OF_TURN = 4
    NO_FRONT_END = 17
    UNKNOWN_CHIP = 18
    BAD_INPUT = 19
    BAD_GAIN = 20
    BAD_MODE = 21
    READ_BACK = 22
    NO_DATA = 23


class BoardKind(Coded):
    OTHER = "other"
    VIRTUAL = "virtual"
    QEMU = "qemu"
    F446 = "Nucleo-F446RE"
    F411 = "Nucleo-F411RE"
    F401 = "Nucleo-F401RE"


class ResetCause(Coded):
    UNKNOWN = "cause unknown"
    POWER = "power-on"
    PIN = "reset pin"
    SOFTWARE = "software reset"
    WATCHDOG = "watchdog"
    FAULT = "fault"
    BROWN_OUT = "brown-out"


class FrontEnd(Coded):
    NONE = "none"
    UNKNOWN = "unknown"
    SIMULATED = "simulator"
    ADC = "ADC"
    ADS1294 = "ADS1294"
    ADS1296 = "ADS1296"
    ADS1298 = "ADS1298"
    ADS1299_4 = "ADS1299-4"
    ADS1299_6 = "ADS1299-6"
    ADS1299 = "ADS1299"


class InputMode(Coded):
    ELECTRODES = "electrodes"
    TEST_SIGNAL = "test signal"
    SHORTED = "shorted"
