"""LMS, NLMS and leaky LMS, each with one filter and with three."""

import time

from fetalbeat.lab.cancellation import Cancellation, cancel
from fetalbeat.lab.canceller_inputs import Signals, choose_leads, read_signals
from fetalbeat.lab.measures import decibels, rms
from fetalbeat.lab.method import CLASSIC, Method, Topology
from fetalbeat.lab.studies.study import (
    DAISY,
    Finding,
    Picture,
    Records,
    Results,
    Study,
    claim,
    shown,
)
from fetalbeat.plots.figures import BACKGROUND, DASHED, Curve, Figure, Panel, Style
from fetalbeat.stream import Rule

TAPS = 12
LMS_STEPS = (2e-8, 2e-7, 5e-7, 9e-7)
STEPS = {Rule.LMS: LMS_STEPS, Rule.NLMS: (0.009, 0.001, 0.005), Rule.LEAKY: LMS_STEPS[:1]}
"""The main step first."""
PUBLISHED_RATE_HZ = 500
FORMS = (Topology.SISO, Topology.MISO_MEAN)
STYLES: dict[Rule, Style] = {Rule.LMS: {}, Rule.NLMS: {}, Rule.LEAKY: DASHED}

Six = dict[tuple[Rule, Topology], Cancellation]


def _run(records: Records) -> Results:
    (record,) = records.values()
    signals = read_signals(record, *choose_leads(record))
    six = {(rule, form): _cancel(signals, rule, form, STEPS[rule][0]) for rule, form in CLASSIC}
    yield from _measures(six)
    for rule in Rule:
        for step in STEPS[rule]:
            sizes = [rms(_cancel(signals, rule, form, step).residue) for form in FORMS]
            yield Finding(f"{rule} at {step:g}: residue rms", shown(*sizes, decimals=2))
    for form in FORMS:
        best = min(Rule, key=lambda rule: round(rms(six[rule, form].residue) or 0, 3))
        yield claim(
            f"Smallest residue, {form}",
            best,
            Rule.NLMS,
            best is Rule.NLMS,
            "The ranking follows the steps, not the rules: at 2e-8 LMS is still learning, and at "
            "the source's larger steps it beats NLMS in both forms. NLMS takes its longest strides "
            "between the mother's beats, where the references hold only noise.",
        )
    yield claim(
        "Sampling rate (Hz)",
        f"{record.rate_hz:g}",
        f"{PUBLISHED_RATE_HZ}",
        record.rate_hz == PUBLISHED_RATE_HZ,
        "DaISy was sampled at 250 Hz. At 500 every heart rate would double; no residue changes.",
    )
    yield Picture("residues", _figure(signals, six))


def _cancel(signals: Signals, rule: Rule, form: Topology, step: float) -> Cancellation:
    return cancel(signals, Method(rule, form, TAPS, step, leak=0.001), snapshots=1)


def _measures(six: Six) -> Results:
    for rule in Rule:
        pair = [six[rule, form] for form in FORMS]
        began = time.perf_counter()
        deviations = [each.deviation_percent for each in pair]
        times_ms = [1000 * sum(each.seconds for each in pair), 1000 * (time.perf_counter() - began)]
        levels = [decibels(rms(each.estimate), rms(each.signals.primary)) for each in pair]
        yield Finding(f"{rule}: from floating point (% rms)", shown(*deviations, decimals=3))
        yield Finding(f"{rule}: 20 log10(rms y / rms d) (dB)", shown(*levels))
        yield Finding(f"{rule}: run time of the kernel, of NumPy (ms)", shown(*times_ms))


def _figure(signals: Signals, six: Six) -> Figure:
    t_s = signals.times_s
    residues = {form: [six[rule, form].residue for rule in Rule] for form in FORMS}
    rows = {f"Residues, {form}": residues[form] for form in FORMS}
    rows["siso minus miso-mean"] = [a - b for a, b in zip(*residues.values(), strict=True)]
    panels = [Panel("Primary", signals.unit, [Curve(None, t_s, signals.primary, BACKGROUND)])]
    for title, values in rows.items():
        curves = [Curve(r, t_s, each, STYLES[r]) for r, each in zip(Rule, values, strict=True)]
        panels.append(Panel(title, signals.unit, curves))
    return Figure("DaISy: three rules in two forms (leaky LMS lies on LMS)", panels)


STUDY = Study(
    "LMS, NLMS and leaky LMS, with one filter or three",
    'Badgujar and Arora, "Extraction of foetus heartbeat", project report, Vellore Institute of '
    "Technology, 2020",
    "DaISy: the mean of 5 abdominal leads against 3 chest leads; 12 taps; steps 2e-8 and 0.009; "
    "leak 0.001. Pairs of values are for siso and miso-mean.",
    _run,
    (DAISY,),
)
