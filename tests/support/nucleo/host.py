"""The host's side of a modelled Nucleo."""

import numpy as np

from fetalbeat.device.board import Board
from fetalbeat.device.protocol.messages import Clock, FrontSettings
from fetalbeat.feed.settings import choose_settings
from fetalbeat.stream import MAX_ABDOMINAL, NANOVOLTS_PER_COUNT

UV_PER_COUNT = NANOVOLTS_PER_COUNT / 1000


def open_link(nucleo):
    """The models are slow, so the host is patient."""
    board = Board(nucleo, "the model", patience_s=120)
    board.hello()
    return board


class Live:
    """A live run on these inputs, counted from 1."""

    def __init__(self, nucleo, inputs=(1,), **front):
        self.nucleo, self.board = nucleo, open_link(nucleo)
        abdominal = min(len(inputs), MAX_ABDOMINAL)
        self.settings = choose_settings(abdominal, len(inputs) - abdominal)
        self.scale = self.board.start_live(self.settings, FrontSettings(inputs, **front))
        self.messages = []

    def finish(self, after_s):
        """Run on, stop, and return every frame that the board sent."""
        self.nucleo.run(after_s)
        self.board.stop()
        self.messages += self.board.samples(self.settings.leads, Clock(0))
        return np.concatenate([message.frames for message in self.messages])


def ramps(frames, inputs):
    """Counts that differ in every frame and input, and have both signs."""
    return (np.arange(frames)[:, None] * 7 + np.arange(1, inputs + 1) * 10_000) * (
        (-1) ** np.arange(inputs)
    )
