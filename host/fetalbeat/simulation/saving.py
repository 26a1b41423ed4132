"""Saves a simulation with its true beats and its settings."""

import json
from dataclasses import asdict
from pathlib import Path

from fetalbeat.errors import RecordError
from fetalbeat.files import created
from fetalbeat.formats.wfdb.beats import write_beats
from fetalbeat.formats.write import WRITERS, record_files, save_record
from fetalbeat.simulation.pregnancy import Simulation


def save_simulation(path: Path, simulation: Simulation, duration_s: float) -> list[Path]:
    """Write the record, both hearts' true beats and the settings. Replace only a simulation."""
    record = simulation.record(duration_s)
    files = record_files(path)
    fetal, maternal, settings = map(path.with_suffix, (".fqrs", ".mqrs", ".simulation.json"))
    files += [fetal, maternal, settings]
    if not settings.is_file() and (taken := next(filter(Path.exists, files), None)):
        raise RecordError(f"{taken} exists, and is not an earlier simulation. Give another name.")
    text = json.dumps(asdict(simulation) | {"duration_s": duration_s}).encode() + b"\n"
    for other in filter(Path.exists, map(path.with_suffix, WRITERS)):
        if other not in files and not (settings.is_file() and settings.read_bytes() == text):
            raise RecordError(f"{other} would take {fetal} for its own beats. Give another name.")
    with created(settings) as file:
        file.write(text)
    save_record(path, record)
    last_s = (record.length - 0.5) / record.rate_hz  # a later beat would round past the end
    write_beats(fetal, simulation.fetal_beats_s(last_s), record.rate_hz)
    write_beats(maternal, simulation.maternal_beats_s(last_s), record.rate_hz)
    return files
