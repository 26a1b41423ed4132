"""The table of docs/porting.md: what a build for 1 to 5 leads takes, and how late it reports."""

import tempfile
from pathlib import Path

import numpy as np

from fetalbeat import read_record
from fetalbeat.feed.frames import Feed
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import MAX_ABDOMINAL, Settings
from tests.support.programs import (
    CORTEX_M4,
    INCLUDES,
    KERNEL_SOURCES,
    QEMU,
    build_and_run,
    run,
)

RATE_HZ = 500
FRAMES = 60 * RATE_HZ
RECORDS = ("nifeadb/ARR_07", "ptb/s0010_re")
_COUNTED = ["-icount", "shift=0"]


def costs(leads, signals, folder):
    """The state's bytes, and the most stack and the longest push over these signals."""
    compiler = [*CORTEX_M4, "-O2", f"-DFB_MAX_ABDOMINAL={leads}", "-DFB_MAX_CHEST=0"]
    found = []
    for frames in signals:
        frames[:, :leads].astype("<i4").tofile(folder / "frames.bin")
        if found:
            printed = run([*QEMU, *_COUNTED, "-kernel", "program"], folder)
        else:
            sources = [Path(__file__).with_suffix(".c"), *KERNEL_SOURCES]
            printed = build_and_run(compiler, sources, folder, _COUNTED)
        found.append(list(map(int, printed.split())))
    return np.max(found, axis=0)


def lean_bytes(leads, folder):
    flags = [f"-DFB_MAX_ABDOMINAL={leads}", "-DFB_MAX_CHEST=0"]
    flags += ["-DFB_WITH_CLASSIC=0", "-DFB_WITH_UTERUS=0", *INCLUDES, "-fno-common"]
    source = "#include <fetalbeat/pipeline.h>\nfb_pipeline state;\n"
    run([*CORTEX_M4, *flags, "-c", "-xc", "-", "-o", "state.o"], folder, input=source)
    return int(run(["arm-none-eabi-nm", "-S", "state.o"], folder).split()[1], 16)


def delays_s(frames):
    """Until the first rate; then the median and longest from an R peak to its event, by heart."""
    pipeline, first, fetal, maternal = Pipeline(Settings(frames.shape[1], 0)), None, [], []
    for now in range(1, len(frames) + 1):
        output = pipeline.process(frames[now - 1 : now])
        if first is None and any(reading.fetal_bpm for reading in output.readings):
            first = now
        fetal += [now - beat for beat in output.fetal_beats if first and beat > first]
        maternal += [now - beat for beat in output.maternal_beats if first and beat > first]
    figures = first, np.median(fetal), max(fetal), np.median(maternal), max(maternal)
    return [figure / RATE_HZ for figure in figures]


def porting(data):
    yield (
        *("Leads", "State, bytes", "Lean state", "Stack, bytes", "Longest push, instructions"),
        *("First rate, s", "Fetal beat, s", "Maternal beat, s"),
    )
    clear = Simulation(abdominal=MAX_ABDOMINAL, chest=0, fetal_uv=50).frames(0, FRAMES)
    feeds = [Feed(read_record(data / name, duration_s=FRAMES / RATE_HZ)) for name in RECORDS]
    signals = [clear, *(feed.frames(0, feed.length) for feed in feeds)]
    for leads in range(1, MAX_ABDOMINAL + 1):
        with tempfile.TemporaryDirectory() as scratch:
            state, stack, push = costs(leads, signals, Path(scratch))
            sizes = state, lean_bytes(leads, Path(scratch)), stack, push
        first, *late = delays_s(clear[:, :leads].copy())
        beats = (f"{late[n]:.2f} ({late[n + 1]:.2f})" for n in (0, 2))
        yield str(leads), *(f"{size:,}" for size in sizes), f"{first:.1f}", *beats
