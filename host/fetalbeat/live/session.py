"""A live session: a board's own front end as one stream, whatever happens to the cable."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Self

from fetalbeat.device.board import Board
from fetalbeat.device.connect import reopener
from fetalbeat.device.protocol.codes import FrontEnd
from fetalbeat.device.protocol.link import NoAnswerError, PortLostError
from fetalbeat.device.protocol.messages import FrontSettings, Identity
from fetalbeat.errors import DeviceError
from fetalbeat.feed.settings import cautions, choose_settings
from fetalbeat.live.inputs import Inputs, choose_inputs, connect_live, front_settings
from fetalbeat.live.timeline import Timeline
from fetalbeat.live.update import LinkState, Update
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import Settings

SILENCE_S = 1.0
"""A board sends at least 20 messages a second. After this long with none, the rate is cleared."""

LONGEST_GAP_S = 24 * 3600
"""Of those timed by the host's clock, which may have been set to another date meanwhile."""

_RETRY_S = 0.2
_REOPEN_TRIES = 15  # a port can be dead and give no error, as after the host has slept


def open_board(
    port: str | None = None,
    *,
    abdominal: Inputs | None = None,
    chest: Inputs | None = None,
    gain: int | None = None,
    adc: bool = False,
    canceller: str | None = None,
    detector: str | None = None,
    rule: str | None = None,
    simulation: Simulation | None = None,
    speed: float = 1.0,
) -> "LiveSession":
    """Start a board's front end, and return its readings and samples as they come.

    `port` is a serial port, a pyserial URL or "virtual"; by default the one board plugged in.
    `abdominal` and `chest` are the front end's inputs, counted from 1; by default 1 to 4 are
    abdominal. `adc` uses the microcontroller's own converter behind an amplifier of `gain`.
    The virtual board plays `simulation` at `speed` times real time.
    """
    if simulation is not None and abdominal is None and chest is None:
        inputs = range(1, len(simulation.leads) + 1)
        abdominal, chest = inputs[: simulation.abdominal], inputs[simulation.abdominal :]
    abdominal, chest = choose_inputs(abdominal, chest)
    settings = choose_settings(len(abdominal), len(chest), canceller, detector, rule)
    front = front_settings(abdominal + chest, gain, adc)
    with ExitStack() as stack:
        board = stack.enter_context(connect_live(port, simulation, speed))
        session = LiveSession(board, reopener(board.name), settings, front)
        stack.pop_all()
    return session


class LiveSession:
    """Yields an `Update` several times a second until stopped, also while the link is down.

    It raises nothing for trouble on the link: it says so in its updates and reconnects.
    """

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
        self._timeline = Timeline(settings.leads, first_index)
        for note in (*board.notes, *cautions(settings)):
            self._timeline.note(note)
        self._boot_id = board.identity.boot_id
        self._run = board.start_live(settings, front, first_index)
        self._front = replace(front, gain=self._run.gain)
        self._last_frame_at = time.time()  # unlike the monotonic clock, it runs on during sleep
        self._stalled = False
        self._unanswered = 0
        self._complaints: set[str] = set()
        self._stopping = False
        self._updates = self._stream()

        self.port = board.name
        self.settings = settings
        self.lead_names = tuple(
            f"{'Abdomen' if lead < settings.abdominal else 'Chest'}_{number}"
            for lead, number in enumerate(front.inputs)
        )
        self.front_end: str = (FrontEnd.ADC if front.adc else board.identity.front_end).value
        self.gain = self._run.gain
        self.step_uv = self._run.step_uv

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Update:
        return next(self._updates)

    def stop(self) -> None:
        """End the updates, after the board's last beats. A thread or signal handler may call it."""
        self._stopping = True

    def close(self) -> None:
        """Stop the front end and release the port."""
        self.stop()
        board, self._board = self._board, None
        if board is not None:
            board.close()

    def _stream(self) -> Iterator[Update]:
        while self._board is not None and not self._stopping:
            yield from self._listen(self._board)
            while not self._stopping:
                yield self._timeline.idle()
                if self._recover():
                    break
        if self._board is not None:
            with suppress(DeviceError):
                self._board.stop()
                yield from self._take(self._board)

    def _take(self, board: Board) -> Iterator[Update]:
        batch = board.samples(self.settings.leads, self._timeline.clock)
        if batch:
            self._last_frame_at = time.time()
        for samples in batch:
            yield from self._timeline.add(samples)

    def _listen(self, board: Board) -> Iterator[Update]:
        """Yield updates until the session is stopped or the link goes down."""
        heard_at = yielded_at = time.monotonic()
        while not self._stopping:
            asked_at = time.monotonic()  # before the read, so that a slow caller is no silence
            try:
                for update in self._take(board):
                    heard_at = yielded_at = time.monotonic()
                    self._stalled = False
                    self._complaints.clear()
                    yield update
            except DeviceError as error:
                self._fail(error)
                return
            if asked_at - heard_at > SILENCE_S:
                self._stalled = self._timeline.link is not LinkState.STREAMING
                self._timeline.interrupt(LinkState.SILENT)
                return
            if asked_at - yielded_at > _RETRY_S:
                yielded_at = asked_at
                yield self._timeline.idle()

    def _recover(self) -> bool:
        """Try once to reach the board and have it stream. True if it should now."""
        tried_at = time.monotonic()
        try:
            if self._board is None:
                self._board = self._reopen()
            self._timeline.interrupt(LinkState.SILENT)
            self._resume(self._board, self._board.hello(_RETRY_S))
            return True
        except DeviceError as error:
            self._fail(error)
        time.sleep(max(tried_at + _RETRY_S - time.monotonic(), 0))
        return False

    def _resume(self, board: Board, identity: Identity) -> None:
        if board.name != self.port:
            self.port = board.name
            self._timeline.note(f"The board is now on {board.name}.")
        if identity.boot_id != self._boot_id:
            reason, note = "board restarted", f"The board restarted: {identity.reset_reason}."
        elif identity.live_run != self._run.number or self._stalled:
            reason, note = "sampling stopped", "The board had stopped sampling, and starts again."
        else:
            return  # it never stopped, so its own index will tell how long the gap was
        self._complain(note)
        self._run = board.start_live(self.settings, self._front, self._first_index)
        self._boot_id, self._stalled = identity.boot_id, False
        elapsed_s = time.time() - self._last_frame_at
        if elapsed_s > LONGEST_GAP_S:
            self._complain("By this computer's clock the gap was over a day. It counts as one day.")
        self._timeline.restart(min(elapsed_s, LONGEST_GAP_S), reason)

    def _fail(self, error: DeviceError) -> None:
        if isinstance(error, PortLostError):
            self._timeline.interrupt(LinkState.UNPLUGGED)
            self._release_port()
        elif isinstance(error, NoAnswerError):
            self._unanswered += 1
            if self._unanswered % _REOPEN_TRIES == 0:
                self._release_port()
        else:
            if self._board is not None:
                self._timeline.interrupt(LinkState.SILENT)
            self._complain(f"Cannot go on yet: {error}")

    def _complain(self, note: str) -> None:
        """Give a note only once in an outage, however often its cause comes up."""
        if note not in self._complaints:
            self._complaints.add(note)
            self._timeline.note(note)

    def _release_port(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            board.release()
