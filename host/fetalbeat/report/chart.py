"""All that a printed cardiotocogram shows, from a record or from a live session."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fetalbeat.ctg import words
from fetalbeat.ctg.rate_trace import Series
from fetalbeat.ctg.summary import Summary, summary_of
from fetalbeat.ctg.tracing import Tracing, tracing_of_beats
from fetalbeat.feed.settings import cautions
from fetalbeat.stream import READINGS_PER_S, Canceller, LeadState, Reading, Settings

ECG_SAMPLE_S = 3
_READING_LAG_S = 4  # a reading describes the beats before it


@dataclass(frozen=True)
class EcgSample:
    """A stretch of one signal, of which the first `ECG_SAMPLE_S` are drawn. NaN marks a gap."""

    label: str
    start_s: float
    values: NDArray[np.floating]
    """At `TICK_RATE_HZ`."""
    unit: str


@dataclass(frozen=True)
class RawLeads:
    """A stretch of the abdominal leads, unfiltered, which gives the mean beat."""

    names: Sequence[str]
    start_s: float
    rate_hz: float
    values: NDArray[np.float64]
    """A column a lead. NaN marks a gap."""
    unit: str


@dataclass(frozen=True)
class Chart:
    """Times are seconds on one clock, which need not start at zero."""

    name: str
    start_s: float
    end_s: float
    readings: Sequence[Reading]
    fetal_beats_s: Sequence[float]
    maternal_beats_s: Sequence[float]
    marks: Sequence[tuple[float, str]] = ()
    ecg: Sequence[EcgSample] = ()
    settings: Mapping[str, str] = field(default_factory=dict)
    after_hidden_s: Sequence[float] | None = None
    raw: RawLeads | None = None
    stored: Tracing | None = None
    """For a record with no ECG, what it holds in place of readings and beats."""
    tocogram: Series | None = None
    """Beside uterine activity from electrodes. It is drawn and not measured."""
    uterus_only: bool = False
    """The record holds nothing of the fetus."""
    started_at: datetime | None = None
    """The date and time of day at 0 s, in the zone that the reader knows."""
    others: Sequence[Tracing] = ()
    """Those of a twin, or of further fetuses."""
    engine: str = "live"
    source_sha256: str | None = None

    @cached_property
    def tracing(self) -> Tracing:
        return self.stored or tracing_of_beats(
            self.fetal_beats_s, self.start_s, self.end_s, self.readings, self.after_hidden_s
        )

    @cached_property
    def summary(self) -> Summary:
        summary = summary_of(self.tracing, self.others)
        return replace(summary, engine=self.engine, source_sha256=self.source_sha256)

    @property
    def settings_line(self) -> str:
        return "; ".join(f"{name}: {value}" for name, value in self.settings.items())

    @property
    def rows(self) -> tuple[list[words.Row], list[words.Row]]:
        """The measures and FIGO's terms in words, as far as the record can hold them."""
        if self.uterus_only:
            return [("Fetal rate", "not recorded", ""), words.contractions(self.summary)], []
        return words.measures(self.summary), words.terms(self.summary)

    @property
    def cautions(self) -> list[str]:
        return [] if self.uterus_only else [each.sentence for each in self.summary.cautions]

    @property
    def has_ecg(self) -> bool:
        return bool(self.ecg or self.raw)

    @property
    def has_lower_strip(self) -> bool:
        return self.summary.contractions is not None or self.tocogram is not None


def clearest_sample(
    readings: Sequence[Reading], start_s: float, settings: Settings
) -> tuple[float, int]:
    """Return where to sample the ECG: a time, whole seconds after `start_s`, and a working lead."""
    seconds = ECG_SAMPLE_S + _READING_LAG_S
    each_second = readings[::READINGS_PER_S]
    if len(each_second) < seconds:
        return start_s, 0
    quality = [reading.quality for reading in each_second]
    best = int(np.convolve(quality, np.ones(seconds), "valid").argmax())
    working = [
        [state is LeadState.OK for state in reading.leads[: settings.abdominal]]
        for reading in each_second[best : best + seconds]
    ]
    return start_s + best, int(np.sum(working, axis=0).argmax())


def describe_settings(settings: Settings, lead_names: Sequence[str]) -> dict[str, str]:
    """Return the rows that tell how the beats were found."""
    rule = f", {settings.rule}" if settings.canceller is Canceller.REFERENCE else ""
    caution = ", which can show a false rate" if cautions(settings) else ""
    return {
        "Abdominal": ", ".join(lead_names[: settings.abdominal]),
        "Chest": ", ".join(lead_names[settings.abdominal :]) or "none",
        "Canceller": f"{settings.canceller}{rule}",
        "Detector": f"{settings.detector}{caution}",
    }
