"""Times the whole `analyze` command on records of up to a day, and its peak memory.

`make long-records` runs this, on Linux or macOS. It needs 1 GB of temporary disk.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetalbeat.formats.edf.writer import write_edf
from fetalbeat.formats.wfdb.writer import write_wfdb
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


def cost(*arguments):
    """The CPU seconds and peak megabytes of one command."""
    command = [sys.executable, "-m", "fetalbeat", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, said
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * MAXRSS_BYTES / 1e6


def report(label, hours, *arguments):
    seconds, megabytes = cost("analyze", *arguments)
    speed = hours * 3600 / seconds
    print(f"| {label} | {hours:g} | {seconds:.1f} | {speed:.0f} | {megabytes:.0f} |", flush=True)


def main():
    print("| Record | Hours | CPU seconds | Times real time | Peak MB |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for label, (name, write) in WRITERS.items():
        for hours in (2.4, 24):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, name)
                write(path, looped(hours))
                report(label, hours, path)
                if hours == 24 and label == "EDF":
                    report("EDF, with `--out` and `--json`", hours, path, "--out", folder, "--json")


if __name__ == "__main__":
    main()
