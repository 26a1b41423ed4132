"""What makes a BDF+ file one of fetalbeat's recordings. `docs/recording.md` is the specification.

People keep these files, so nothing here may change its meaning without a new format version.
"""

import re

from fetalbeat.version import __version__

FORMAT_VERSION = 1

FETAL_BEAT = "fetal beat"
MATERNAL_BEAT = "maternal beat"
AFTER_HIDDEN = "after hidden"
GAP = "gap"
EVENT = "event"
END = "recording ends"

EQUIPMENT = f"fetalbeat-{__version__} fetalbeat-format={FORMAT_VERSION}"
"""The end of the header's recording field."""


def format_version(recording_field: str) -> int | None:
    """Return the format version that a header names, or None if the file is not ours."""
    found = re.search(r" fetalbeat-format=([0-9]+)\b", recording_field)
    return int(found[1]) if found else None


def label(kind: str, detail: str) -> str:
    """Return the text of a gap's or an event's annotation."""
    return f"{kind}: {detail}" if detail else kind


def detail(kind: str, annotation: str) -> str | None:
    """Undo `label`. Return None if the annotation is of another kind."""
    found, _, words = annotation.partition(": ")
    return words if found == kind else None
