"""Lays a file's frames out on one clock: every lead at one rate, and each pause at its length."""

from collections.abc import Callable

import numpy as np

from fetalbeat.records.file_contents import Column, Contents
from fetalbeat.records.record import Samples

Source = Callable[[int, int], Samples]


def lay_out(contents: Contents, per_frame: int) -> tuple[Source, int]:
    """Return a source with `per_frame` samples of every lead in each frame, and its length."""
    stored = _at_one_rate(contents, per_frame)
    length = contents.frames * per_frame
    if contents.padding_s and contents.frames_per_s:
        length -= round(contents.padding_s * contents.frames_per_s * per_frame)
    if not contents.pauses:
        return stored, length
    # Run n holds the stored samples from edges[n] to edges[n + 1], late by shifts[n].
    edges = np.array([0, *(frame * per_frame for frame in contents.pauses), length])
    shifts = np.rint(np.cumsum([0, *contents.pauses.values()]) * per_frame).astype(np.int64)
    starts, stops = edges[:-1] + shifts, edges[1:] + shifts

    def source(start: int, stop: int) -> Samples:
        samples = np.full((stop - start, len(contents.signals)), np.nan)
        for run in range(stops.searchsorted(start, "right"), starts.searchsorted(stop)):
            first, last, shift = max(start, starts[run]), min(stop, stops[run]), shifts[run]
            samples[first - start : last - start] = stored(int(first - shift), int(last - shift))
        return samples

    return source, int(stops[-1])


def _at_one_rate(contents: Contents, per_frame: int) -> Source:
    # Resampling looks one frame to each side, so that block boundaries leave no trace.
    margin = int(any(signal.per_frame != per_frame for signal in contents.signals))

    def source(start: int, stop: int) -> Samples:
        first = max(start // per_frame - margin, 0)
        last = min(-(-stop // per_frame) + margin, contents.frames)
        begin, end = start - first * per_frame, stop - first * per_frame
        samples = np.empty((stop - start, len(contents.signals)))
        for column, values in enumerate(contents.read(first, last)):
            own = contents.signals[column].per_frame
            if own == per_frame:
                samples[:, column] = values[begin:end]
            else:
                samples[:, column] = _resample(values, own, per_frame, begin, end)
        return samples

    return source


def _resample(values: Column, own: int, wanted: int, begin: int, end: int) -> Column:
    """Interpolate linearly; a faster signal is first averaged over about one new sample."""
    if reach := own // wanted // 2:
        window = np.full(2 * reach + 1, 1 / (2 * reach + 1))
        values = np.convolve(np.pad(values, reach, "edge"), window, "valid")
    whole, part = np.divmod(np.arange(begin, end) * own, wanted)
    following = np.minimum(whole + (part > 0), len(values) - 1)
    resampled: Column = values[whole] + (values[following] - values[whole]) * (part / wanted)
    return resampled
