"""The one place where a record becomes the pipeline's input: all engines see the same counts."""

from collections.abc import Iterator

import numpy as np

from fetalbeat.errors import RecordError, for_caller
from fetalbeat.feed.resample import BRIDGED_MS, Counts, Resampler
from fetalbeat.feed.settings import choose_settings
from fetalbeat.feed.survey import SURVEY_S, Best, Survey, choose_leads
from fetalbeat.records.names import role_in_name
from fetalbeat.records.record import Record, Role, Samples
from fetalbeat.stream import (
    INPUT_RATE_HZ,
    MAX_ABDOMINAL,
    MAX_CHEST,
    NANOVOLTS_PER_COUNT,
    SAMPLE_MISSING,
    SAMPLE_RAIL,
    Frames,
    Settings,
)

COUNTS_PER_MICROVOLT = 1000 / NANOVOLTS_PER_COUNT
USUAL_QRS_UV = {Role.ABDOMINAL: 120.0, Role.CHEST: 1000.0}
# Beyond these sizes of the mother's QRS, a file's units are more likely wrong than right.
PLAUSIBLE_QRS_UV = (2.0, 10_000.0)
MIN_DURATION_S = 2
BLOCK_VALUES = 2**17  # of the record, read at a time


class Feed:
    """A record's chosen leads as frames of counts, the abdominal leads first.

    Frames lag the record by `delay`, so turn a frame number into a time with `signal_time_s`.
    """

    def __init__(self, record: Record) -> None:
        _check(record)
        self.record = record
        self.notes: list[str] = []
        """What was chosen or assumed here, in sentences for the user."""
        abdominal, chest = record.columns(Role.ABDOMINAL), record.columns(Role.CHEST)
        survey = Survey(record, abdominal + chest)
        if len(abdominal) > MAX_ABDOMINAL:
            abdominal = self._chosen(
                choose_leads(record, survey, abdominal, MAX_ABDOMINAL, Survey.fetal_clarity)
            )
        if len(chest) > MAX_CHEST:
            chest = self._chosen(
                choose_leads(record, survey, chest, MAX_CHEST, Survey.maternal_clarity)
            )
        self._doubt_roles(survey, abdominal)
        self.abdominal, self.chest = abdominal, chest
        self.columns = abdominal + chest
        self.names = [record.leads[column].name for column in self.columns]

        scales = self._scales(survey, abdominal) + self._scales(survey, chest)
        self._gains = np.array(scales)[:, None] * COUNTS_PER_MICROVOLT
        offsets = np.array([[survey.offsets[column]] for column in self.columns])
        self._offsets = np.rint(offsets * self._gains)
        # An offset that a board could have measured stays, so that its rails stay rails.
        unitless = [[record.leads[column].microvolts_per_unit is None] for column in self.columns]
        self._offsets[(np.abs(self._offsets) <= -SAMPLE_MISSING) & ~np.array(unitless)] = 0

        self._resampler = Resampler(record.rate_hz)
        self.delay = self._resampler.delay
        """In frames; even, and 0 for a record at the pipeline's own rate."""
        self.length = self._resampler.frames_in(record.length)
        self.invalid_samples = 0
        """How many the chosen leads hold, as far as they have been read."""
        self._read_to = 0

    def settings(
        self,
        canceller: str | None = None,
        detector: str | None = None,
        rule: str | None = None,
    ) -> Settings:
        """Return the pipeline's settings for these leads. None stands for the default."""
        return choose_settings(len(self.abdominal), len(self.chest), canceller, detector, rule)

    def signal_time_s(self, frame: int) -> float:
        """Return when the signal in a frame, such as a beat, lies on the record's own clock."""
        return round(self.record.start_s + (frame - self.delay) / INPUT_RATE_HZ, 6)

    def invalid_note(self) -> str:
        """Say what became of the invalid samples."""
        bridged = f" Runs of up to {BRIDGED_MS} ms are bridged." if self.delay else ""
        return f"{self.invalid_samples} samples are invalid, and count as gaps.{bridged}"

    def blocks(self, start: int = 0, *, size: int | None = None) -> Iterator[Frames]:
        """Yield the frames from `start` on, in blocks of `size` or of a bounded default."""
        if size is None:
            size = max(1, self._resampler.frames_in(BLOCK_VALUES // len(self.record.leads)))
        for first in range(start, self.length, size):
            yield self.frames(first, min(first + size, self.length))

    def frames(self, start: int, stop: int) -> Frames:
        """Return the frames from `start` to before `stop`, both within the feed."""
        return self._resampler.convert(
            self._counts(*self._resampler.span(start, stop)), start, stop
        )

    def scaled(self, samples: Samples) -> Counts:
        """Return the chosen leads' counts, from rows like the record's."""
        counts: Counts = samples.T[self.columns].astype(np.float64, copy=False)
        with np.errstate(over="ignore"):
            counts *= self._gains
        np.rint(counts, out=counts)
        counts -= self._offsets
        counts.clip(-SAMPLE_RAIL, SAMPLE_RAIL, out=counts)
        counts[np.isnan(counts)] = SAMPLE_MISSING
        return counts

    def _counts(self, first: int, stop: int) -> Counts:
        """The first sample stands in for those before the record."""
        counts = self.scaled(self.record.read(max(first, 0), max(stop, 1)))
        unseen = counts[:, max(0, self._read_to - max(first, 0)) :] == SAMPLE_MISSING
        self.invalid_samples += int(np.count_nonzero(unseen))
        self._read_to = max(self._read_to, stop, 1)
        return (
            np.pad(counts, ((0, 0), (-first, 0)), "edge")[:, : stop - first]
            if first < 0
            else counts
        )

    def _note(self, note: str) -> None:
        self.notes.append(for_caller(note))

    def _names(self, columns: list[int]) -> str:
        return ", ".join(self.record.leads[column].name for column in columns)

    def _chosen(self, best: Best) -> list[int]:
        role = self.record.leads[best.columns[0]].role
        when = (
            f"the {SURVEY_S} s from {best.start_s:.0f} s"
            if best.start_s
            else f"the first {SURVEY_S} s"
        )
        dead = f" These are flat or at a rail: {self._names(best.dead)}." if best.dead else ""
        self._note(
            f"Of {len(self.record.columns(role))} {role} leads, these {len(best.columns)} serve "
            f"best in {when}: {self._names(best.columns)}.{dead} Choose others with --{role}."
        )
        return best.columns

    def _doubt_roles(self, survey: Survey, abdominal: list[int]) -> None:
        unnamed = [n for n in abdominal if not role_in_name(self.record.leads[n].name)]
        for column in survey.without_mother(abdominal) if unnamed else ():
            if column in unnamed:
                others = ",".join(str(n + 1) for n in abdominal if n != column)
                self._note(
                    f"The lead {self._names([column])} has narrow beats, but hardly the mother's. "
                    "If it is a scalp lead or an extracted fetal ECG, the rates may be wrong: "
                    f"leave it out with --abdominal {others}."
                )

    def _scales(self, survey: Survey, columns: list[int]) -> list[float]:
        """Microvolts a unit, for leads of one role. Those without units share one scale."""
        known = {
            column: scale
            for column in columns
            if (scale := self.record.leads[column].microvolts_per_unit) is not None
        }
        if known:
            self._doubt_units(survey, known)
        unknown = [column for column in columns if column not in known]
        fitted = self._fit_scale(survey, unknown) if unknown else 1.0
        return [known.get(column, fitted) for column in columns]

    def _fit_scale(self, survey: Survey, columns: list[int]) -> float:
        role = self.record.leads[columns[0]].role
        size = survey.qrs_size(columns)
        # Two digits, so that the last decimals of a file do not change the scale.
        scale = float(f"{USUAL_QRS_UV[role] / size:.2g}") if size > 1e-100 else 1.0
        self._note(
            f"The {role} leads have no units, so they are scaled to fit: one unit is taken as "
            f"{scale:g} µV. Set the true unit with --units."
        )
        return scale

    def _doubt_units(self, survey: Survey, scales: dict[int, float]) -> None:
        column = next((column for column in scales if column in survey.alive), next(iter(scales)))
        lead = self.record.leads[column]
        size_uv = survey.qrs_size([column]) * abs(scales[column])
        low, high = PLAUSIBLE_QRS_UV
        if size_uv and not low <= size_uv <= high:
            self._note(
                f"Read as {lead.unit}, the peaks in {lead.name} are about {size_uv:.2g} µV, which "
                "is not like an ECG. If the unit is wrong, set it with --units."
            )


def _check(record: Record) -> None:
    if not record.columns(Role.ABDOMINAL):
        raise RecordError(f"{record.name} has no abdominal lead. Name some with --abdominal.")
    if record.duration_s < MIN_DURATION_S:
        raise RecordError(
            f"{record.name} lasts {record.duration_s:.3g} s, which is too short to hold a heart "
            "rate. Give at least 10 s."
        )
