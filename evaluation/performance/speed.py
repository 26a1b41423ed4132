"""Prints the tables of docs/performance.md and docs/porting.md: `make bench`.

Name some tables to run only those. With --write, it puts them in those pages.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from evaluation.library import costs
from evaluation.performance import cmsis
from fetalbeat import analyze, extract
from fetalbeat.kernels.adaptive import Adaptive, AdaptiveSettings
from fetalbeat.kernels.pan_tompkins import Heart, PanTompkins
from fetalbeat.model.adaptive import STEP_ONE
from tests.support.arduino.builds import TARGETS, Library, codes_of
from tests.support.arduino.emulated import Emulated
from tests.support.cancelling import cancellation_db, known_path, textbook_residue
from tests.support.counts import MITDB_RATE_HZ, mitdb_counts, mitdb_f1
from tests.support.nlms_cost import nlms_cost

DATA = Path(os.environ.get("FETALBEAT_DATA", "../shared/data"))
DOCS = Path(__file__).parents[2] / "docs"
FETALBEAT = [sys.executable, "-m", "fetalbeat"]
NLMS = AdaptiveSettings(step_q60=STEP_ONE // 10, taps=16, normalized=True)
MITDB = ("100", "105", "108")
ROUNDS = 15


def fastest_s(*jobs, rounds=ROUNDS):
    """The least time of each job. They take turns, so that a busy spell favours none."""
    times = np.empty((rounds, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[job]()
        times[turn, job] = time.perf_counter() - start
    return times.min(axis=0)


def cortex():
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = nlms_cost(Path(scratch)), cmsis.best_cost(Path(scratch))
    primary, reference = known_path()
    exact_db = cancellation_db(primary, textbook_residue(NLMS, primary, reference))
    yield "NLMS, 16 taps", "Instructions a sample", "In blocks of 32", "Cancellation, dB"
    yield "fetalbeat", *(f"{figure:.1f}" for figure in ours)
    yield f"CMSIS-DSP {cmsis.VERSION} `arm_lms_norm_q15`", *(f"{figure:.1f}" for figure in theirs)
    yield "Floating point", "", "", f"{exact_db:.1f}"


def firmware():
    yield "Record", "M instructions/s", "Worst second", "Longest push", "RAM, KiB", "Flash, KiB"
    cases = {
        "adfecgdb/r01.edf": "4 leads, found at once",
        "cinc2013/a16": "4 leads, a weak fetus",
        "mitdb/100": "2 leads, no fetus",
        "nifecgdb/ecgca699.edf": "4 leads and 2 on the chest, no fetus found",
    }
    for name, case in cases.items():
        command = [*FETALBEAT, "bench", DATA / name, "--duration=60", "--port=qemu", "--json"]
        cost = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        loads = (cost[key] / 1e6 for key in ("instructions_per_s", "worst_instructions_per_s"))
        sizes = (cost[key] / 1024 for key in ("ram_bytes", "flash_bytes"))
        figures = (
            *(f"{load:.2f}" for load in loads),
            f"{cost['worst_push_instructions']:,}",
            *(f"{size:.1f}" for size in sizes),
        )
        yield f"`{name}`: {case}", *figures


def arduino():
    yield "Core", "Record", "M instructions/s", "Worst 0.25 s", "RAM, KiB", "Stack", "Flash, KiB"
    for target in TARGETS:
        with tempfile.TemporaryDirectory() as scratch:
            program = Library(Path(scratch), target).build("Rates")
            for name in ("adfecgdb/r01.edf", "mitdb/100"):
                board, loads = Emulated(program, codes_of(DATA / name, 60)), []
                for _ in range(4 * 60):
                    loads.append(board.quarter_second(counted=True) / 1e6)
                    board.read()
                sizes = board.static_bytes + board.stack_bytes, board.stack_bytes, board.flash_bytes
                figures = 4 * np.mean(loads), max(loads), *(size / 1024 for size in sizes)
                yield target, f"`{name}`", *(f"{figure:.1f}" for figure in figures)


def porting():
    return costs.porting(DATA)


def commands():
    path = DATA / "adfecgdb/r01.edf"
    result = analyze(path)
    jobs = {
        "`analyze` on `adfecgdb/r01`, 4 leads, reading included": lambda: analyze(path),
        "The same with `--hindsight`": lambda: analyze(path, hindsight=True),
        "`extract` on the same, given the beats": lambda: extract(result),
    }
    *times_s, help_s = fastest_s(
        *jobs.values(),
        lambda: subprocess.run([*FETALBEAT, "--help"], check=True, stdout=subprocess.DEVNULL),
    )
    yield "Work", "Speed"
    for name, time_s in zip(jobs, times_s, strict=True):
        yield name, f"{result.duration_s / time_s:.0f} x real time"
    yield "`fetalbeat --help`", f"{help_s:.2f} s"


def nlms():
    import padasip

    primary, reference = known_path(50_000)
    rows = padasip.input_from_history(np.pad(reference[:, 0] * 1.0, (15, 0)), 16)
    wanted = primary * 1.0
    runs = {
        "fetalbeat": lambda: Adaptive(NLMS).process(primary, reference),
        "padasip": lambda: padasip.filters.FilterNLMS(16, mu=0.1, w="zeros").run(wanted, rows)[1],
    }
    times_s = fastest_s(*runs.values())
    yield "NLMS, 16 taps", "ns a sample", "Relative time", "Cancellation, dB"
    for (name, job), time_s in zip(runs.items(), times_s, strict=True):
        depth_db = cancellation_db(primary, job())
        yield name, *_pace(time_s, times_s[0], len(primary)), f"{depth_db:.1f}"


def pan_tompkins():
    from ecgdetectors import Detectors
    from sleepecg import detect_heartbeats

    def ours(counts):
        detector = PanTompkins(Heart.MATERNAL, MITDB_RATE_HZ, floor=10)
        return np.append(detector.process(counts), detector.flush())

    records = [mitdb_counts(DATA / "mitdb" / name) for name in MITDB]
    counts = [signal for signal, _ in records]
    millivolts = [(signal - 1024) / 200 for signal in counts]
    detectors = {
        "fetalbeat": (ours, counts),
        "sleepecg": (partial(detect_heartbeats, fs=MITDB_RATE_HZ), millivolts),
        "py-ecg-detectors": (Detectors(MITDB_RATE_HZ).pan_tompkins_detector, millivolts),
    }
    times_s = fastest_s(*(partial(detect, signals[0]) for detect, signals in detectors.values()))
    yield "Pan-Tompkins", "ns a sample", "Relative time", *(f"F1 % on {name}" for name in MITDB)
    for (name, (detect, signals)), time_s in zip(detectors.items(), times_s, strict=True):
        scores = map(mitdb_f1, map(detect, signals), (labelled for _, labelled in records))
        yield name, *_pace(time_s, times_s[0], len(counts[0])), *(f"{f1:.2f}" for f1 in scores)


def _pace(time_s, ours_s, samples):
    return f"{time_s / samples * 1e9:.1f}", f"{time_s / ours_s:.1f}"


def write(name, table):
    """Replace the first table under the heading that ends with this name."""
    page = DOCS / ("porting.md" if name == "porting" else "performance.md")
    place = rf"(\(`{name}`\)\n(?:[^|\n].*\n|\n)*)(?:\|.*\n)+"
    text, found = re.subn(place, lambda old: old[1] + table, page.read_text(encoding="utf-8"))
    assert found == 1, f"{page} has no table named {name}"
    page.write_text(text, encoding="utf-8")


def main(arguments):
    names = [name for name in arguments if name != "--write"]
    tables = {
        table.__name__: table
        for table in (cortex, firmware, arduino, porting, commands, nlms, pan_tompkins)
    }
    if not set(names) <= set(tables):
        sys.exit(f"Error: the tables are {', '.join(tables)}.")
    if not DATA.is_dir():
        sys.exit(f"Error: no recordings at {DATA}. Set FETALBEAT_DATA to their folder.")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    for name in names or tables:
        heading, *rows = tables[name]()
        lines = (heading, ["---"] * len(heading), *rows)
        table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        print(table, flush=True)
        if "--write" in arguments:
            write(name, table)


if __name__ == "__main__":
    main(sys.argv[1:])
