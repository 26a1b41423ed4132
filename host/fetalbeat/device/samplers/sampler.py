"""What the host asks of a board that only samples."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fetalbeat.records.record import Samples


class Counter(NamedTuple):
    """How a board numbers its rows."""

    modulus: int
    step: int = 1
    unsent: int = 0
    """Rows of each lap that the board may take and not send, which is no fault."""

    @property
    def lap(self) -> int:
        """The rows after which the numbers repeat."""
        return self.modulus // self.step


@dataclass(frozen=True)
class Batch:
    rows: Samples
    """A column an input. Infinite where an input clips or its electrode is off."""
    numbers: NDArray[np.int64] | None = None
    """Of each row, if the board has a `Counter`."""
    unreadable: int = 0
    """Lines that were left out."""


class Sampler(Protocol):
    """It can be opened again after it is closed. Its methods raise `DeviceError`."""

    name: str
    port: str
    rate_hz: float
    """As stated. Only with a `counter` can it be relied on."""
    counter: Counter | None
    unit: str | None

    def open(self) -> None: ...

    def read(self) -> Batch | None:
        """Return what has come, or soon None if nothing has."""

    def silence(self) -> str:
        """Say why no samples may be coming, and what to do."""

    def close(self) -> None: ...
