"""The scenes that the verdict is fitted on. Each is drawn from a seed, without end.

A scene is a mother, perhaps a fetus, and interference. Each kind of mother comes with and without
a fetus, so that the verdict cannot tell them apart by the recording that they were taken from.
Signals are in microvolts at the pipeline's rate, a column a lead.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from evaluation.scenes import grafts, synthetic
from evaluation.scenes.synthetic import LENGTH, RATE
from fetalbeat.simulation.pregnancy import Simulation


class Sources(NamedTuple):
    pregnancies: tuple[str, ...]
    adults: tuple[str, ...]


class Scene(NamedTuple):
    leads: np.ndarray
    fetal_s: np.ndarray
    removed_s: np.ndarray
    """The beats of a fetus that was taken out. A trace of it may remain, which is not false."""
    cost: float = 1
    """Of accepting a false sequence in it."""


NO_BEATS = np.zeros(0)
SWAP_COST = 3
"""The maternal rate shown as the fetus's is the worst mistake."""


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def qrs_size(leads):
    tops = np.abs(synthetic.high_passed(leads, 8)).max(axis=1)
    return np.median(tops[: len(tops) // 750 * 750].reshape(-1, 750).max(axis=1))


def played(samples, rate_hz, speed):
    return signal.resample_poly(samples, 20, round(20 * speed * rate_hz / RATE), padtype="line")


def any_speed(rng, fastest):
    return 1 if rng.random() < 0.5 else round(20 * rng.uniform(0.85, fastest)) / 20


def some_leads(rng, count):
    return rng.permutation(count)[: rng.choice([1, 1, 2, 4])]


@cache
def fetal_beats(sources):
    """Mean beats whose peak is 1."""
    names = [name for name in sources.pregnancies if name in grafts.CLEAN]
    return [beat / np.abs(beat).max() for beat in map(grafts.fetal_beat, names)]


def any_rhythm(rng):
    """A function that gives the seconds from beat number `n`, at `t_s`, to the next."""
    knots_s, draw = np.arange(0, 80, 4), rng.random()
    if draw < 0.38:
        bpm = rng.uniform(110, 170) + rng.uniform(0, 4) * rng.normal(size=20).cumsum()
        base = grafts.course(*zip(knots_s, bpm.clip(60, 210), strict=True))
    elif draw < 0.52:
        base = grafts.steady(log_uniform(rng, 48, 305))
    elif draw < 0.8:
        start_s, usual = rng.uniform(10, 30), rng.uniform(120, 160)
        other = rng.uniform(55, 105) if rng.random() < 0.75 else rng.uniform(190, 290)
        onset_s = rng.uniform(2, 20) if rng.random() < 0.7 else 0.01
        times_s = start_s + np.cumsum([0, onset_s, *rng.uniform([2, 3], [20, 20])])
        base = grafts.course(*zip(times_s, (usual, other, other, usual), strict=True))
    else:
        early = rng.uniform(0.58, 0.75)
        odd = [early, rng.uniform(1.15, 2 - early)] if rng.random() < 0.75 else [1.9 - early / 5]
        shares = [1] * rng.choice([0, 1, 2, 4, 6]) + odd
        pattern, pace = grafts.repeating(*shares), rng.uniform(0.87, 1.15)
        return lambda t_s, n: pace * pattern(t_s, n)
    return base


def complexes(rng, shape, sources, beats_s):
    """A real fetal beat, with a peak of about 1, at each of the times that has room for it."""
    beats = fetal_beats(sources)
    beat = beats[rng.integers(len(beats))][:, rng.permutation(4)[: shape[1]]]
    beat = played(beat, grafts.RATE, rng.uniform(0.75, 1.2)) * rng.choice([-1, 1])
    if rng.random() < 0.2:  # a recorder's own filters make a complex ring
        notch = signal.iirnotch(rng.uniform(25, 60), rng.uniform(1, 5), fs=RATE)
        beat = beat + rng.uniform(-1, 3) * (beat - signal.lfilter(*notch, beat, axis=0))
    if rng.random() < 0.2:  # a shape unlike those of the few women at hand
        hz = rng.choice([50, 60, rng.uniform(4, 45)])
        wave = np.sin(2 * np.pi * hz * np.arange(len(beat))[:, None] / RATE + rng.uniform(0, 7))
        beat = beat + wave * signal.windows.tukey(len(beat), 0.5)[:, None] * rng.normal(
            0, 0.5, shape[1]
        )
    centre, waves = round(-grafts.CYCLE[0] / len(grafts.CYCLE) * len(beat)), np.zeros(shape)
    for first in np.rint(beats_s * RATE).astype(int) - centre:
        if 0 <= first < len(waves) - len(beat):
            waves[first : first + len(beat)] += beat * rng.normal(1, 0.08)
    return waves


def with_a_fetus(rng, leads, sources, size_uv, rhythm=None):
    rhythm, jitter_s = rhythm or any_rhythm(rng), log_uniform(rng, 0.001, 0.007)
    stop_s = len(leads) / RATE * (rng.uniform(0.3, 0.7) if rng.random() < 0.15 else 1) - 0.3
    beats_s, t_s = [], rng.uniform(0.3, 0.7)
    while t_s < stop_s:
        beats_s.append(t_s)
        t_s += rhythm(t_s, len(beats_s)) + jitter_s * rng.normal()
    beats_s = np.array(beats_s)
    return leads + size_uv * complexes(rng, leads.shape, sources, beats_s), beats_s


def spikes(rng, intervals_s, width_s, leads):
    """One wave of size about 1 after each interval."""
    at = np.rint(np.cumsum(intervals_s) * RATE).astype(int)
    impulses = np.bincount(at, rng.normal(1, rng.uniform(0, 0.4), len(at)), LENGTH)[:LENGTH]
    t = np.arange(-100, 101) / RATE / width_s
    wave = np.cos(rng.uniform(0.5, 2) * t + rng.uniform(0, 2 * np.pi)) * np.exp(-(t**2) / 2)
    return np.outer(np.convolve(impulses, wave, "same"), rng.normal(size=leads))


def ripple(rng, leads):
    """Tremor, a railway's supply, or a harmonic of the mains."""
    hz = rng.choice(
        [log_uniform(rng, 6, 45), 16.7, 100, rng.uniform(45, 65)], p=[0.6, 0.1, 0.1, 0.2]
    )
    drift = log_uniform(rng, 0.0005, 0.03) * rng.normal(size=LENGTH).cumsum()
    angles = 2 * np.pi * hz * np.arange(LENGTH) / RATE + drift
    wave = sum(rng.uniform(0, 1) ** k * np.sin(k * angles + rng.uniform(0, 7)) for k in range(1, 6))
    return np.outer(wave / wave.std(), rng.normal(size=leads))


def motor_unit(rng, leads):
    intervals_s = rng.uniform(0.06, 0.33) * rng.normal(1, rng.uniform(0.08, 0.3), 1200).clip(0.3)
    return spikes(rng, intervals_s, rng.uniform(0.002, 0.007), leads)


def pops(rng, leads):
    intervals_s = rng.exponential(log_uniform(rng, 0.15, 2), 500)
    return spikes(rng, intervals_s, log_uniform(rng, 0.002, 0.02), leads)


def steps(rng, leads):
    """Electrodes that move in time, as in walking."""
    intervals_s = rng.uniform(0.4, 1.3) * rng.normal(1, rng.uniform(0.02, 0.25), 300).clip(0.3)
    return spikes(rng, intervals_s, rng.uniform(0.014, 0.04), leads)


def interference(rng, shape, size_uv):
    """Beside an ECG of that size."""
    total = np.zeros((LENGTH, shape[1]))
    for kind, chance, most in (("white", 0.4, 0.04), ("ma", 0.4, 0.3), ("em", 0.2, 1.5)):
        if rng.random() < chance:
            total += log_uniform(rng, most / 30, most) * synthetic.noise(rng, kind, total.shape)
    for make, chance, most in (
        *((ripple, 0.12, 0.1), (motor_unit, 0.1, 0.3)),
        *((pops, 0.08, 1), (steps, 0.1, 3)),
    ):
        if rng.random() < chance:
            total += log_uniform(rng, most / 15, most) * make(rng, shape[1])
    return size_uv * total[: shape[0]]


def pregnancy(rng, sources):
    """As recorded, on some of its leads."""
    scene = grafts.recorded(rng.choice(sources.pregnancies))
    speed = any_speed(rng, 1.15)
    leads = played(grafts.bridged(scene.leads[:, some_leads(rng, 4)]), grafts.RATE, speed)[:LENGTH]
    if rng.random() < 0.4:
        leads += interference(rng, leads.shape, qrs_size(leads))
    return Scene(leads, scene.fetal_s / speed, NO_BEATS)


def graft(rng, sources):
    """A recording with its fetus removed, at up to 1.7 times the maternal rate."""
    name = rng.choice(sources.pregnancies)
    scene, speed = grafts.background(name), any_speed(rng, 1.7)
    leads = played(scene.leads[:, some_leads(rng, 4)], grafts.RATE, speed)[:LENGTH]
    if rng.random() < 0.4:
        leads += interference(rng, leads.shape, qrs_size(leads))
    fetal_s = NO_BEATS
    if rng.random() < 0.7:
        size_uv = np.abs(grafts.fetal_beat(name)).max() * log_uniform(rng, 0.4, 3)
        # A fetus near a multiple of the maternal rate seems locked to it for a while.
        bpm = 60 * speed / np.median(np.diff(scene.maternal_s)) * rng.choice([1.5, 2, 2])
        near = grafts.steady(bpm * rng.normal(1, 0.015)) if rng.random() < 0.2 else None
        leads, fetal_s = with_a_fetus(rng, leads, sources, size_uv, near)
    return Scene(leads, fetal_s, scene.fetal_s / speed)


def adult(rng, sources):
    """An adult's own rhythm or a spliced one, on one lead, two, or four mixed from them."""
    if rng.random() < 0.8:
        whole = synthetic.recording(rng.choice(sources.adults))
        speed = any_speed(rng, 1.6)
        leads = played(synthetic.excerpt(rng, whole, int(LENGTH * speed) + 1), RATE, speed)[:LENGTH]
    else:
        leads = rng.choice(list(synthetic.MOTHERS.values())[2:])(rng)
    columns = some_leads(rng, 4)
    mixed = len(columns) == 4 or rng.random() < 0.2
    leads = (
        leads @ rng.normal(size=(2, len(columns)))
        if mixed
        else leads[:, columns.argsort() ^ rng.integers(2)]
    )
    size_uv = log_uniform(rng, 15, 2000)
    leads = leads * size_uv / qrs_size(leads)
    if mixed or rng.random() < 0.4:
        leads += interference(rng, leads.shape, size_uv)
    fetal_s = NO_BEATS
    if rng.random() < 0.4:
        leads, fetal_s = with_a_fetus(rng, leads, sources, size_uv * log_uniform(rng, 0.03, 0.6))
    return Scene(leads, fetal_s, NO_BEATS)


def among_bumps(rng, sources):
    """The canceller may learn the bumps, and leave the mother to be found as a second heart."""
    scene = rng.choice([adult, graft])(rng, sources)
    shape = scene.leads.shape
    bumps = steps(rng, shape[1]) if rng.random() < 0.5 else synthetic.noise(rng, "em", shape)
    size = qrs_size(scene.leads) / qrs_size(bumps[: shape[0]]) * log_uniform(rng, 0.5, 4)
    return scene._replace(leads=scene.leads + size * bumps[: shape[0]], cost=SWAP_COST)


def locked_wave(rng, sources):
    """A sharp wave that comes and goes at one place in the maternal cycle, as a pacemaker's may."""
    name = rng.choice(sources.pregnancies)
    scene, speed = grafts.background(name), any_speed(rng, 1.7)
    leads = played(scene.leads[:, some_leads(rng, 4)], grafts.RATE, speed)[:LENGTH]
    intervals_s = np.diff(scene.maternal_s) / speed
    first_s = scene.maternal_s[0] / speed + rng.uniform(0.7, 1.7) * intervals_s[0]
    size_uv = qrs_size(leads) * log_uniform(rng, 0.05, 0.8)
    beats_s = first_s + np.cumsum([0, *intervals_s[1:]]) + rng.normal(0, 0.003, len(intervals_s))
    wave = complexes(rng, leads.shape, sources, beats_s)
    on = np.sin(np.arange(len(leads)) / RATE * rng.uniform(0.05, 0.25) + rng.uniform(2, 6)) > 0
    return Scene(leads + size_uv * wave * on[:, None], NO_BEATS, scene.fetal_s / speed, SWAP_COST)


def large_fetus(rng, sources):
    """The canceller may learn the fetus, and leave the mother to be found as a second heart."""
    scene, speed = grafts.background(rng.choice(sources.pregnancies)), any_speed(rng, 1.6)
    leads = played(scene.leads[:, some_leads(rng, 4)[:2]], grafts.RATE, speed)[:LENGTH]
    size_uv = log_uniform(rng, 4, 50)
    leads *= size_uv / qrs_size(leads)
    leads += size_uv * log_uniform(rng, 0.02, 0.2) * synthetic.noise(rng, "white", leads.shape)
    leads, fetal_s = with_a_fetus(rng, leads, sources, size_uv * log_uniform(rng, 0.8, 6))
    return Scene(leads, fetal_s, scene.fetal_s / speed, SWAP_COST)


def simulated(rng, _sources):
    """The simulator's pregnancies are steadier and cleaner than real ones."""
    simulation = Simulation(
        maternal_bpm=rng.uniform(60, 105),
        fetal_bpm=rng.uniform(105, 175) if rng.random() < 0.8 else None,
        maternal_uv=log_uniform(rng, 80, 500),
        fetal_uv=log_uniform(rng, 8, 60),
        noise_uv=log_uniform(rng, 0.5, 8),
        abdominal=int(rng.choice([1, 2, 4])),
        rate_hz=RATE,
        seed=int(rng.integers(10**6)),
    )
    leads = simulation.record(LENGTH / RATE).read().astype(float)
    return Scene(leads, np.array(simulation.fetal_beats_s(LENGTH / RATE)), NO_BEATS)


def no_heart(rng, _sources):
    shape = LENGTH, len(some_leads(rng, 4))
    leads = sum(interference(rng, shape, log_uniform(rng, 30, 1000)) for _ in range(3))
    return Scene(leads + rng.normal(size=shape), NO_BEATS, NO_BEATS)


KINDS = {
    pregnancy: 0.24,
    graft: 0.28,
    simulated: 0.03,
    large_fetus: 0.09,
    locked_wave: 0.04,
    adult: 0.22,
    among_bumps: 0.08,
    no_heart: 0.02,
}


def draw(sources, seed):
    rng = np.random.default_rng(seed)
    return rng.choice(list(KINDS), p=list(KINDS.values()))(rng, sources)
