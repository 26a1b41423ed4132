"""A live session: a board's samples and rates as one stream, whatever happens to the cable."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

from fetalbeat.device.protocol.link import NoAnswerError, PortLostError
from fetalbeat.errors import DeviceError
from fetalbeat.files import Closing
from fetalbeat.live.source import Source
from fetalbeat.live.update import LinkState, Update

SILENCE_S = 1.0
"""A board sends many times a second. After this long with nothing, the rate is cleared."""

_RETRY_S = 0.2


class LiveSession(Closing):
    """Yields an `Update` several times a second until stopped, also while the link is down.

    It raises nothing for trouble on the link: it says so in its updates and reconnects.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._timeline = source.timeline
        self._stalled = False
        self._stopping = self._closed = False
        self._updates = self._stream()

        self.settings = source.settings
        self.lead_names = tuple(
            f"{'Abdomen' if lead < self.settings.abdominal else 'Chest'}_{number}"
            for lead, number in enumerate(source.inputs)
        )
        self.front_end = source.front_end
        self.scale = source.scale
        self.calibrated = source.calibrated
        self.gain = source.gain
        self.step_uv = source.step_uv

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Update:
        return next(self._updates)

    @property
    def port(self) -> str:
        return self._timeline.port

    def stop(self) -> None:
        """End the updates, after the board's last beats. A thread or signal handler may call it."""
        self._stopping = True

    def close(self) -> None:
        """Stop the front end and release the port."""
        self._stopping = self._closed = True
        self._source.close()

    def _stream(self) -> Iterator[Update]:
        while not self._stopping:
            yield from self._listen()
            while not self._stopping:
                yield self._timeline.idle()
                if not self._stopping and self._recover():
                    break
        if not self._closed:
            with suppress(DeviceError):
                yield from self._source.finish()

    def _listen(self) -> Iterator[Update]:
        """Yield updates until the session is stopped or the link goes down."""
        heard_at = yielded_at = time.monotonic()
        while not self._stopping:
            asked_at = time.monotonic()  # before the read, so that a slow caller is no silence
            try:
                for update in self._source.take():
                    heard_at = yielded_at = time.monotonic()
                    self._stalled = False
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
            self._source.resume(self._stalled)
        except DeviceError as error:
            self._fail(error)
            time.sleep(max(tried_at + _RETRY_S - time.monotonic(), 0))
            return False
        self._stalled = False
        return True

    def _fail(self, error: DeviceError) -> None:
        if isinstance(error, PortLostError):
            self._timeline.interrupt(LinkState.UNPLUGGED)
            return
        if self._timeline.link is LinkState.STREAMING:
            self._timeline.interrupt(LinkState.SILENT)
        if not isinstance(error, NoAnswerError):
            self._timeline.complain(f"Cannot go on yet: {error}")
