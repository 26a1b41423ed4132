"""Follows a live session, and checks what holds for every source."""

import numpy as np

from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.stream import SAMPLE_MISSING


class Seen:
    """All that a session has yielded so far."""

    def __init__(self, session):
        self.session, self.updates = session, []

    def until(self, condition):
        for _ in range(100_000):
            self.updates.append(update := next(self.session))
            if condition(update):
                return update
        raise AssertionError("it never happened")

    def until_s(self, seconds):
        return self.until(lambda update: update.start >= seconds * 500)

    def until_rate(self):
        return self.until(lambda update: update.reading and update.reading.fetal_bpm)

    def all(self, name):
        return [one for update in self.updates for one in getattr(update.output, name)]

    @property
    def notes(self):
        return [note for update in self.updates for note in update.notes]

    @property
    def gaps(self):
        return {update.gap for update in self.updates} - {None}

    @property
    def frames(self):
        return np.concatenate([update.frames for update in self.updates])

    @property
    def lost(self):
        return self.frames[:, 0] == SAMPLE_MISSING

    def assert_unbroken(self):
        ends = np.cumsum([len(update.frames) for update in self.updates]).tolist()
        assert [update.start for update in self.updates] == [0, *ends[:-1]]
        times_s = [reading.t_s for reading in self.all("readings")]
        assert times_s == [n / 4 for n in range(1, len(times_s) + 1)]
        assert 0 <= ends[-1] - 125 * len(times_s) <= 125

    def assert_equal_to_host(self):
        host = Pipeline(self.session.settings)
        outputs = host.process(self.frames), host.flush()
        for name in ("fetal_beats", "maternal_beats", "readings"):
            assert self.all(name) == [one for output in outputs for one in getattr(output, name)]
            assert self.all(name)
