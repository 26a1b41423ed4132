"""Finds the leads, their rate and their names among the variables of a MAT or NumPy file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.tables.clock import is_rising
from fetalbeat.formats.tables.table import MIN_ROWS, Table, check_row_count
from fetalbeat.records.file_contents import Column, Signal
from fetalbeat.records.limits import MAX_SIGNALS, check_loaded_size, check_signal_count
from fetalbeat.records.units import split_unit

Variables = Mapping[str, NDArray[Any]]
"""Arrays of numbers or of strings. A field of a struct is named as in "ecg.data"."""

_RATE = r"fs|sr|srate|sfreq|rate|(sampl(e|ing)_?(rate|freq(uency)?))|(fs|rate)_hz"
_NAMES = r"(ch|chan|channel|lead|sig|signal)?_?(names?|labels?)|channels|leads"
_UNITS = r"units?"
_TIME = r"(t|tm|times?|timestamps?)(_\w+)?"


def array_table(path: Path, kind: str, variables: Variables, choice: str | None) -> Table:
    """Return the chosen arrays, or the only candidate, with leads as rows or as columns."""
    variables = {name: np.squeeze(array) for name, array in variables.items()}
    chosen = _choose(path, variables, choice)
    check_loaded_size(path, 8 * sum(variables[name].size for name in chosen))
    signals: list[Signal] = []
    columns: list[Column] = []
    notes = []
    for name in chosen:
        array = variables[name]
        leads = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
        check_signal_count(path, len(columns) + max(len(leads) - 2, 1))
        if array.ndim == 2:
            way = "row" if leads.shape == array.shape else "column"
            notes.append(f"Each {way} of {_describe(name, array)} was taken as a signal.")
        signals += _signals(variables, name, len(leads), timed=is_rising(leads[0] * 1.0))
        columns += [np.where(np.isfinite(lead), lead, np.nan).astype(np.float64) for lead in leads]
    if len({len(column) for column in columns}) > 1:
        raise SettingsError(f"--array {choice}: the arrays differ in length. Choose one of them.")
    for name, array in _named(variables, _TIME, chosen[0]).items():
        if name not in chosen and _is_numeric(array) and array.shape == columns[0].shape:
            signals.insert(0, Signal("time", split_unit(name)[1]))
            columns.insert(0, array.astype(np.float64))
            break
    for name, array in _named(variables, _RATE, chosen[0]).items():
        if _is_numeric(array) and array.size and np.ptp(array) == 0:
            return Table(kind, signals, columns, float(array.flat[0]), f'"{name}"', notes=notes)
    return Table(kind, signals, columns, notes=notes)


def _is_numeric(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf"


def _describe(name: str, array: NDArray[Any]) -> str:
    return f"{name} ({' x '.join(map(str, array.shape)) or 1})"


def _choose(path: Path, variables: Variables, choice: str | None) -> list[str]:
    tables = {
        name: array
        for name, array in variables.items()
        if _is_numeric(array) and array.ndim in (1, 2) and array.size
    }
    # Vectors that only rise are times, or the positions of beats.
    candidates = [
        name
        for name, array in tables.items()
        if max(array.shape) >= MIN_ROWS and not (array.ndim == 1 and is_rising(array * 1.0))
    ]
    if not candidates:
        if len(tables) == 1:
            check_row_count(path, max(next(iter(tables.values())).shape))
        held = ", ".join(_describe(*item) for item in list(variables.items())[:20]) or "nothing"
        raise RecordError(
            f"{path} holds no leads; it has {held}. Save them as a plain array of real numbers "
            "with one or two dimensions."
        )
    listing = ", ".join(_describe(name, tables[name]) for name in candidates[:MAX_SIGNALS])
    if choice is None:
        if len(candidates) == 1:
            return candidates
        raise SettingsError(
            f"{path} holds several arrays that could be leads: {listing}. Pick one with --array, "
            "or several with commas between them."
        )
    chosen = [name.strip() for name in choice.split(",")]
    if not set(chosen) <= set(candidates):
        raise SettingsError(f"--array {choice}: {path} has no such leads. It has {listing}.")
    return chosen


def _named(variables: Variables, pattern: str, beside: str) -> Variables:
    """Return the variables with a telling name, in the struct of `beside` or outside any."""
    return {
        name: array
        for parent in (beside.rpartition(".")[0], "")
        for name, array in variables.items()
        if name.rpartition(".")[0] == parent
        and re.fullmatch(pattern, name.rpartition(".")[2], re.IGNORECASE)
    }


def _signals(variables: Variables, name: str, count: int, *, timed: bool) -> list[Signal]:
    """If `timed`, the first signal is a time or a counter, which names and units may leave out."""

    def texts(pattern: str, *, shared: bool = False) -> list[str] | None:
        for array in _named(variables, pattern, name).values():
            if array.dtype.kind in "US":
                found = [text.strip() for text in array.ravel().astype(str).tolist()]
                if shared and len(found) == 1:
                    return found * count
                if len(found) in (count, count - timed):
                    return [""] * (count - len(found)) + found
        return None

    own_names = [name] if count == 1 else [""] * count
    headings = map(split_unit, texts(_NAMES) or own_names)
    units = texts(_UNITS, shared=True) or [""] * count
    return [Signal(lead, unit or own) for (lead, own), unit in zip(headings, units, strict=True)]
