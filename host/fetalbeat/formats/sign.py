"""Mends signed counts that were saved as unsigned, which leap over the whole range at each zero."""

from dataclasses import replace

import numpy as np

from fetalbeat.records.file_contents import Column
from fetalbeat.records.record import Record, Role, Samples

_STRETCHES = 32
_STRETCH_VALUES = 2**16
_FEWEST_BITS = 12
_FEWEST_LEAPS = 4


def with_sign_mended(record: Record) -> Record:
    """Look at stretches across the record. Most leads go below zero in the first, and are done."""
    rows = max(2, _STRETCH_VALUES // len(record.leads))
    first = record.read(0, rows)
    suspects = [
        n
        for n, lead in enumerate(record.leads)
        if lead.role is not Role.UNUSED and (first[:, n] > 0).any() and not (first[:, n] < 0).any()
    ]
    if not suspects:
        return record
    starts = range(0, record.length, max(rows, record.length // _STRETCHES))
    seen = np.vstack([record.read(start, start + rows)[:, suspects] for start in starts])
    found = {n: _modulus(column) for n, column in zip(suspects, seen.T, strict=True)}
    moduli = {n: modulus for n, modulus in found.items() if modulus}
    if not moduli:
        return record

    def source(start: int, stop: int) -> Samples:
        samples = record.source(start, stop).copy()
        for n, modulus in moduli.items():
            samples[:, n] -= modulus * (samples[:, n] >= modulus / 2)
        return samples

    note = (
        f"The negative values of {', '.join(record.leads[n].name for n in moduli)} were saved as "
        "unsigned counts, and their sign was restored."
    )
    return replace(record, source=source, notes=(*record.notes, note))


def _modulus(values: Column) -> float | None:
    """Return what was added to the negative values, if anything was."""
    values = values[np.isfinite(values)]
    if len(values) < 2 or values.min() < 0:
        return None
    modulus = float(values.max())  # counts that were then scaled miss this by a count or two
    if (values == np.rint(values)).all():
        bits = int(modulus).bit_length()
        if bits < _FEWEST_BITS:
            return None
        modulus = 2.0**bits if modulus > 0.99 * 2**bits or bits in (16, 24) else modulus
    steps = np.abs(np.diff(values))
    mended = np.abs(np.diff(values - modulus * (values >= modulus / 2)))
    leaps = steps > modulus / 2
    if leaps.sum() < _FEWEST_LEAPS or 10 * np.count_nonzero(mended > modulus / 2) > leaps.sum():
        return None
    # A lead that swings from rail to rail leaps too, but is flat between its leaps. A train of
    # pulses is not, but its mended steps are larger than its others.
    others = steps[~leaps]
    if not len(others) or np.mean(others > 0) < 0.2:
        return None
    smooth = np.median(mended[leaps]) <= 3 * np.percentile(others, 99)
    return modulus if smooth else None
