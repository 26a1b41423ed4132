"""The last seconds of the leads: the twin of `lead_history.c`."""

import numpy as np
from numpy.typing import NDArray

from fetalbeat.model.numeric import Ints, zeros

# The stages after conditioning work a block of ticks at a time.
BLOCK = 32
# It keeps the abdominal leads, then as many chest leads as fit.
ROWS = 6
VALUES = 10240
BLOCKS = 80

Marks = NDArray[np.bool_]
"""For each row, whether it holds no signal."""


class History:
    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.length = min(VALUES // BLOCK // rows, BLOCKS) * BLOCK
        self.values = zeros(rows, self.length)
        self.marks = np.zeros((rows, self.length // BLOCK), bool)
        self.end = 0

    def push(self, tick: list[int], bad: list[bool]) -> None:
        head = self.end % self.length
        self.values[:, head] = tick[: self.rows]
        if head % BLOCK == 0:
            self.marks[:, head // BLOCK] = False
        self.marks[:, head // BLOCK] |= bad[: self.rows]
        self.end += 1

    def read(self, start: int, n: int) -> Ints:
        """Return n ticks of every row. Those that it does not hold are 0."""
        ticks = self._held(start, n)
        out = zeros(self.rows, n)
        out[:, ticks - start] = self.values[:, ticks % self.length]
        return out

    def write(self, row: int, start: int, values: Ints) -> None:
        self.values[row, self._held(start, len(values)) % self.length] = values

    def bad(self, start: int, n: int) -> Marks:
        blocks = self._held(start, n) % self.length // BLOCK
        return np.asarray(self.marks[:, blocks].any(axis=1))

    def _held(self, start: int, n: int) -> Ints:
        return np.arange(max(start, self.end - self.length, 0), min(start + n, self.end))
