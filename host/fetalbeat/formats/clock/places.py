"""Where each stored row lies on the record's clock, however many gaps there are."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from fetalbeat.formats.spool import Spool
from fetalbeat.records.file_contents import Column, Gaps

Read = Callable[[int, int], list[Column]]

_RUNS_PER_MARK = 1024


class Places:
    """Runs of rows with no loss between them, each as its first row and its first place."""

    def __init__(self, first_row: int = 0) -> None:
        self.first_row = first_row
        self.gaps = Gaps()
        self._rows = first_row
        self._runs = Spool(2)
        self._runs.append(np.array([[first_row, 0.0]]))
        self._marks = [0.0]

    @property
    def length(self) -> int:
        return self._rows - self.first_row + self.gaps.frames

    def extend(self, lost: Column) -> None:
        """Add rows, given how many were lost before each."""
        after = np.flatnonzero(lost)
        if len(after):
            places = self.length + after + np.cumsum(lost[after])
            self._marks += places[-self._runs.length % _RUNS_PER_MARK :: _RUNS_PER_MARK].tolist()
            self._runs.append(np.column_stack([self._rows + after, places]))
            count, frames, longest, start = self.gaps
            if (size := int(lost.max())) > longest:
                longest, start = size, int(places[lost[after].argmax()]) - size
            self.gaps = Gaps(count + len(after), frames + int(lost.sum()), longest, start)
        self._rows += len(lost)

    def spread(self, read: Read) -> Read:
        """Turn a reader of stored rows into one of places, with NaN in the gaps."""
        if not self.gaps.number:
            return lambda first, last: read(self.first_row + first, self.first_row + last)

        def read_places(first: int, last: int) -> list[Column]:
            low = (bisect_right(self._marks, first) - 1) * _RUNS_PER_MARK
            high = min(bisect_right(self._marks, last) * _RUNS_PER_MARK + 1, self._runs.length)
            starts, places = (part.astype(np.int64) for part in self._runs.read(low, high, (0, 1)))
            wanted = np.arange(first, last)
            run = places.searchsorted(wanted, "right") - 1
            rows = starts[run] + wanted - places[run]
            held = rows < np.append(starts[1:], self._rows)[run]
            begin = int(rows[held][0]) if held.any() else 0
            stored = read(begin, begin + int(held.sum()))
            columns = np.full((len(stored), last - first), np.nan)
            columns[:, held] = stored
            return list(columns)

        return read_places
