"""A board with our firmware as a live session's source. It runs the pipeline itself."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from fetalbeat.device.board import Board
from fetalbeat.device.protocol.codes import FrontEnd
from fetalbeat.device.protocol.link import NoAnswerError, PortLostError
from fetalbeat.device.protocol.messages import FrontSettings
from fetalbeat.feed.settings import cautions
from fetalbeat.live.timeline import Timeline
from fetalbeat.live.update import LinkState, Update
from fetalbeat.stream import Settings

_HELLO_S = 0.2
_REOPEN_TRIES = 15  # a port can be dead and give no error, as after the host has slept


class OwnBoard:
    calibrated = True

    def __init__(
        self,
        board: Board,
        reopen: Callable[[], Board],
        settings: Settings,
        front: FrontSettings,
        first_index: int = 0,
    ) -> None:
        self._board: Board | None = board
        self._reopen = reopen
        self._first_index = first_index
        self.timeline = Timeline(board.name, settings.leads, first_index)
        for note in (*board.notes, *cautions(settings)):
            self.timeline.note(note)
        self._boot_id = board.identity.boot_id
        self._run = board.start_live(settings, front, first_index)
        self._front = replace(front, gain=self._run.gain)
        self._last_frame_at = time.time()  # unlike the monotonic clock, it runs on during sleep
        self._unanswered = 0

        self.settings = settings
        self.inputs = front.inputs
        self.front_end: str = (FrontEnd.ADC if front.adc else board.identity.front_end).value
        self.gain = self._run.gain
        self.step_uv = self._run.step_uv
        self.scale = f"gain {self.gain}, {self.step_uv * 1000:.6g} nV a step"

    def take(self) -> Iterator[Update]:
        if self._board is None:
            return
        with self._releasing_a_dead_port():
            batch = self._board.samples(self.settings.leads, self.timeline.clock)
        if batch:
            self._last_frame_at = time.time()
        for samples in batch:
            yield from self.timeline.add(samples)

    def resume(self, stalled: bool) -> None:
        with self._releasing_a_dead_port():
            board = self._board = self._board or self._reopen()
            self.timeline.interrupt(LinkState.SILENT)
            identity = board.hello(_HELLO_S)
            self.timeline.follow(board.name)
            if identity.boot_id != self._boot_id:
                reason, note = "board restarted", f"The board restarted: {identity.reset_reason}."
            elif identity.live_run != self._run.number or stalled:
                reason, note = (
                    "sampling stopped",
                    "The board had stopped sampling, and starts again.",
                )
            else:
                return  # it never stopped, so its own index will tell how long the gap was
            self.timeline.complain(note)
            self._run = board.start_live(self.settings, self._front, self._first_index)
        self._boot_id = identity.boot_id
        self.timeline.restart(time.time() - self._last_frame_at, reason)

    def finish(self) -> Iterator[Update]:
        if self._board is not None:
            self._board.stop()
            yield from self.take()

    def close(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            board.close()

    @contextmanager
    def _releasing_a_dead_port(self) -> Iterator[None]:
        try:
            yield
        except (PortLostError, NoAnswerError) as error:
            self._unanswered += isinstance(error, NoAnswerError)
            dead = isinstance(error, PortLostError) or self._unanswered % _REOPEN_TRIES == 0
            if dead and self._board is not None:
                board, self._board = self._board, None
                board.release()
            raise
