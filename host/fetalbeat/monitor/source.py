"""What a board and a record have in common, as the page sees them."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fetalbeat.ecg.lead_advice import LeadQuality
from fetalbeat.live.meter import Meter
from fetalbeat.monitor.rate_history import History
from fetalbeat.monitor.waveforms import Signals
from fetalbeat.stream import Reading, Settings


@dataclass(frozen=True)
class Moment:
    """Where a source stands."""

    now_s: float
    speed: float
    """Seconds of signal a second; 0 when paused."""
    reading: Reading | None
    alarm: str | None
    state: str
    """Of the link or the playback, in a word or two."""
    fault: str | None = None
    """Why no reading can be shown, in a sentence."""
    electrodes: Sequence[str] = ()
    controls: Mapping[str, object] = field(default_factory=dict)
    """The state of the controls that only this kind of source has."""


class Source(ABC):
    """One thread calls `run`, and the server's threads call the rest, holding `lock` briefly."""

    name: str
    lead_names: Sequence[str]
    settings: Settings
    history: History
    signals: Signals
    meter: Meter
    unit = "µV"
    origin_s = 0.0
    """Times count from the first frame. On the page and in the report, this is added to them."""
    lag_s = 0
    """How far the signal panes run behind the rates."""

    def __init__(self) -> None:
        self.lock = threading.RLock()

    @abstractmethod
    def run(self, stop: threading.Event) -> None:
        """Fill the history and the signals until `stop` is set."""

    @abstractmethod
    def moment(self) -> Moment:
        """Return the present state. Call it with `lock` held."""

    def lead_qualities(self) -> Sequence[LeadQuality]:
        """Return the electrode meter's present values. Call it with `lock` held."""
        self.meter.measure()
        return self.meter.leads

    @abstractmethod
    def command(self, action: object, value: object) -> str:
        """Do what a control on the page asks, and return a message for the user, or ""."""

    @abstractmethod
    def report(self, paper: str, grid: str) -> bytes:
        """Return the PDF of all so far. It may take a while, and holds up nothing else."""
