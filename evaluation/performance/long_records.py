"""Times the whole `analyze` command on records of up to a day, and on input past the limits.

`make long-records` runs this, on Linux or macOS. It needs 3 GB of temporary disk. With
`ARGS="--peer FOLDER"`, the package in that folder, such as an earlier release, is timed beside.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import savemat

from fetalbeat.formats.edf.writer import write_edf
from fetalbeat.formats.wfdb.writer import write_wfdb
from fetalbeat.records.limits import MAX_DAYS, MAX_LOADED_BYTES, MAX_TEXT_BYTES, MIN_RATE_HZ
from fetalbeat.simulation.pregnancy import Simulation

SIMULATION = Simulation(rate_hz=1000)
WRITERS = {"EDF": ("long.edf", write_edf), "WFDB": ("long.hea", write_wfdb)}
MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def looped(hours):
    """Five simulated minutes, again and again, since simulating a day takes long."""
    loop = SIMULATION.record(300).read()
    return replace(
        SIMULATION.record(hours * 3600),
        source=lambda start, stop: loop.take(np.arange(start, stop) % len(loop), axis=0),
    )


def write_csv(path, record, seconds_at=lambda second: second):
    """Write a time column and the leads. Five minutes of lines are formatted only once."""
    rate = round(record.rate_hz)
    tails = [
        f".{n % rate * 1000 // rate:03}," + ",".join(f"{value:.2f}" for value in row) + "\n"
        for n, row in enumerate(record.read(0, 300 * rate).tolist())
    ]
    with path.open("w") as file:
        file.write(f"time (s),{','.join(f'{lead.name} (uV)' for lead in record.leads)}\n")
        for second in range(record.length // rate):
            first = second % 300 * rate
            file.write(str(seconds_at(second)).join(["", *tails[first : first + rate]]))


def repeated(path, text, times):
    with path.open("w") as file:
        file.writelines([text] * times)


def too_large(path):
    repeated(path, "1,2\n", 1000)
    os.truncate(path, MAX_TEXT_BYTES + 1)


def unpacks_too_large(path):
    zeros = np.zeros(MAX_LOADED_BYTES // 8 + 1000)
    savemat(path, {"ecg": {"data": zeros}}, do_compression=True)


# Each is the file's name, what writes it, and the options.
HARD_INPUT = {
    "A 12 s CSV whose times jump by a day": (
        "x.csv",
        lambda path: write_csv(path, SIMULATION.record(12), lambda s: s + 86400 * (s > 5)),
    ),
    "An hour of CSV whose times jump by a month": (
        "x.csv",
        lambda path: write_csv(path, looped(1), lambda s: s + 30 * 86400 * (s > 1800)),
    ),
    "A column of more than 7 days": (
        "x.csv",
        lambda path: repeated(path, "5\n3\n" * 43200, (MAX_DAYS + 1) * MIN_RATE_HZ),
        "--rate",
        MIN_RATE_HZ,
    ),
    "400 MB of text with no rate": (
        "x.csv",
        lambda path: repeated(path, "5,2\n3,7\n" * 10**5, 500),
    ),
    "Text of more than 4 GiB": ("x.csv", too_large),
    "20 000 columns": ("x.csv", lambda path: repeated(path, "1.5," * 20_000 + "\n", 1000)),
    "A line of 100 MB": ("x.csv", lambda path: repeated(path, "1.5," * 10**6, 25)),
    "A MAT struct that unpacks to more than 1 GiB": ("x.mat", unpacks_too_large),
}
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def cost(*arguments, package=None):
    """Whether one `analyze` is refused, and its CPU seconds and peak megabytes."""
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "fetalbeat", "analyze"]
    environment = os.environ | ({"PYTHONPATH": package} if package else {})
    done = subprocess.run(
        [*command, *map(str, arguments)], env=environment, capture_output=True, text=True
    )
    status, seconds, peak = map(float, done.stdout.split())
    assert status >= 0 and "Traceback" not in done.stderr, done.stderr
    return done.stderr if status else "", seconds, peak * MAXRSS_BYTES / 1e6


def report(label, hours, *arguments, package=None):
    refusal, seconds, megabytes = cost(*arguments, package=package)
    assert package or not refusal, refusal
    speed = "refused" if refusal else f"{hours * 3600 / seconds:.0f}"
    print(f"| {label} | {hours:g} | {seconds:.1f} | {speed} | {megabytes:.0f} |", flush=True)


def time_binary():
    for label, (name, write) in WRITERS.items():
        for hours in (2.4, 24):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, name)
                write(path, looped(hours))
                report(label, hours, path)
                if hours == 24 and label == "EDF":
                    report("EDF, with `--out` and `--json`", hours, path, "--out", folder, "--json")


def time_text(peer):
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            write_csv(path := Path(folder, "long.csv"), looped(hours))
            report("CSV", hours, path)
            report("CSV, with `--duration 30`", hours, path, "--duration", 30)
            if peer:
                report("The same, by the peer", hours, path, "--duration", 30, package=peer)


def time_hard_input():
    print("\n| Input | Outcome | CPU seconds | Peak MB |\n| --- | --- | ---: | ---: |")
    for label, (name, write, *options) in HARD_INPUT.items():
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, name))
            refusal, seconds, megabytes = cost(path, *options)
        outcome = "Refused" if refusal else "Analysed"
        print(f"| {label} | {outcome} | {seconds:.1f} | {megabytes:.0f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="FOLDER")
    parser.add_argument("--only", choices=("binary", "text", "limits"))
    options = parser.parse_args()
    if options.only != "limits":
        print("| Record | Hours | CPU seconds | Times real time | Peak MB |")
        print("| --- | ---: | ---: | ---: | ---: |")
    if options.only in (None, "binary"):
        time_binary()
    if options.only in (None, "text"):
        time_text(options.peer)
    if options.only in (None, "limits"):
        time_hard_input()


if __name__ == "__main__":
    main()
