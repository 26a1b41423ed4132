"""Makes up for what a plain run, the only kind that firmware 0.1.0 knows, does not say."""

from collections import deque

from fetalbeat.stream import Output

_RECENT_INTERVALS = 8  # so that several long ones in a row are all taken as long


class HiddenBeats:
    """Takes every long interval as one that may hide a beat, so that none reads as a pause."""

    def __init__(self) -> None:
        self._last_beat: int | None = None
        self._intervals: deque[int] = deque(maxlen=_RECENT_INTERVALS)

    def mark(self, output: Output) -> None:
        """Fill in `after_hidden` of the run's next output."""
        for beat in output.fetal_beats:
            interval = None if self._last_beat is None else beat - self._last_beat
            if interval is None or 2 * interval > 3 * min(self._intervals, default=0):
                output.after_hidden.append(beat)
            if interval is not None:
                self._intervals.append(interval)
            self._last_beat = beat
