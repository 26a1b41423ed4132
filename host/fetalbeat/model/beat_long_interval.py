"""Guesses where a beat was missed: the twin of `beat_long_interval.c`."""


class LongInterval:
    def __init__(self) -> None:
        self.last_beat: int | None = None
        self.last_interval = 0

    def push(self, beat: int) -> bool:
        """Whether a beat ends an interval with none before it, or one nearer two beats than one."""
        before = self.last_interval
        interval = 0 if self.last_beat is None else beat - self.last_beat
        self.last_beat, self.last_interval = beat, interval
        return before == 0 or 2 * interval > 3 * before
