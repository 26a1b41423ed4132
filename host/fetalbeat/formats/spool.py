"""Rows of numbers that move from memory to a temporary file as they grow."""

import tempfile
import threading
import weakref
from collections.abc import Sequence

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.records.file_contents import Column
from fetalbeat.records.record import Samples

_MEMORY_BYTES = 2**24
_READ_BYTES = 2**21


class Spool:
    """The file has no name, and goes when the last record that reads from it does."""

    def __init__(self, width: int) -> None:
        self.length = 0
        self._width = width
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: Samples) -> None:
        data = memoryview(rows.astype(np.float64, copy=False).tobytes())
        try:
            self._file.seek(8 * self._width * self.length)
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise RecordError(
                f"cannot keep a long table's numbers in the temporary folder: {error.strerror}. "
                "Make room there, or set TMPDIR to another folder."
            ) from error
        self.length += len(rows)

    def read(self, first: int, last: int, columns: Sequence[int]) -> list[Column]:
        """Return some columns, from one row to before another."""
        found = np.empty((len(columns), last - first))
        at_once = max(1, _READ_BYTES // (8 * self._width))
        for start in range(first, last, at_once):
            count = min(at_once, last - start)
            with self._lock:
                self._file.seek(8 * self._width * start)
                data = self._file.read(8 * self._width * count)
            rows = np.frombuffer(data).reshape(count, self._width)
            found[:, start - first : start - first + count] = rows.T[list(columns)]
        return list(found)
