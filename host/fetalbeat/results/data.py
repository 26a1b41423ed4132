"""What an engine found in one record, as plain data and as JSON."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import InitVar, asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError
from fetalbeat.records.record import Record
from fetalbeat.stream import Reading, Settings
from fetalbeat.version import __version__

_LEARNING_S = 7
"""A first rate comes this long after the first of the beats that it is learned from, at most."""


class Trace(NamedTuple):
    """One of the pipeline's inner signals, in its own counts, a column a lead."""

    times_s: NDArray[np.float64]
    values: NDArray[np.int32]


@dataclass(frozen=True, repr=False)
class ResultData:
    """Beats and readings. All times are on the record's own clock, also in an excerpt."""

    record: str
    start_s: float
    duration_s: float
    rate_hz: float
    rate_source: str
    settings: Settings
    leads: tuple[str, ...]
    """The names of the leads that were used, the abdominal ones first."""
    notes: tuple[str, ...]
    fetal_beats_s: list[float]
    maternal_beats_s: list[float]
    readings: list[Reading]
    """Four a second: what a display would have shown."""
    stages: dict[str, Trace] = field(default_factory=dict, compare=False)
    after_hidden_s: list[float] = field(default_factory=list)
    """Those of `fetal_beats_s` that end an interval in which a beat may have been hidden."""
    source: InitVar[Record | None] = None
    """For what needs the samples again. It is no field, so that a result stays plain data."""
    hindsight: bool = False
    beats_from: str | None = None
    """Where the fetal beats came from, if they were given."""
    source_sha256: str | None = field(default=None, compare=False)

    def __post_init__(self, source: Record | None) -> None:
        object.__setattr__(self, "source", source)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"source": None}  # a record reads through closures, which do not pickle

    def origin(self) -> Record:
        """Return the record that was analysed."""
        record: Record | None = vars(self)["source"]
        if record is None:
            raise RecordError(
                f"This result of {self.record} was pickled or copied, which leaves its samples "
                "behind. Do this before that, or analyse the record again."
            )
        return record

    @property
    def engine(self) -> str:
        """What found the fetal beats: "live", "hindsight" or "given beats"."""
        return "given beats" if self.beats_from else "hindsight" if self.hindsight else "live"

    @property
    def fetal_bpm(self) -> float | None:
        """The rate of the median interval; None with fewer than two beats."""
        return median_bpm(self.fetal_beats_s)

    @property
    def maternal_bpm(self) -> float | None:
        """The same for the mother, of the intervals that led to a maternal reading."""
        if self.duration_s < _LEARNING_S:
            return median_bpm(self.maternal_beats_s)
        known_s = np.array([*(each.t_s for each in self.readings if each.maternal_bpm), np.inf])
        starts_s = np.array(self.maternal_beats_s[:-1])
        waits_s = known_s[np.searchsorted(known_s, starts_s)] - starts_s
        intervals_s = np.diff(self.maternal_beats_s)[waits_s <= _LEARNING_S]
        return round(60 / float(np.median(intervals_s)), 1) if len(intervals_s) else None

    @property
    def time_with_rate(self) -> float | None:
        """The share of the readings that show a fetal rate, in percent."""
        shown = sum(reading.fetal_bpm is not None for reading in self.readings)
        return 100 * shown / len(self.readings) if self.readings else None

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return self._json_head() | {"readings": list(map(reading_json, self.readings))}

    def json_text(self) -> Iterator[str]:
        """Yield `to_json` as a line of text in small pieces, since a day's readings are large."""
        yield json.dumps(self._json_head()).removesuffix("}") + ', "readings": ['
        for at in range(0, len(self.readings), 1000):
            piece = json.dumps(list(map(reading_json, self.readings[at : at + 1000])))[1:-1]
            yield f", {piece}" if at else piece
        yield "]}\n"

    def provenance(self) -> dict[str, Any]:
        """Return the keys with which a JSON result says how it was made."""
        split = self.settings.abdominal
        leads = {"abdominal": list(self.leads[:split]), "chest": list(self.leads[split:])}
        return {
            "version": __version__,
            "record": self.record,
            "source_sha256": self.source_sha256,
            "start_s": self.start_s,
            "duration_s": self.duration_s,
            "rate_hz": self.rate_hz,
            "settings": asdict(self.settings) | leads,
            "hindsight": self.hindsight,
            "engine": self.engine,
        }

    def _json_head(self) -> dict[str, Any]:
        return self.provenance() | {
            "notes": list(self.notes),
            "fetal_bpm": self.fetal_bpm,
            "maternal_bpm": self.maternal_bpm,
            "fetal_beats_s": self.fetal_beats_s,
            "maternal_beats_s": self.maternal_beats_s,
            "after_hidden_s": self.after_hidden_s,
        }


def median_bpm(beats_s: Sequence[float]) -> float | None:
    return round(60 / float(np.median(np.diff(beats_s))), 1) if len(beats_s) > 1 else None


def reading_json(reading: Reading) -> dict[str, Any]:
    return {
        "t_s": reading.t_s,
        "fetal_bpm": reading.fetal_bpm,
        "maternal_bpm": reading.maternal_bpm,
        "status": reading.status,
        "quality": reading.quality,
        "rate_class": reading.rate_class,
        "leads": list(reading.leads),
        "uterine_activity": reading.uterine_activity,
    }
