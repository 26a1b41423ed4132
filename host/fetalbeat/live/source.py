"""What a live session asks of its source of samples."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from fetalbeat.live.timeline import Timeline
from fetalbeat.live.update import Update
from fetalbeat.stream import Settings


class Methods(NamedTuple):
    """The user's choices for `choose_settings`."""

    canceller: str | None = None
    detector: str | None = None
    rule: str | None = None


class Source(Protocol):
    """A running board and a pipeline, on it or on the host. Trouble raises `DeviceError`."""

    settings: Settings
    inputs: tuple[int, ...]
    """The input of each lead, counted from 1."""
    front_end: str
    scale: str
    """What a sample is worth, in a few words."""
    calibrated: bool
    """False if samples are scaled to fit, so that their microvolts are not true ones."""
    timeline: Timeline

    @property
    def gain(self) -> int | None: ...

    @property
    def step_uv(self) -> float | None: ...

    def take(self) -> Iterator[Update]:
        """Yield what has come, after a short wait for some."""

    def resume(self, stalled: bool) -> None:
        """Try briefly to have the board stream again. `stalled`: the last try brought nothing."""

    def finish(self) -> Iterator[Update]:
        """Stop sampling, and yield the beats that were still on their way."""

    def close(self) -> None: ...
