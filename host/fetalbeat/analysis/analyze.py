"""Runs a record through the pipeline."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fetalbeat.analysis.given_beats import given_beats, with_beats
from fetalbeat.analysis.result import Result
from fetalbeat.ctg.uterine_trace import trace_of_readings
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.feed.settings import cautions
from fetalbeat.files import sha256_of
from fetalbeat.formats.beat_times import Beats
from fetalbeat.formats.objects import Recording, as_record
from fetalbeat.kernels.pipeline import Pipeline as CPipeline
from fetalbeat.model.pipeline import Pipeline as ModelPipeline
from fetalbeat.results.data import Trace
from fetalbeat.stream import TICK_RATE_HZ, Engine, Output, Settings, Stage

ENGINES: dict[str, Callable[..., Engine]] = {"c": CPipeline, "model": ModelPipeline}

TWINS_NOTE = "A second fetal heart seems to be present. The beats and rates may be of either."

OnOutput = Callable[[Output, int], object]
"""Takes what a block brought, and the number of frames fed so far."""


def analyze(
    record: Recording,
    *,
    engine: str = "c",
    canceller: str | None = None,
    detector: str | None = None,
    rule: str | None = None,
    trace: bool = False,
    hindsight: bool = False,
    beats: Beats | None = None,
    **reading: Any,
) -> Result:
    """Find the fetal and maternal beats in a record.

    `record` may also be a path, a wfdb record, an MNE Raw or a DataFrame, with the options of
    `read_record` or `make_record` as `reading`.

    `engine` is "c", or "model" for the same bits from plain Python. `canceller` is "template" or
    "reference", whose `rule` is "lms", "nlms" or "leaky". `detector` is "tracker" or
    "pan-tompkins". With `trace`, the result also holds every inner signal, whole, in `stages`.

    `hindsight` looks forward as well as back, as no board can. It finds more, and takes longer.
    `beats` are fetal beats to use in place of our own: times in seconds, or a file of them.
    """
    feed = Feed(as_record(record, **reading))
    settings = feed.settings(canceller, detector, rule)
    given = given_beats(beats, feed.record)
    pieces: dict[str, list[Stage]] = defaultdict(list)

    def keep_stages(output: Output, _frames: int) -> None:
        for name, stage in output.stages.items():
            pieces[name].append(stage)

    result = analyze_feed(feed, settings, keep_stages, hindsight, engine=engine, trace=trace)
    result = with_beats(result, given)
    return replace(result, stages={name: join_stages(feed, pieces[name]) for name in pieces})


def analyze_feed(
    feed: Feed,
    settings: Settings,
    on_output: OnOutput | None = None,
    hindsight: bool = False,
    *,
    engine: str = "c",
    trace: bool = False,
) -> Result:
    return run(feed, start_engine(engine, settings, trace, hindsight), on_output, settings=settings)


def start_engine(
    name: str, settings: Settings, trace: bool = False, hindsight: bool = False
) -> Engine:
    if name not in ENGINES:
        raise SettingsError(f"There is no engine {name!r}. Choose {' or '.join(ENGINES)}.")
    live = ENGINES[name](settings, trace=trace)
    if not hindsight:
        return live
    from fetalbeat.hindsight.engine import Hindsight  # scipy is slow to load

    return Hindsight(settings, live)


def run(
    feed: Feed,
    engine: Engine,
    on_output: OnOutput | None = None,
    *,
    settings: Settings,
    block_frames: int | None = None,
) -> Result:
    """Stream a feed through a fresh engine, which was started with `settings` at frame 0."""
    found = Output()
    fed = 0

    def take(output: Output) -> None:
        found.fetal_beats += output.fetal_beats
        found.maternal_beats += output.maternal_beats
        found.after_hidden += output.after_hidden
        found.readings += output.readings
        found.hindsight |= output.hindsight
        found.twins |= output.twins
        if on_output:
            on_output(output, fed)

    for frames in feed.blocks(size=block_frames):
        fed += len(frames)
        take(engine.process(frames))
    take(engine.flush())
    return _on_record_clock(feed, settings, found)


def _on_record_clock(feed: Feed, settings: Settings, found: Output) -> Result:
    record = feed.record
    if record.start_s:
        for place, reading in enumerate(found.readings):
            found.readings[place] = replace(reading, t_s=round(record.start_s + reading.t_s, 6))
    notes = [*record.notes, *feed.notes, *cautions(settings)]
    notes += trace_of_readings(found.readings).notes
    if feed.invalid_samples:
        notes.append(feed.invalid_note())
    if found.twins:
        notes.append(TWINS_NOTE)
    fetal, maternal, after_hidden = (
        [feed.signal_time_s(frame) for frame in beats if frame >= feed.delay]
        for beats in (found.fetal_beats, found.maternal_beats, found.after_hidden)
    )
    return Result(
        record=record.name,
        start_s=record.start_s,
        duration_s=record.duration_s,
        rate_hz=record.rate_hz,
        rate_source=record.rate_source,
        settings=settings,
        leads=tuple(feed.names),
        notes=tuple(notes),
        fetal_beats_s=fetal,
        maternal_beats_s=maternal,
        readings=found.readings,
        after_hidden_s=after_hidden,
        source=record,
        hindsight=found.hindsight,
        source_sha256=sha256_of(record.files),
    )


def join_stages(feed: Feed, pieces: list[Stage]) -> Trace:
    values = np.concatenate([piece.values for piece in pieces])
    ticks = pieces[0].first_tick + np.arange(len(values))
    return Trace(feed.signal_time_s(0) + ticks / TICK_RATE_HZ, values)
