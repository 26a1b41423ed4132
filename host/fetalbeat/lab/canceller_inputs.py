"""The primary and the references that a canceller takes from a record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetalbeat.errors import SettingsError
from fetalbeat.kernels.arrays import require_range
from fetalbeat.records.leads import Choice, find_leads
from fetalbeat.records.record import Record, Role, Samples

MAX_SAMPLES = 4_000_000
"""Of each lead. The workbench holds its signals whole: this is over an hour at 1 kHz."""
MAX_DELAY = 1000
NO_UNIT = "record units"


@dataclass(frozen=True)
class Signals:
    primary: Samples
    references: Samples
    """A column a lead."""
    rate_hz: float
    unit: str
    reference_unit: str
    primary_names: tuple[str, ...]
    reference_names: tuple[str, ...]
    start_s: float = 0.0
    """When the primary's first sample lies on the record's clock. A delay puts it earlier."""

    @property
    def times_s(self) -> Samples:
        return self.start_s + np.arange(len(self.primary)) / self.rate_hz

    def describe(self) -> str:
        mean = "the mean of " if len(self.primary_names) > 1 else ""
        return (
            f"Primary: {mean}{', '.join(self.primary_names)}. "
            f"References: {', '.join(self.reference_names)}."
        )


def choose_leads(
    record: Record, primary: Choice | None = None, references: Choice | None = None
) -> tuple[list[int], list[int]]:
    """Return the primary's and the references' columns; by default abdomen and chest."""
    chest = record.columns(Role.CHEST)
    named = [] if primary is None else _named(record, primary, "--primary")
    if references is None:
        inputs = [column for column in chest if column not in named]
    else:
        inputs = _named(record, references, "--reference")
    if not inputs:
        raise SettingsError(
            f"{record.name} has no chest lead to serve as the reference. Name one or more of its "
            f"leads, 1 to {len(record.leads)}, with --reference."
        )
    abdomen = [column for column in record.columns(Role.ABDOMINAL) if column not in inputs]
    if not (named or abdomen):
        raise SettingsError(
            f"{record.name} has no abdominal lead left to serve as the primary. Name one or more "
            f"of its leads, 1 to {len(record.leads)}, with --primary."
        )
    return named or abdomen, inputs


def read_signals(
    record: Record, primary: Sequence[int], references: Sequence[int], delay: int = 0
) -> Signals:
    """Read the references, and the mean of the primary leads `delay` samples late."""
    require_range("The delay in samples", delay, 0, min(MAX_DELAY, record.length - 1))
    mean = np.mean(_read(record, primary), axis=1)
    return Signals(
        np.pad(mean, (delay, 0))[: len(mean)],
        _read(record, references),
        record.rate_hz,
        record.leads[primary[0]].unit or NO_UNIT,
        record.leads[references[0]].unit or NO_UNIT,
        tuple(record.leads[column].name for column in primary),
        tuple(record.leads[column].name for column in references),
        record.start_s - delay / record.rate_hz,
    )


def read_truth(truth: Record, signals: Signals, delay: int) -> Samples:
    """Read the primary's leads from a record that holds only what the residue should be."""
    if (truth.rate_hz, truth.length) != (signals.rate_hz, len(signals.primary)):
        raise SettingsError(
            f"--truth {truth.name} has {truth.length} samples at {truth.rate_hz:g} Hz, but needs "
            f"the record's {len(signals.primary)} at {signals.rate_hz:g} Hz."
        )
    columns = find_leads(truth.leads, signals.primary_names, "--truth")
    clean = read_signals(truth, columns, columns[:1], delay)
    if clean.unit != signals.unit:
        raise SettingsError(f"--truth {truth.name} is in {clean.unit}, but needs {signals.unit}.")
    return clean.primary


def _named(record: Record, choice: Choice, option: str) -> list[int]:
    columns = find_leads(record.leads, choice, option)
    if not columns:
        raise SettingsError(f"{option} names no lead. Give one from 1 to {len(record.leads)}.")
    for lead in (record.leads[column] for column in columns):
        if lead.role is Role.SCALP:
            raise SettingsError(
                f"{option}: {lead.name} is a scalp lead, which would leak the answer into the "
                "result. Leave it out; `fetalbeat study beat-detection` shows that effect."
            )
    return columns


def _read(record: Record, columns: Sequence[int]) -> Samples:
    """Some leads, all in the unit of the first."""
    if record.length > MAX_SAMPLES:
        raise SettingsError(
            f"{record.name} has {record.length} samples a lead, and the workbench takes "
            f"{MAX_SAMPLES}. Choose up to {MAX_SAMPLES // record.rate_hz:.0f} s with --start and "
            "--duration."
        )
    sizes = [record.leads[column].microvolts_per_unit for column in columns]
    gains = [size / sizes[0] if size and sizes[0] else 1 for size in sizes]
    return np.vstack([block[:, columns] for block in record.blocks()]) * gains
