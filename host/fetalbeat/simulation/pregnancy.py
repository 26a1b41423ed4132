"""A simulated pregnancy: mother, fetus and noise, with known beats and without end."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fetalbeat.errors import SettingsError
from fetalbeat.records.record import Lead, Record, Role, Samples
from fetalbeat.simulation.heart import (
    ADULT,
    FETAL,
    GOLDEN,
    Clock,
    Course,
    Floats,
    Heart,
    course_points,
)
from fetalbeat.simulation.uterus import Tightening, swell, waves
from fetalbeat.stream import INPUT_RATE_HZ, NANOVOLTS_PER_COUNT, SAMPLE_RAIL, Frames

RAIL_UV = SAMPLE_RAIL * NANOVOLTS_PER_COUNT / 1000
MICROVOLTS_PER_UNIT = {"uV": 1.0, "mV": 1000.0}
MAX_DURATION_S = 7 * 24 * 3600
CHUNK = 16384
"""Samples are made in fixed chunks, so that they do not depend on how they are asked for."""
BREATH_HZ = 0.27
MATERNAL_MIX = (1.0, -0.8, 0.9, 1.25, -0.7)
FETAL_MIX = (1.0, 0.75, -0.85, 0.6, -0.65)

LIMITS = {
    "maternal_uv": (0, 100_000),
    "fetal_uv": (0, 100_000),
    "chest_uv": (0, 100_000),
    "uterine_uv": (0, 100_000),
    "noise_uv": (0, 100_000),
    "mains_uv": (0, 100_000),
    "mains_hz": (10, 100),
    "abdominal": (1, 32),
    "chest": (0, 3),
    "rate_hz": (100, 20_000),
    "variability": (0, 0.2),
    "breathing": (0, 0.5),
    "ectopic_share": (0, 0.35),
    "fetus_stops_s": (0, MAX_DURATION_S),
    "repeat_s": (1, MAX_DURATION_S),
    "seed": (0, 2**32 - 1),
}


class Loose(NamedTuple):
    """An electrode that is off for a stretch, so that its lead sits at the rail."""

    lead: int
    """Counted from 1."""
    start_s: float
    stop_s: float


@dataclass(frozen=True)
class Simulation:
    """The settings of a simulated pregnancy, and its signals. Abdominal leads come first."""

    maternal_bpm: Course = 80.0
    fetal_bpm: Course | None = 140.0
    """None for no fetus."""
    maternal_uv: float = 150.0
    """The R wave on an abdominal lead whose mix is 1; `fetal_uv` likewise."""
    fetal_uv: float = 25.0
    chest_uv: float = 1000.0
    noise_uv: float = 2.0
    """White, rms, independent on each lead."""
    mains_uv: float = 0.0
    mains_hz: float = 50.0
    abdominal: int = 4
    chest: int = 0
    maternal_mix: tuple[float, ...] | None = None
    """A gain for each abdominal lead; `fetal_mix` likewise."""
    fetal_mix: tuple[float, ...] | None = None
    maternal_fir: tuple[float, ...] | None = None
    """If given, the abdomen sees the first chest lead's waveform through this filter."""
    variability: float = 0.015
    """The rms change of both hearts' intervals about their course, as a fraction."""
    breathing: float = 0.05
    """How far breathing moves the maternal amplitude and baseline, as a share of the R wave."""
    ectopic_share: float = 0.0
    """The share of the mother's beats that are early, wide and followed by a pause."""
    fetus_stops_s: float | None = None
    loose: tuple[Loose, ...] = ()
    repeat_s: float | None = None
    """The courses, the contractions and the loose electrodes start again after this time."""
    rate_hz: float = INPUT_RATE_HZ
    unit: str = "uV"
    seed: int = 0
    contractions: tuple[Tightening, ...] = ()
    """With none, the uterus is silent at rest as well."""
    uterine_uv: float = 50.0
    """The rms of the uterus's waves at a contraction's peak."""

    def __post_init__(self) -> None:
        for name, (low, high) in LIMITS.items():
            if (value := getattr(self, name)) is not None:
                _check(name, value, low, high)
        _check_course("maternal_bpm", self.maternal_bpm)
        if self.fetal_bpm is not None:
            _check_course("fetal_bpm", self.fetal_bpm)
        _check_mix("maternal_mix", self.maternal_mix, self.abdominal)
        _check_mix("fetal_mix", self.fetal_mix, self.abdominal)
        for lead, start_s, stop_s in self.loose:
            _check("the loose lead", lead, 1, self.abdominal + self.chest)
            _check("the start of a loose stretch", start_s, 0, MAX_DURATION_S)
            _check("the end of a loose stretch", stop_s, start_s, np.inf)
        for start_s, stop_s in self.contractions:
            _check("the start of a contraction", start_s, 0, self.repeat_s or MAX_DURATION_S)
            _check("the end of a contraction", stop_s, start_s + 1, MAX_DURATION_S)
        if self.unit not in MICROVOLTS_PER_UNIT:
            raise SettingsError(f"cannot simulate in the unit {self.unit!r}. Give uV or mV.")

    @property
    def leads(self) -> tuple[Lead, ...]:
        kinds = (("Abdomen", Role.ABDOMINAL, self.abdominal), ("Chest", Role.CHEST, self.chest))
        return tuple(
            Lead(f"{name}_{number + 1}", role, self.unit, MICROVOLTS_PER_UNIT[self.unit])
            for name, role, count in kinds
            for number in range(count)
        )

    def record(self, duration_s: float, name: str = "simulated") -> Record:
        """Return the first `duration_s` as a record that makes its samples when they are read."""
        _check("duration_s", duration_s, 0.01, MAX_DURATION_S)
        length = round(duration_s * self.rate_hz)
        return Record(name, self.rate_hz, self.leads, length, self.samples, "the simulator")

    def samples(self, start: int, stop: int) -> Samples:
        """Return any stretch of the leads, in `unit`."""
        return self._microvolts(start, stop) / MICROVOLTS_PER_UNIT[self.unit]

    def frames(self, start: int, stop: int) -> Frames:
        """Return any stretch of the leads in the pipeline's counts, as a front end gives them."""
        counts = self._microvolts(start, stop) * (1000 / NANOVOLTS_PER_COUNT)
        frames: Frames = np.rint(counts).astype(np.int32)
        return frames

    def maternal_beats_s(self, duration_s: float) -> Floats:
        """Return the true times of the mother's R peaks."""
        return self._mother.beats(0.0, duration_s).times_s

    def fetal_beats_s(self, duration_s: float) -> Floats:
        """Return the true times of the fetal R peaks."""
        return self._fetus.beats(0.0, duration_s).times_s if self._fetus else np.empty(0)

    @cached_property
    def _mother(self) -> Heart:
        clock = Clock(self.maternal_bpm, self.repeat_s)
        return Heart(ADULT, clock, (self.seed, 1), self.variability, self.ectopic_share)

    @cached_property
    def _fetus(self) -> Heart | None:
        if self.fetal_bpm is None:
            return None
        stop_s = np.inf if self.fetus_stops_s is None else self.fetus_stops_s
        clock = Clock(self.fetal_bpm, self.repeat_s)
        return Heart(FETAL, clock, (self.seed, 2), self.variability, stop_s=stop_s)

    def _microvolts(self, start: int, stop: int) -> Samples:
        parts = [
            _chunk(self, first)[max(start - first, 0) : stop - first]
            for first in range(start - start % CHUNK, stop, CHUNK)
        ]
        return np.concatenate([np.empty((0, self.abdominal + self.chest)), *parts])

    def _draw(self, start: int, stop: int) -> Samples:
        t_s = np.arange(start, stop) / self.rate_hz
        leads = self._maternal_part(start, stop)
        if self._fetus:
            gains = self.fetal_uv * np.resize(self.fetal_mix or FETAL_MIX, self.abdominal)
            views = _views(self.abdominal, (self.seed, 3)) * gains
            leads[:, : self.abdominal] += self._fetus.vector(start, stop, self.rate_hz) @ views
        noise = np.random.default_rng((self.seed, 4, start)).standard_normal(leads.shape)
        leads += self.noise_uv * noise
        if self.mains_uv:
            leads += self.mains_uv * np.sin(2 * np.pi * self.mains_hz * t_s)[:, None]
        within_s = t_s % self.repeat_s if self.repeat_s else t_s
        if self.contractions:
            size_uv = self.uterine_uv * swell(self.contractions, within_s)[:, None]
            leads[:, : self.abdominal] += size_uv * waves(t_s, self.abdominal, (self.seed, 7))
        for lead, start_s, stop_s in self.loose:
            leads[(within_s >= start_s) & (within_s < stop_s), lead - 1] = RAIL_UV
        return leads.clip(-RAIL_UV, RAIL_UV, out=leads)

    def _maternal_part(self, start: int, stop: int) -> Samples:
        history = len(self.maternal_fir or ())
        vector = self._mother.vector(start - history, stop, self.rate_hz)
        t_s = np.arange(start - history, stop) / self.rate_hz
        breath = self.breathing * np.sin(2 * np.pi * BREATH_HZ * t_s)[:, None]
        # A breath turns the heart as well as scaling it, and lifts the baseline.
        vector = vector * (1 + breath * (1.0, -2.0, 2.0)) + breath * (0.0, 1.0, 0.0)
        chest = _views(3, (self.seed, 5))
        gains = self.maternal_uv * np.resize(self.maternal_mix or MATERNAL_MIX, self.abdominal)
        if self.maternal_fir:
            filtered = np.convolve(vector @ chest[:, 0], self.maternal_fir)[: len(vector)]
            abdomen = np.outer(filtered, gains)
        else:
            abdomen = vector @ (_views(self.abdominal, (self.seed, 6)) * gains)
        return np.hstack([abdomen, vector @ (chest[:, : self.chest] * self.chest_uv)])[history:]


@lru_cache(maxsize=4)
def _chunk(simulation: Simulation, first: int) -> Samples:
    """Keep the last chunks, since a live board asks for a few samples at a time."""
    return simulation._draw(first, first + CHUNK)


def _views(leads: int, seed: tuple[int, ...]) -> Floats:
    """Return a column for each lead: the side from which it sees a heart's vector."""
    angles = 2 * np.pi * (np.random.default_rng(seed).random() + GOLDEN * np.arange(leads))
    return np.array([np.ones(leads), np.cos(angles), np.sin(angles)])


def _check(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise SettingsError(
            f"cannot simulate with {name} at {value:.10g}. Give {low:.10g} to {high:.10g}."
        )


def _check_course(name: str, course: Course) -> None:
    points = course_points(course)
    if points.shape[1:] != (2,) or np.any(np.diff(points[:, 0]) <= 0):
        raise SettingsError(f"{name} must be one rate, or (seconds, bpm) points in order of time.")
    for t_s, bpm in points:
        _check(f"a time in {name}", t_s, 0, MAX_DURATION_S)
        _check(name, bpm, 30, 300)


def _check_mix(name: str, mix: tuple[float, ...] | None, leads: int) -> None:
    if mix is not None and len(mix) != leads:
        raise SettingsError(
            f"{name} has {len(mix)} gains for {leads} abdominal leads. Give one for each."
        )
    for gain in mix or ():
        _check(f"a gain in {name}", gain, -100, 100)


EVENTFUL = Simulation(
    maternal_bpm=((0, 78), (110, 78), (140, 88), (190, 78)),
    fetal_bpm=(
        *((0, 138), (20, 138), (30, 159), (48, 158), (60, 138)),
        *((115, 138), (135, 98), (150, 100), (172, 138)),
        *((225, 138), (235, 158), (255, 159), (268, 138)),
    ),
    variability=0.02,
    loose=(Loose(2, 80, 100),),
    contractions=(Tightening(105, 175), Tightening(230, 295)),
    repeat_s=300,
)
"""Every five minutes: two accelerations, a loose electrode, two contractions and a deceleration."""

LABOUR = Simulation(
    maternal_bpm=88.0,
    fetal_bpm=(
        *((0, 140), (70, 140), (80, 162), (100, 162), (112, 140)),
        *((200, 140), (240, 116), (280, 140)),
        *((370, 140), (382, 90), (402, 94), (416, 140)),
        *((520, 140), (560, 112), (598, 140)),
    ),
    variability=0.02,
    contractions=tuple(
        Tightening(*span) for span in ((50, 130), (195, 285), (345, 425), (485, 565))
    ),
    repeat_s=600,
)
"""Four contractions in ten minutes, which bring in turn an acceleration and an early, a variable
and a late deceleration."""

TEXTBOOK = Simulation(
    maternal_bpm=88.9,
    fetal_bpm=139.2,
    maternal_uv=3500,
    fetal_uv=250,
    chest_uv=3500,
    noise_uv=20,
    abdominal=1,
    chest=1,
    maternal_fir=(0.1, 0.7, -0.4, 0.5, -0.6, 0.3, 0.4, -0.2, 0.3, -0.1),
    variability=0,
    breathing=0,
    rate_hz=4000,
    unit="mV",
)
"""For `study noise-sweep`: two steady hearts, and a mother whom a short filter cancels."""

PRESETS = {"steady": Simulation(), "eventful": EVENTFUL, "labour": LABOUR, "textbook": TEXTBOOK}
