"""Times the readers beside the usual libraries: `python -m evaluation.performance.reading`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pyedflib
import wfdb

from evaluation.performance.long_records import WRITERS, looped, write_csv
from fetalbeat.formats.read import read_record


def by_pyedflib(path):
    with pyedflib.EdfReader(str(path)) as file:
        return [file.readSignal(lead) for lead in range(file.signals_in_file)]


def by_fetalbeat(path):
    return sum(map(len, read_record(path).blocks()))


def cpu_seconds(read, path):
    started = time.process_time()
    read(path)
    return time.process_time() - started


PEERS = {
    "EDF": ("pyedflib", by_pyedflib),
    "WFDB": ("wfdb", lambda path: wfdb.rdrecord(str(path.with_suffix("")))),
    "CSV": ("numpy.loadtxt", lambda path: np.loadtxt(path, delimiter=",", skiprows=1)),
}


def main():
    print("| Format | fetalbeat, CPU s | Peer | Peer, CPU s |\n| --- | ---: | --- | ---: |")
    for label, (name, write) in (WRITERS | {"CSV": ("long.csv", write_csv)}).items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            write(path, looped(1))
            peer, read = PEERS[label]
            ours, theirs = cpu_seconds(by_fetalbeat, path), cpu_seconds(read, path)
        print(f"| {label} | {ours:.2f} | {peer} | {theirs:.2f} |")


if __name__ == "__main__":
    main()
