"""Reads one stream of an XDF file, as LabRecorder saves Lab Streaming Layer, through pyxdf."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.libraries import library_for, reading_as
from fetalbeat.formats.tables.table import MIN_ROWS, Table, of_columns
from fetalbeat.records.file_contents import Signal
from fetalbeat.records.limits import MIN_RATE_HZ, check_loaded_size, check_signal_count
from fetalbeat.records.names import names_ecg

XDF_MAGIC = b"XDF:"


def read_xdf(path: Path, choice: str | None) -> Table:
    pyxdf = library_for(path, "pyxdf")
    check_loaded_size(path, path.stat().st_size)
    with reading_as(path, "an XDF file", "pyxdf") as damage:
        # The stamps stay as they were taken, so that our own clock finds the losses.
        streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
        stream, others = _choose(path, streams, choice)
        info, samples = stream["info"], stream["time_series"]
        check_signal_count(path, samples.shape[1])
        check_loaded_size(path, 8 * samples.size)
        signals = _signals(info, samples.shape[1])
        rate_hz = float(_text(info, "nominal_srate")) or None
    notes = [f"These streams were left out: {', '.join(others)}."] if others else []
    if damage:
        notes.append("The file is damaged or cut short. What could be read of it was kept.")
    columns = [np.where(np.isfinite(each), each, np.nan).astype(np.float64) for each in samples.T]
    table = of_columns(
        "XDF", [Signal("time", "s", is_clock=True), *signals], [stream["time_stamps"], *columns]
    )
    return replace(table, rate_hz=rate_hz, notes=notes)


def _choose(path: Path, streams: list[Any], choice: str | None) -> tuple[Any, list[str]]:
    """Take the only stream of numbers, the only one fast enough for an ECG, or the one named so."""
    sampled = [
        stream
        for stream in streams
        if isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"]) >= MIN_ROWS
    ]
    if not sampled:
        raise RecordError(f"{path} holds no stream of samples. Give a file that holds a recording.")
    infos = dict(enumerate(stream["info"] for stream in sampled))
    names = [_text(info, "name") for info in infos.values()]
    fast = [n for n in infos if float(_text(infos[n], "nominal_srate")) >= MIN_RATE_HZ]
    ecg = [n for n in fast if names_ecg(names[n]) or names_ecg(_text(infos[n], "type"))]
    picked = [n for n in infos if choice in (names[n], str(n + 1))]
    for found in (list(infos), fast, ecg) if choice is None else (picked,):
        if len(found) == 1:
            return sampled[found[0]], [name for n, name in enumerate(names) if n not in found]
    listing = ", ".join(f"{n} {name}" for n, name in enumerate(names, 1))
    raise SettingsError(f"{path} holds these streams: {listing}. Pick one with --array.")


def _signals(info: Any, count: int) -> list[Signal]:
    described = _child(_child(info, "desc"), "channels").get("channel", [])
    if len(described) != count:
        return [Signal(_text(info, "name") if count == 1 else "")] * count
    return [Signal(_text(each, "label"), _text(each, "unit")) for each in described]


def _child(element: Any, tag: str) -> Any:
    child = element.get(tag, [None])[0]
    return child if isinstance(child, dict) else {}


def _text(element: Any, tag: str) -> str:
    text = element.get(tag, [None])[0] if isinstance(element, dict) else None
    return text.strip() if isinstance(text, str) else ""
