"""Gives each lead a name of its own in the headers of EDF and WFDB, which hold ASCII only."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

from fetalbeat.records.record import Lead
from fetalbeat.safe_text import ascii_text

_WIDTHS = {".edf": 16, ".hea": 200, "": 200}


def header_labels(path: Path, leads: Sequence[Lead]) -> list[str]:
    """Drop accents. A name that is still not ASCII, or not its own, becomes its role and number."""
    width = _WIDTHS.get(path.suffix.lower(), _WIDTHS[".edf"])
    plain = [_plain(lead.name)[:width].strip() for lead in leads]
    labels: list[str] = []
    for number, (lead, label) in enumerate(zip(leads, plain, strict=True), 1):
        if not label or (label != lead.name and plain.count(label) > 1):
            while (label := f"{lead.role} {number}") in (*plain, *labels):
                number += len(leads)
        labels.append(label)
    return labels


def renaming_notes(path: Path, leads: Sequence[Lead]) -> list[str]:
    """Say which leads have another name in the file at `path`."""
    if path.suffix.lower() not in _WIDTHS:
        return []
    pairs = zip(leads, header_labels(path, leads), strict=True)
    renamed = ", ".join(f'"{lead.name}" is "{new}"' for lead, new in pairs if lead.name != new)
    return [f"{path.name} can hold only short ASCII names, so {renamed}."] if renamed else []


def _plain(name: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    text = ascii_text(letters)
    return text if text.count("?") == name.count("?") else ""
