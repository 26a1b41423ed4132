"""The ExG boards of BrainFlow, such as OpenBCI's Cyton and Ganglion."""

import difflib
import re
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat.device.ports import usb
from fetalbeat.device.ports.serial_port import SerialPort, reserved
from fetalbeat.device.protocol.link import NoAnswerError, PortLostError
from fetalbeat.device.samplers.sampler import Batch, Counter
from fetalbeat.errors import DeviceError, SettingsError
from fetalbeat.records.limits import MIN_RATE_HZ

_GANGLION = Counter(201, unsent=1)
_COUNTERS = {
    "cyton": Counter(256),
    "cyton-daisy": Counter(256, step=2),
    "ganglion": _GANGLION,
    "ganglion-native": _GANGLION,
    "synthetic": Counter(256),
}
# The converter's reference over its gain, by the first word of the board's name.
_FULL_SCALE_UV = {"cyton": 4.5e6 / 24, "ganglion": 1.2e6 / 1.5 / 51}
_CLIPPED = 0.999
_KINDS = ("exg", "ecg", "eeg", "emg")
_NEED_A_DONGLE = ("cyton", "cyton-daisy", "ganglion")
_WIFI_PORT = 6789  # on this computer, for a WiFi shield to send to; any free one serves
_BUFFER_S = 60


def _library(name: str) -> Any:
    try:
        from brainflow import board_shim
    except ImportError as error:
        raise SettingsError(
            f"--board {name} needs the package brainflow. Install it with: pip install brainflow."
            " The boards that need no package are fetalbeat and lines."
        ) from error
    try:
        board_shim.BoardShim.disable_board_logger()
    except OSError as error:
        raise SettingsError(
            f"--board {name} needs BrainFlow's library, which does not load here ({error}). Build"
            " it for this computer, as brainflow.readthedocs.io describes."
        ) from error
    return board_shim


def _boards(library: Any) -> dict[str, tuple[int, dict[str, Any]]]:
    """The number and description of each board whose inputs and rate can carry a fetal ECG."""
    boards = {}
    for board in library.BoardIds:
        with suppress(library.BrainFlowError):
            about = library.BoardShim.get_board_descr(board)
            if _input_rows(about) and about["sampling_rate"] >= MIN_RATE_HZ:
                boards[board.name.replace("_BOARD", "").replace("_", "-").lower()] = board, about
    return boards


def _input_rows(about: dict[str, Any]) -> list[int]:
    return sorted({row for kind in _KINDS for row in about.get(f"{kind}_channels", ())})


def connection(name: str, port: str | None) -> dict[str, object]:
    """Return BrainFlow's parameters for a serial port, a Bluetooth address or an IP address."""
    wifi = {"ip_port": _WIFI_PORT} if "wifi" in name else {}
    if port is None:
        return dict(wifi)
    if re.fullmatch(r"(?i)([\da-f]{2}:){5}[\da-f]{2}|[\da-f]{8}(-[\da-f]{4,12}){4}", port):
        return {"mac_address": port}
    if address := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d{1,5}))?", port):
        return (
            wifi | {"ip_address": address[1]} | ({"ip_port": int(address[2])} if address[2] else {})
        )
    if "://" in port:
        raise SettingsError(f"BrainFlow cannot open a URL such as {port}. Give a serial port.")
    return {"serial_port": usb.callout_name(port)}


def ganglion_rows(packets: NDArray[np.int64], before: int) -> NDArray[np.int64]:
    """Number a Ganglion's rows within its lap of 201, given the packet of the row before them.

    Both firmwares send two rows in each of the packets 101 to 199. Of the other three rows,
    firmware 2 sends two in packet 200 and one in packet 0. Firmware 3 leaves out the first, and
    sends two in packet 100.
    """
    second = np.diff(packets, prepend=before) == 0
    first = np.where(packets == 200, 200, 2 * (packets % 100))
    return np.where(packets == 0, 1, first + second) % _GANGLION.modulus


class BrainFlowSampler:
    unit: str | None = "uV"

    def __init__(self, name: str, port: str | None) -> None:
        self._library = _library(name)
        boards = _boards(self._library)
        if name not in boards:
            close = difflib.get_close_matches(name, [*boards, "lines", "fetalbeat"], n=1)
            raise SettingsError(
                f"--board does not know {name}. {''.join(f'Did you mean {one}? ' for one in close)}"
                f"It takes fetalbeat, lines, and these of BrainFlow: {', '.join(sorted(boards))}."
            )
        if port is None and name in _NEED_A_DONGLE:
            port = usb.find_suggested(name).device
        self.name, self.port = name, port or name
        self._number, self._about = boards[name]
        self.rate_hz = float(self._about["sampling_rate"])
        self.counter = _COUNTERS.get(name)
        self._connection = connection(name, port)
        self._usb = usb.find_port(self.port)
        self._limit_uv = _CLIPPED * _FULL_SCALE_UV.get(name.partition("-")[0], np.inf)
        self._opened = ExitStack()

    def open(self) -> None:
        parameters = self._library.BrainFlowInputParams()
        if serial := "serial_port" in self._connection:
            self.port = usb.current_name(self._usb) if self._usb else self.port
            self._connection = connection(self.name, self.port)
            SerialPort(self.port).close()  # BrainFlow has one error for all that stops this
        vars(parameters).update(self._connection)
        if self.counter is _GANGLION:
            parameters.other_info = "fw:auto"  # or firmware 2 is decoded as firmware 3
        self._last_packet = -1
        # A collected BoardShim would end the session on its port, even one that a later one began.
        shim = type("Shim", (self._library.BoardShim,), {"__del__": lambda _: None})
        self._shim = shim(self._number, parameters)
        self._spoiled_rows = int(self.name == "cyton-daisy")  # its first can lack a packet of two
        try:
            self._opened.callback(self._shim.release_session)
            self._shim.prepare_session()
            if serial:
                self._opened.enter_context(reserved(self.port))
            self._shim.start_stream(round(_BUFFER_S * self.rate_hz))
        except self._library.BrainFlowError as error:
            raise NoAnswerError(f"{self.silence()} BrainFlow says: {error}.") from error

    def read(self) -> Batch | None:
        try:
            data = self._shim.get_board_data()
        except self._library.BrainFlowError as error:
            raise DeviceError(f"BrainFlow lost the {self.name}: {error}.") from error
        if data.size:
            data, self._spoiled_rows = data[:, self._spoiled_rows :], 0
        if not data.size:
            if self._unplugged():  # of which BrainFlow says nothing
                raise PortLostError(f"{self.port} is gone. Plug the {self.name}'s dongle in again.")
            return None
        rows = data[_input_rows(self._about)].T
        rows = np.where(np.abs(rows) >= self._limit_uv, np.copysign(np.inf, rows), rows)
        numbers = (
            data[self._about["package_num_channel"]].astype(np.int64) if self.counter else None
        )
        if numbers is not None and self.counter is _GANGLION:
            numbers, self._last_packet = ganglion_rows(numbers, self._last_packet), numbers[-1]
        return Batch(rows, numbers)

    def silence(self) -> str:
        switches = " Set its switch to PC and the dongle's to GPIO_6." * self.name.startswith(
            "cyton"
        )
        place = f" on {self.port}" * (self.port != self.name)
        return (
            f"no {self.name} answers{place}. Check that it is on, charged and near, and that"
            f" --port is its own (`fetalbeat ports`).{switches}"
        )

    def close(self) -> None:
        with suppress(self._library.BrainFlowError):
            self._opened.close()

    def _unplugged(self) -> bool:
        if self.port.startswith("/"):
            return not Path(self.port).exists()
        return self._usb is not None and usb.find_port(self.port) is None
