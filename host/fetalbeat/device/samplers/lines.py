"""Any sketch that prints a line of numbers for each sample."""

import collections
import math
import re
from collections.abc import Sequence

import numpy as np

from fetalbeat.device.ports import usb
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.device.protocol.link import PortLostError
from fetalbeat.device.samplers.sampler import Batch, Counter
from fetalbeat.errors import SettingsError
from fetalbeat.formats.text.serial_line import parse_line
from fetalbeat.records.limits import MAX_RATE_HZ, MIN_RATE_HZ
from fetalbeat.records.units import microvolts_per

BAUD = 115200
LONGEST_LINE = 1024

_BAUDS = range(300, 12_000_001)
_ALIKE = 10  # so many lines of one form show that it is the samples', and no greeting
_LINE_END = re.compile(rb"[\r\n]+")
_NO_TEXT = re.compile(rb"[^\t\r\n -~]")
_Form = tuple[str, ...]


class Lines:
    """Turns bytes into rows. The first form of line to come often is that of the samples.

    Labelled lines that take turns, as for Teleplot, make one row, in the order of their labels.
    """

    def __init__(self) -> None:
        self._forms: list[_Form] = []
        self._width = 0
        self._unreadable = 0
        self.restart()

    def restart(self) -> None:
        """Expect to join in the middle of a line."""
        self._unfinished: bytes | None = None
        self._seen: collections.Counter[_Form] = collections.Counter()
        self._parts: dict[_Form, tuple[float, ...]] = {}
        self._unused = b""  # the latest bytes since the last sample

    def add(self, data: bytes) -> Batch | None:
        *whole, rest = _LINE_END.split((self._unfinished or b"") + data)
        if self._unfinished is not None or whole:
            whole = whole[self._unfinished is None :]
            self._unfinished = rest[: LONGEST_LINE + 1]
        rows = [row for text in filter(bytes.strip, whole) if (row := self._row(text))]
        self._unused = b"" if rows else (self._unused + data)[-LONGEST_LINE:]
        if not rows:
            return None
        unreadable, self._unreadable = self._unreadable, 0
        return Batch(np.array(rows), unreadable=unreadable)

    def _row(self, text: bytes) -> Sequence[float]:
        line = parse_line(text.decode(errors="replace")) if len(text) <= LONGEST_LINE else None
        if line is not None and not self._forms:
            self._learn(line.names)
        if line is not None and not line.values:
            return [math.inf] * self._width
        if line is None or line.names not in self._forms:
            self._unreadable += bool(self._forms)
            return []
        self._parts[line.names] = line.values
        if len(self._parts) < len(self._forms):
            return []
        return [value for form in self._forms for value in self._parts.pop(form)]

    def _learn(self, form: _Form) -> None:
        self._seen[form] += 1
        if self._seen[form] < _ALIKE:
            return
        in_turn = [one for one, count in self._seen.items() if count >= _ALIKE - 1 and any(one)]
        forms = sorted(in_turn) if any(form) else [form] * bool(form)
        width = sum(map(len, forms)) or 1  # a sketch that says only "!" is taken to have one lead
        if self._width in (0, width):
            self._forms, self._width = forms, width

    def trouble(self, baud: int) -> str:
        """Say what the latest bytes were instead of samples."""
        check_baud = f"Give --baud as in the sketch's Serial.begin, if that is not {baud}."
        if not self._unused:
            return (
                "is silent. Check that it is the sketch's port (`fetalbeat ports`), and that the"
                f" sketch prints with Serial.println. {check_baud}"
            )
        if len(_NO_TEXT.findall(self._unused)) > len(self._unused) / 5:
            return f"sends bytes that are no text, as at a wrong baud rate. {check_baud}"
        pieces = _LINE_END.split(self._unused)
        example = (pieces[-2] if len(pieces) > 1 else pieces[0]).decode(errors="replace")
        if len(pieces) == 1 or parse_line(example) is None:
            return (
                f"prints {example[:40]!r}, which is no sample. It must print a line of numbers for"
                " each, such as 512 or a:1 b:2, with Serial.println."
            )
        if self._width:
            return f"now prints lines of another form, such as {example[:40]!r}. Start again."
        return f"prints too few samples. A fetal ECG needs at least {MIN_RATE_HZ} a second."


class LineSampler:
    name = "sketch"
    counter: Counter | None = None

    def __init__(
        self, port: str | None, rate_hz: float | None, baud: int | None, unit: str | None
    ) -> None:
        if rate_hz is None:
            raise SettingsError(
                "--board lines needs the rate that the sketch aims at. Give it with --rate."
            )
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise SettingsError(f"--rate takes {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {rate_hz:g}.")
        if baud is not None and baud not in _BAUDS:
            raise SettingsError(f"--baud takes {_BAUDS[0]} to {_BAUDS[-1]}, not {baud}.")
        if unit is not None and microvolts_per(unit) is None:
            raise SettingsError(f"--units {unit} is not a unit of voltage. Give V, mV, uV or nV.")
        self.port = usb.find_suggested("lines").device if port is None else port
        self.rate_hz, self.unit = rate_hz, unit
        self._baud = baud or BAUD
        self._usb = usb.find_port(self.port)
        self._lines = Lines()
        self._serial: SerialPort | None = None

    def open(self) -> None:
        self.port = usb.current_name(self._usb) if self._usb else self.port
        self._serial = SerialPort(self.port, self._baud)
        self._lines.restart()

    def read(self) -> Batch | None:
        try:
            return self._lines.add(self._serial.read()) if self._serial else None
        except OSError as error:
            raise PortLostError(f"{self.port} is gone. Plug the board in again.") from error

    def silence(self) -> str:
        return f"{self.port} {self._lines.trouble(self._baud)}"

    def close(self) -> None:
        serial, self._serial = self._serial, None
        if serial is not None:
            serial.close()
