"""Makes a record of what a Python caller holds: an array, a DataFrame, or wfdb's or MNE's object.

None of those libraries is imported here. One that the caller has not loaded made no object.
"""

import inspect
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fetalbeat.errors import KindError, SettingsError
from fetalbeat.formats.read import read_record, record_of_contents
from fetalbeat.formats.sign import with_sign_mended
from fetalbeat.formats.tables.interpret import table_contents
from fetalbeat.formats.tables.table import of_columns
from fetalbeat.formats.text.cells import clean
from fetalbeat.kernels.arrays import require_range
from fetalbeat.records.file_contents import Column, Contents, Signal
from fetalbeat.records.leads import Choice, Units, choose_roles, name_leads, set_units
from fetalbeat.records.limits import MAX_RATE_HZ, MAX_SIGNALS, MIN_RATE_HZ, check_signal_count
from fetalbeat.records.record import Lead, Record, Role, Samples, as_number, as_samples, in_memory
from fetalbeat.records.units import split_unit

Recording = Record | str | os.PathLike[str] | Any
"""A record, a file's path, a fetched record's name, or an object that states its own rate."""

_MNE_VOLTS = 107
_MNE_ELECTRODES = ("ecg", "eeg", "emg", "bio", "misc")  # MNE calls every lead of an EDF file EEG


def as_record(source: Recording, **reading: Any) -> Record:
    """Return the record that a caller means. `reading` goes to the function that makes it."""
    opener: Callable[..., Record]
    opener = read_record if isinstance(source, str | os.PathLike) else make_record
    known = list(inspect.signature(opener).parameters)[1:]
    if isinstance(source, Record):
        if reading:
            raise KindError(
                f"`{next(iter(reading))}` is no option for a record that is read already. Those "
                "that say how to read go to read_record or make_record."
            )
        return source
    if unknown := [name for name in reading if name not in known]:
        kind = "a file" if opener is read_record else "samples in memory"
        raise KindError(
            f"`{unknown[0]}` is no option for {kind}. Those that say how to read are "
            f"{', '.join(known)}."
        )
    has_rate = "rate_hz" in reading or _is_frame(source) or _is_wfdb(source) or _is_raw(source)
    if opener is read_record or has_rate:
        return opener(source, **reading)
    raise KindError(
        f"Expected a recording, not {type(source).__name__}. Pass a file's path, a DataFrame, a "
        "wfdb record, an MNE Raw, or for an array make_record(samples, rate_hz)."
    )


def make_record(
    samples: Any,
    rate_hz: float | None = None,
    *,
    units: Units | None = None,
    abdominal: Choice | None = None,
    chest: Choice | None = None,
) -> Record:
    """Return a record of an array, a DataFrame, a wfdb record or an MNE Raw.

    Args:
        samples: An array has a row a sample and a column a lead. NaN marks a gap. The others keep
            their leads' names, which give the roles as they do in a file.
        rate_hz: Required unless `samples` has a rate or times, which it then overrides.
        units: V, mV, uV or nV, or a list with one for each lead. Without, leads are scaled to fit.
        abdominal, chest: Leads by name or by number from 1. An array's are otherwise abdominal.
    """
    if isinstance(samples, str | os.PathLike | Record):
        raise KindError(
            f"make_record takes samples, not a {type(samples).__name__}. Open a file with "
            "read_record(path), and take a record's samples with record.read()."
        )
    if rate_hz is not None:
        rate_hz = as_number(rate_hz, "rate_hz", "Hz")
        require_range("rate_hz", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)

    def settled(leads: list[Lead]) -> list[Lead]:
        leads = choose_roles(leads, abdominal, chest)
        return leads if units is None else set_units(leads, units)

    if _is_frame(samples):
        name, contents = "DataFrame", _of_frame(samples, rate_hz)
    elif _is_wfdb(samples):
        name, contents = _of_wfdb(samples)
    elif _is_raw(samples):
        name, contents = _of_raw(samples)
    else:
        array = _columns_of(samples)
        if rate_hz is None:
            raise SettingsError("An array has no sampling rate. Give it in Hz with --rate.")
        leads = [Lead(f"signal {column + 1}") for column in range(array.shape[1])]
        return with_sign_mended(in_memory("array", array, rate_hz, tuple(settled(leads))))
    check_signal_count(Path(name), len(contents.signals))
    leads = name_leads(contents)
    if _is_raw(samples):
        for column, kind in enumerate(samples.get_channel_types()):
            if kind not in _MNE_ELECTRODES or samples.ch_names[column] in samples.info["bads"]:
                leads[column] = replace(leads[column], role=Role.UNUSED)
    record = record_of_contents(Path(name), contents, settled(leads), rate_hz)
    return replace(record, name=name, path=None, files=tuple(contents.other_files))


def _is(value: object, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, n) for n in classes))


def _is_frame(value: object) -> bool:
    return _is(value, "pandas", "DataFrame", "Series")


def _is_raw(value: object) -> bool:
    return _is(value, "mne.io", "BaseRaw")


def _is_wfdb(value: object) -> bool:
    return _is(value, "wfdb", "Record", "MultiRecord")


def _columns_of(samples: Any) -> Samples:
    array = as_samples(samples, "samples")
    if array.ndim == 1:
        array = array[:, None]
    _check_shape(array.shape)
    return array


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or not 1 <= shape[1] <= min(shape[0], MAX_SIGNALS):
        raise SettingsError(
            f"The samples have the shape {shape}. Give a row a sample and a column a lead, "
            f"with 1 to {MAX_SIGNALS} leads; if the leads are rows, transpose the array."
        )


def _of_frame(frame: Any, rate_hz: float | None) -> Contents:
    """Read it as the same table would be read from a file, with its index as one more column."""
    pandas = sys.modules["pandas"]
    frame = frame.to_frame() if frame.ndim == 1 else frame
    _check_shape(frame.shape)
    named = list(frame.items())
    index = frame.index
    if index.dtype.kind in "fmM":
        named.insert(0, (index.name if index.dtype.kind == "f" and index.name else "time", index))
    elif index.dtype.kind in "iu" and not isinstance(index, pandas.RangeIndex):
        named.insert(0, (index.name or "index", index))  # it shows which rows were dropped
    signals, columns, notes = [], [], []
    for label, values in named:
        name = " ".join(map(str, label)) if isinstance(label, tuple) else label
        # Numbers as names would clash with choosing leads by number.
        signal = Signal(*split_unit(clean(name))) if isinstance(name, str) else Signal("")
        if values.dtype.kind in "mM":
            signal = Signal("time", "s", is_clock=True)
            values = (values - values.min()) / pandas.Timedelta(seconds=1)
        numbers = pandas.to_numeric(pandas.Series(values), errors="coerce")
        if 2 * numbers.count() < pandas.Series(values).count():
            notes.append(f'The column "{name}" holds text, so it is not a lead.')
            continue
        signals.append(signal)
        kind = complex if numbers.dtype.kind == "c" else float  # to be refused, not cut
        columns.append(as_samples(numbers.to_numpy(kind, na_value=np.nan), "samples"))
    check_signal_count(Path("DataFrame"), len(columns))
    table = replace(of_columns("DataFrame", signals, columns), notes=notes)
    return table_contents(Path("DataFrame"), table, rate_hz)


def _of_wfdb(record: Any) -> tuple[str, Contents]:
    if _is(record, "wfdb", "MultiRecord"):
        raise KindError("This wfdb record is in segments. Read it with rdrecord(..., m2s=True).")
    columns: Sequence[Any]
    if record.p_signal is not None or record.d_signal is not None:
        columns = list((record.dac() if record.p_signal is None else record.p_signal).T)
        per_frame = [1] * len(columns)
    elif record.e_p_signal is not None or record.e_d_signal is not None:
        columns, per_frame = record.e_p_signal or record.dac(expanded=True), record.samps_per_frame
    else:
        raise KindError("This wfdb record holds no samples. Read it with wfdb.rdrecord.")
    stored = [as_samples(column, "samples") for column in columns]
    names, units = (each or [""] * len(stored) for each in (record.sig_name, record.units))
    return record.record_name or "wfdb", Contents(
        "wfdb record",
        [Signal(n or "", u or "", p) for n, u, p in zip(names, units, per_frame, strict=True)],
        len(stored[0]) // per_frame[0],
        lambda first, last: [
            c[first * n : last * n] for c, n in zip(stored, per_frame, strict=True)
        ],
        record.fs,
    )


def _of_raw(raw: Any) -> tuple[str, Contents]:
    raw = raw.copy()  # MNE's methods change a Raw in place

    def read(first: int, last: int) -> list[Column]:
        leads = raw.get_data(start=first, stop=last, reject_by_annotation="NaN", verbose="error")
        return list(as_samples(leads, "samples"))

    files = [Path(file) for file in raw.filenames if file and Path(file).is_file()]
    marked = any(text.lower().startswith("bad") for text in raw.annotations.description)
    return files[0].stem if files else "Raw", Contents(
        "MNE Raw",
        [Signal(c["ch_name"], "V" if c["unit"] == _MNE_VOLTS else "") for c in raw.info["chs"]],
        int(raw.n_times),
        read,
        raw.info["sfreq"],
        notes=["What is annotated as bad counts as a gap."] if marked else [],
        other_files=files,
    )
