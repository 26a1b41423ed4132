"""Simulated records on disk, clear enough for any detector."""

from dataclasses import replace

from fetalbeat.formats.edf.writer import write_edf
from fetalbeat.formats.wfdb.beats import write_beats
from fetalbeat.simulation.pregnancy import Simulation

CLEAR = Simulation(fetal_uv=40, rate_hz=1000)


def save_pregnancy(path, seconds=20, annotated=False, **changes):
    """Write an EDF file, and the true fetal beats beside it if `annotated`."""
    simulation = replace(CLEAR, **changes)
    path.parent.mkdir(exist_ok=True)
    write_edf(path, simulation.record(seconds))
    if annotated:
        beats_s = simulation.fetal_beats_s(seconds)
        write_beats(path.with_suffix(".fqrs"), beats_s, simulation.rate_hz)
    return path
