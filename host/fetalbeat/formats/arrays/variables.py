"""Finds the leads, their rate and their names among the variables of a MAT or NumPy file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.tables.table import MIN_ROWS, Table, check_row_count, is_rising, of_columns
from fetalbeat.records.file_contents import Column, Signal
from fetalbeat.records.limits import MAX_SIGNALS, check_loaded_size, check_signal_count
from fetalbeat.records.names import Kind, kind_of, role_in_name
from fetalbeat.records.record import Role
from fetalbeat.records.units import seconds_per, split_unit

Variables = Mapping[str, NDArray[Any]]
"""Arrays of numbers or of strings. A field of a struct is named as in "ecg.data"."""

_RATE = r"fs|sr|srate|sfreq|rate|(sampl(e|ing)_?(rate|freq(uency)?))|(fs|rate)_hz"
_NAMES = r"(ch|chan|channel|lead|sig|signal)?_?(names?|labels?)|channels|leads"
_UNITS = r"units?"
_TIME = r"(t|tm|times?|timestamps?)(_\w+)?"
_NUMBERED_LEAD = r"(ch|chan|channel|lead|e[ckx]g)_?\d+"
_PLAIN_NAME = r"[a-z]+(_?(e[ck]g|lead|signal))?_?\d*"  # not abdomen1_filtered


def array_table(
    path: Path, kind: str, variables: Variables, choice: str | None, named: Sequence[str]
) -> Table:
    """Return the chosen arrays, or the only candidate, with leads as rows or as columns."""
    variables = {name: np.squeeze(array) for name, array in variables.items()}
    chosen, left_out = _choose(path, variables, choice, named)
    check_loaded_size(path, 8 * sum(variables[name].size for name in chosen))
    signals: list[Signal] = []
    columns: list[Column] = []
    notes = [f"These variables were left out: {', '.join(left_out)}."] if left_out else []
    for name in chosen:
        array = variables[name]
        leads = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
        check_signal_count(path, len(columns) + max(len(leads) - 2, 1))
        if array.ndim == 2:
            way = "row" if leads.shape == array.shape else "column"
            notes.append(f"Each {way} of {_describe(name, array)} was taken as a signal.")
        timed = is_rising(leads[0] * 1.0)
        signals += _signals(variables, name, len(leads), timed=timed, alone=len(chosen) == 1)
        columns += [np.where(np.isfinite(lead), lead, np.nan).astype(np.float64) for lead in leads]
    if len({len(column) for column in columns}) > 1:
        raise SettingsError(
            f"{path}: {', '.join(chosen)} differ in length. Choose one with --array."
        )
    for name, array in _named(variables, _TIME, chosen[0]).items():
        if name not in chosen and _is_numeric(array) and array.shape == columns[0].shape:
            signals.insert(0, Signal("time", split_unit(name)[1]))
            columns.insert(0, array.astype(np.float64))
            break
    table = replace(of_columns(kind, signals, columns), notes=notes)
    rates = _stated_rates(variables, chosen[0])
    if len(set(rates.values())) > 1:
        listing = ", ".join(f"{rate:g} Hz in {name}" for name, rate in rates.items())
        return replace(table, no_rate=f"gives several rates: {listing}")
    for name, rate_hz in rates.items():
        return replace(table, rate_hz=rate_hz, rate_source=f'"{name}"')
    return table


def _stated_rates(variables: Variables, beside: str) -> dict[str, float]:
    """The rate nearest to the leads: in their struct, else outside any, else in other structs."""
    rates = {}
    for name, array in variables.items():
        if not (_is_numeric(array) and array.size and np.ptp(array) == 0):
            continue
        value = float(array.flat[0])
        if re.fullmatch(_RATE, _leaf(name), re.IGNORECASE):
            rates[name] = value
        elif _leaf(name).lower() == "isi" and value > 0:  # AcqKnowledge's interval between samples
            units = _named(variables, "isi_units?", name).values()
            if unit_s := next((seconds_per(str(unit)) for unit in units), None):
                rates[name] = 1 / value / unit_s
    for parent in (_parent(beside), ""):
        for name, rate_hz in rates.items():
            if _parent(name) == parent:
                return {name: rate_hz}
    return rates


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _is_numeric(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf"


def _describe(name: str, array: NDArray[Any]) -> str:
    return f"{name} ({' x '.join(map(str, array.shape)) or 1})"


def _choose(
    path: Path, variables: Variables, choice: str | None, named: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Return the arrays of leads, and those that could have been but are not named so."""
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
            return candidates, []
        arrays = {name: tables[name] for name in candidates}
        if leads := _named_like_leads(arrays) or _named_like_trace(arrays, named):
            return leads, [name for name in candidates if name not in leads]
        raise SettingsError(
            f"{path} holds several arrays that could be leads: {listing}. Pick one with --array, "
            "or several with commas between them. For heart rates or uterine leads, name them to "
            "`fetalbeat report` with --fhr, --toco, --mhr or --ehg."
        )
    chosen = [name.strip() for name in choice.split(",")]
    if not set(chosen) <= set(candidates):
        raise SettingsError(f"--array {choice}: {path} has no such leads. It has {listing}.")
    return chosen, []


def _named_like_leads(arrays: Variables) -> list[str]:
    """Return thorax1, abdomen1, abdomen2 and the like, if nothing else could be the record."""

    def is_lead(name: str) -> bool:
        stated = role_in_name(name) not in (None, Role.UNUSED) and re.fullmatch(_PLAIN_NAME, name)
        return bool(stated or re.fullmatch(_NUMBERED_LEAD, name))

    leads = [name for name in arrays if is_lead(_leaf(name).lower())]
    one_record = len({(_parent(name), max(arrays[name].shape)) for name in leads}) == 1
    if len(leads) < 2 or not one_record or any(arrays[n].ndim > 1 for n in {*arrays} - {*leads}):
        return []
    return sorted(leads, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name.lower()))


def _named_like_trace(arrays: Variables, named: Sequence[str]) -> list[str]:
    """Return fhr, uc and those that the user has named, unless a far longer array may be an ECG."""
    lengths = {name: max(array.shape) for name, array in arrays.items()}
    kinds = {name: kind_of(_leaf(name)) for name in arrays}
    asked = [name for name in arrays if {name, _leaf(name)} & {*named}]
    subjects = asked or [name for name in arrays if kinds[name] in (Kind.FETAL, Kind.EHG)]
    if len({_parent(name) for name in subjects}) != 1:
        return []
    length, parent = lengths[subjects[0]], _parent(subjects[0])
    if not asked and max(lengths.values()) > 10 * length:
        return []
    fitting = [n for n in arrays if kinds[n] and (_parent(n), lengths[n]) == (parent, length)]
    return [name for name in arrays if name in (*subjects, *fitting)]


def _named(variables: Variables, pattern: str, beside: str) -> Variables:
    """Return the variables with a telling name, in the struct of `beside` or outside any."""
    return {
        name: array
        for parent in (_parent(beside), "")
        for name, array in variables.items()
        if _parent(name) == parent and re.fullmatch(pattern, _leaf(name), re.IGNORECASE)
    }


def _signals(
    variables: Variables, name: str, count: int, *, timed: bool, alone: bool
) -> list[Signal]:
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

    if alone and not kind_of(_leaf(name)):
        own_names = [name] if count == 1 else [""] * count
    else:
        own_names = [_leaf(name) + (f" {n + 1}" if count > 1 else "") for n in range(count)]
    headings = map(split_unit, texts(_NAMES) or own_names)
    units = texts(_UNITS, shared=True) or [""] * count
    return [Signal(lead, unit or own) for (lead, own), unit in zip(headings, units, strict=True)]
