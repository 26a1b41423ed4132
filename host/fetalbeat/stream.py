"""What goes into the pipeline and what comes out, whether C, the model or a board runs it.

The twin of `stream.h`. A member's place in each enumeration is its code in C and on the wire.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

INPUT_RATE_HZ = 500
MAX_ABDOMINAL = 5
MAX_CHEST = 3
NANOVOLTS_PER_COUNT = 50
SAMPLE_RAIL = 2**23 - 1
SAMPLE_MISSING = -(2**23)
TICK_RATE_HZ = 250
FRAMES_PER_TICK = INPUT_RATE_HZ // TICK_RATE_HZ
CONDITIONED_NANOVOLTS = 200
READINGS_PER_S = 4
READING_FRAMES = INPUT_RATE_HZ // READINGS_PER_S
UTERINE_DELAY_S = 15
UTERINE_HIGH_PASSED = 254
UTERINE_UNKNOWN = 255

Frames = NDArray[np.int32]
"""Input counts, a row a frame and a column a lead, the abdominal leads first."""


def microvolts_of(counts: Frames) -> NDArray[np.float64]:
    """Return NaN for a sample that is missing or at a rail."""
    usable = (counts != SAMPLE_MISSING) & (np.abs(counts) < SAMPLE_RAIL)
    return np.where(usable, counts * (NANOVOLTS_PER_COUNT / 1000), np.nan)


class Coded(StrEnum):
    @property
    def code(self) -> int:
        return type(self)._member_names_.index(self.name)

    @classmethod
    def from_code(cls, code: int) -> Self:
        return cls[cls._member_names_[code]]


class Canceller(Coded):
    TEMPLATE = "template"
    REFERENCE = "reference"


class Detector(Coded):
    TRACKER = "tracker"
    PAN_TOMPKINS = "pan-tompkins"


class Rule(Coded):
    LMS = "lms"
    NLMS = "nlms"
    LEAKY = "leaky"


class Status(Coded):
    OK = "ok"
    SEARCHING = "searching"
    NO_SIGNAL = "no signal"
    LEAD_OFF = "lead off"
    NOISY = "noisy"
    SAME_AS_MOTHER = "same as mother"


class LeadState(Coded):
    OK = "ok"
    FLAT = "flat"
    OFF = "off"
    MISSING = "missing"


class RateClass(Coded):
    NONE = "none"
    LOW = "low"
    NORMAL = "normal"
    HIGH = "high"


@dataclass(frozen=True)
class Settings:
    abdominal: int
    chest: int = 0
    canceller: Canceller = Canceller.TEMPLATE
    detector: Detector = Detector.TRACKER
    rule: Rule = Rule.NLMS

    @property
    def leads(self) -> int:
        return self.abdominal + self.chest


@dataclass(frozen=True, slots=True)
class Reading:
    """What the display shows at `t_s`. Without a fetal rate, `status` says why."""

    t_s: float
    fetal_bpm: float | None
    maternal_bpm: float | None
    status: Status
    quality: int
    rate_class: RateClass
    leads: tuple[LeadState, ...]
    uterine_activity: int | None = None
    """0 to 100, relative and 10 at rest, as it was `UTERINE_DELAY_S` before. None when unknown."""
    high_passed: bool = False
    """Whether it is unknown because the leads hold too little in the uterus's band."""

    @classmethod
    def from_codes(
        cls,
        index: int,
        leads: int,
        *,
        fetal_bpm_x10: int,
        maternal_bpm_x10: int,
        lead_states: int,
        status: int,
        quality: int,
        rate_class: int,
        uterine_activity: int = UTERINE_UNKNOWN,
    ) -> Self:
        """Build a reading from the fields of an `fb_reading`."""
        return cls(
            t_s=index / INPUT_RATE_HZ,
            fetal_bpm=fetal_bpm_x10 / 10 if status == 0 else None,
            maternal_bpm=maternal_bpm_x10 / 10 or None,
            status=Status.from_code(status),
            quality=quality,
            rate_class=RateClass.from_code(rate_class),
            leads=_lead_states(lead_states, leads),
            uterine_activity=uterine_activity if uterine_activity <= 100 else None,
            high_passed=uterine_activity == UTERINE_HIGH_PASSED,
        )


@cache
def _lead_states(codes: int, leads: int) -> tuple[LeadState, ...]:
    return tuple(LeadState.from_code(codes >> 2 * n & 3) for n in range(leads))


@dataclass(frozen=True)
class Stage:
    """A stretch of one inner signal at `TICK_RATE_HZ`, a row a tick and a column a lead."""

    first_tick: int
    """The tick of the first row, with the stage's delay removed, so it starts below zero."""
    values: NDArray[np.int32]


@dataclass
class Output:
    """What some frames brought. Beats are the frame numbers of R peaks, and never wrap."""

    fetal_beats: list[int] = field(default_factory=list)
    maternal_beats: list[int] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    stages: dict[str, Stage] = field(default_factory=dict)
    after_hidden: list[int] = field(default_factory=list)
    """Those of `fetal_beats` before which a beat may have been hidden, since the last one reported:
    the interval that each ends is lost signal, and not a pause."""
    hindsight: bool = False
    """Whether later samples helped to find these beats, which is so on no board."""
    twins: bool = False
    """Whether a second fetal heart was found in these frames."""


class Engine(Protocol):
    """A running pipeline. All that it has to tell is in its `Output`."""

    def process(self, frames: Frames) -> Output:
        """Take any number of frames."""

    def flush(self) -> Output:
        """End the stream and give the beats that were still on their way."""
