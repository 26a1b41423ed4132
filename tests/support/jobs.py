"""Jobs for `run_jobs.c`: hard inputs for each kernel, with the words that must come back.

The models give those words. For the pipeline, whose model is slow, the extension does.
"""

from dataclasses import astuple
from enum import IntEnum, auto
from itertools import cycle, product
from typing import NamedTuple

import numpy as np
from fetalbeat._native import ffi, lib

from fetalbeat.model import fixed
from fetalbeat.model.adaptive import STEP_ONE, Adaptive, AdaptiveSettings
from fetalbeat.model.notch import Notch
from fetalbeat.model.pan_tompkins import Heart, PanTompkins
from fetalbeat.model.savgol import Savgol
from fetalbeat.model.uterus_activity import Uterus
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import Canceller, Detector, Rule, Settings
from tests.support.cancelling import known_path
from tests.support.signals import KINDS, stretch
from tests.support.uterus import hard_frames

BEFORE_THE_WRAP = 2**32 - 1001


class Kernel(IntEnum):
    DOT16 = 0
    VECTORS32 = auto()
    SCALARS = auto()
    ADAPTIVE = auto()
    PAN_TOMPKINS = auto()
    SAVGOL = auto()
    NOTCH = auto()
    PIPELINE = auto()
    UTERUS = auto()


class Job(NamedTuple):
    kernel: Kernel
    settings: list
    blocks: list
    """Each holds arrays with the same number of rows."""
    expected: list

    def words(self):
        parts = [[self.kernel], self.settings]
        for arrays in self.blocks:
            parts += [[len(arrays[0])], *map(np.ravel, arrays)]
        return np.concatenate([as_words(part) for part in [*parts, [-1]]])


def as_words(values):
    return np.asarray(values, dtype=np.int64).astype("<u4")


def _halves(value):
    return [value % 2**32, value >> 32]


def _ordeal(length, bits=16, seed=0):
    """Every kind of hard signal in turn, each for `length` samples."""
    return np.concatenate([stretch(kind, length, bits, seed) for kind in KINDS])


def _blocks(*arrays):
    cuts = np.cumsum(np.resize([1, 0, 7, 1, 300, 32], len(arrays[0])))
    parts = [np.split(array, cuts[cuts < len(array)]) for array in arrays]
    return list(zip(*parts, strict=True))


def _vector_pairs(lengths, bits_a, bits_b):
    kinds = [("low rail", "low rail"), ("low rail", "high rail"), ("noise", "noise")]
    return [
        (stretch(a, n, bits_a, seed=n), stretch(b, n, bits_b, seed=n + 1))
        for n, (a, b) in product(lengths, kinds)
    ]


def arithmetic_jobs():
    for narrow, skip in product([False, True], [0, 1]):
        lengths = range(0, 128, 8) if narrow else [*range(70), 1001]
        pairs = _vector_pairs([n + skip for n in lengths], 16, 10 if narrow else 16)
        dots = [fixed.dot(a[skip:].tolist(), b[skip:].tolist()) for a, b in pairs]
        yield Job(Kernel.DOT16, [narrow, skip], pairs, [w for dot in dots for w in _halves(dot)])
    for scale in (-(2**31), 2**31 - 1, 64, -12345678):  # 64 makes a tie of the low rail
        pairs, expected = _vector_pairs([*range(40), 511], 30, 26), []
        for a, b in pairs:
            expected += _halves(fixed.dot(a.tolist(), b.tolist()))
            expected += list(a + fixed.round_shift(b * scale, 32))
        yield Job(Kernel.VECTORS32, [scale], pairs, expected)
    values = [sign * 2**n + off for sign, n, off in product([1, -1], range(63), [-1, 0, 12345])]
    expected = [word for value in values for word in _scalars(value)]
    yield Job(Kernel.SCALARS, [], [(_halves(value),) for value in values], expected)


def _scalars(value):
    low, unsigned = (value + 2**31) % 2**32 - 2**31, value % 2**64
    return [
        *(fixed.saturate16(low), fixed.saturate32(value), unsigned.bit_length()),
        *(*fixed.mantissa(unsigned | 1, 16), fixed.cosine_q30(value % 2**32)),
    ]


def adaptive_jobs():
    nlms = {"step_q60": STEP_ONE // 10, "normalized": True}
    for fields in [
        {**nlms, "taps": 16},
        {**nlms, "taps": 1, "epsilon": 2**32 - 1},
        {**nlms, "taps": 13, "references": 3, "mean": True, "power_window": 100},
        {**nlms, "taps": 32, "step_q60": 2**64 - 1, "a_posteriori": True},
        {"step_q60": 1, "taps": 3},
        {"step_q60": 2**26, "taps": 12, "decay_q31": 2**20},
        {"step_q60": 2**64 - 1, "taps": 64, "references": 8, "decay_q31": 2**31 - 1},
    ]:
        settings = AdaptiveSettings(**fields)
        echo, source = known_path(300)
        primary = np.append(echo, _ordeal(80))
        references = np.column_stack(
            [np.append(source, _ordeal(80, seed=n + 1)) for n in range(settings.references)]
        )
        model = Adaptive(settings)
        residue = list(map(model.push, primary.tolist(), references.tolist()))
        words = [*_halves(settings.step_q60), *astuple(settings)[1:]]
        expected = [*residue, *model.weights, model.overflows]
        yield Job(Kernel.ADAPTIVE, words, _blocks(primary, references), expected)


def pan_tompkins_jobs():
    for heart, rate_hz in product(Heart, [100, 250, 361, 8000]):
        model, expected = PanTompkins(heart, rate_hz, 10, BEFORE_THE_WRAP), []
        blocks = _blocks(_ordeal(3 * rate_hz if rate_hz < 8000 else 50))
        for (samples,) in blocks:
            expected += [beat for beat in map(model.push, samples.tolist()) if beat is not None]
            expected += model.stages()
        settings = [heart.code, rate_hz, 10, BEFORE_THE_WRAP]
        yield Job(Kernel.PAN_TOMPKINS, settings, blocks, expected + model.flush())


def filter_jobs():
    notches = [(500, 50, 2), (10000, 1, 1), (10000, 1, 2500), (10000, 4999, 2500)]
    samples = _ordeal(400)
    for kernel, model, choices in [
        (Kernel.SAVGOL, Savgol, [(3, 0), (41, 3), (255, 5)]),
        (Kernel.NOTCH, Notch, notches),
    ]:
        for settings in choices:
            expected = list(map(model(*settings).push, samples.tolist()))
            yield Job(kernel, settings, _blocks(samples), expected)


def uterus_job():
    frames = hard_frames(2)
    readings = [(reading,) for reading in frames.reshape(-1, 125, 2)]
    return Job(Kernel.UTERUS, [2], readings, Uterus(2).process(frames.tolist()))


def pipeline_job(settings, frames):
    codes = [settings.canceller.code, settings.detector.code, settings.rule.code]
    fields = [settings.abdominal, settings.chest, *codes]
    pipeline, event, expected = ffi.new("fb_pipeline *"), ffi.new("fb_event *"), []
    assert lib.fb_pipeline_init(pipeline, ffi.new("fb_settings *", fields), BEFORE_THE_WRAP)
    for frame in [*frames.tolist(), None]:
        if frame is None:
            lib.fb_pipeline_flush(pipeline)
        else:
            lib.fb_pipeline_push(pipeline, frame)
        while lib.fb_pipeline_poll(pipeline, event):
            shown = event.reading
            expected += [event.kind, event.index, shown.fetal_bpm_x10, shown.maternal_bpm_x10]
            expected += [shown.lead_states, shown.status, shown.quality, shown.rate_class]
            expected += [shown.uterine_activity, event.after_hidden]
    return Job(Kernel.PIPELINE, [*fields, BEFORE_THE_WRAP], [(frames,)], expected)


def pipeline_jobs():
    """Each chain finds a pregnancy, then meets hard signals of two sizes, then finds it again."""
    chains = [(Canceller.TEMPLATE, Rule.NLMS), *((Canceller.REFERENCE, rule) for rule in Rule)]
    montages = cycle([(5, 3), (1, 1), (3, 2)])
    choices = [
        Settings(*next(montages), canceller, detector, rule)
        for detector, (canceller, rule) in product(Detector, chains)
    ]
    for settings in choices:
        simulation = Simulation(abdominal=settings.abdominal, chest=settings.chest)
        pregnancy = simulation.frames(0, 7000)
        hard = [
            np.column_stack([_ordeal(700, bits, seed) for seed in range(settings.leads)])
            for bits in (23, 24)
        ]
        yield pipeline_job(settings, np.vstack([pregnancy, *hard, pregnancy]))
