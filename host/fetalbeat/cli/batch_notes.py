"""Says each kind of note once for a whole batch, although its figures differ between records."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from fetalbeat.analysis.result import Result

MAX_NAMES = 10
# Only a number with its unit is a figure. Any other may be part of a lead's name.
_FIGURE = re.compile(
    r"(?<![^\s(])(\d+(?:\.\d+)?(?:e[+-]?\d+)?)"
    r"(?=%| (?:Hz|m?s|[mµ]V|bpm|samples?|rows?|lines?|times?)\b)"
)


def notes_of(result: Result) -> tuple[str, ...]:
    """Return what is said of a record on its own, in sentences that records can have in common."""
    split = result.settings.abdominal
    leads = f"Abdominal leads: {', '.join(result.leads[:split])}."
    if result.settings.chest:
        leads += f" Chest leads: {', '.join(result.leads[split:])}."
    return (f"{result.rate_hz:g} Hz (rate: {result.rate_source}).", leads, *result.notes)


def merged(notes: Sequence[tuple[str, Sequence[str]]]) -> Iterator[str]:
    """Yield a line for each kind of note, given each record's name and notes."""
    kinds: dict[tuple[str, ...], dict[int, list[str]]] = defaultdict(dict)
    for place, (_, texts) in enumerate(notes):
        for text in texts:
            parts = _FIGURE.split(text)
            kinds[tuple(parts[::2])].setdefault(place, parts)
    for kind in kinds.values():
        names = [notes[place][0] for place in kind]
        text = "".join(map(_summed_up, zip(*kind.values(), strict=True)))
        yield f"{'All' if len(names) == len(notes) > 1 else _listed(names)}: {text}"


def _summed_up(variants: Sequence[str]) -> str:
    if len(set(variants)) == 1:
        return variants[0]
    return f"{min(variants, key=float)} to {max(variants, key=float)}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - MAX_NAMES
    return ", ".join(names[:MAX_NAMES]) + (f" and {more} more" if more > 0 else "")
