"""Tells the files of an earlier `--out` from a user's own, and from reference annotations."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from fetalbeat.errors import RecordError
from fetalbeat.formats.wfdb.beats import read_beats

ANNOTATED_BEATS = {".fqrs": "fetal_beats_s", ".mqrs": "maternal_beats_s"}
_CHUNK_CHARACTERS = 2**20


def saved_result(path: Path) -> dict[str, Any] | None:
    """Return a saved JSON result without its readings, or None if the file is anything else."""
    readings = ', "readings": ['
    try:
        with path.open(encoding="utf-8") as file:
            text = file.read(_CHUNK_CHARACTERS)
            if not text.startswith('{"version": '):
                return None
            while readings not in text and (more := file.read(len(text))):
                text += more
        saved: dict[str, Any] = json.loads(text.partition(readings)[0] + "}")
    except (OSError, ValueError):
        return None
    return saved if set(ANNOTATED_BEATS.values()) <= set(saved) else None


def holds_saved_beats(path: Path) -> bool:
    """Say whether annotations are those of the result beside them. Corrected ones are not."""
    saved = saved_result(path.with_suffix(".json")) if path.suffix in ANNOTATED_BEATS else None
    if saved is None:
        return False
    try:
        samples, rate_hz = read_beats(path)
    except RecordError:
        return False
    beats_s = np.array(saved[ANNOTATED_BEATS[path.suffix]])
    if rate_hz is None or beats_s.shape != samples.shape:
        return False
    return bool(np.all(np.abs(beats_s * rate_hz - samples) < 0.51))  # rounding moves half a sample
