"""Gathers what the report shows of a record with no ECG: a monitor's rates, or uterine leads."""

from collections.abc import Iterator

import numpy as np

from fetalbeat.ctg.rate_trace import TRACE_HZ, Series, runs
from fetalbeat.ctg.tracing import possible_bpm, tracing_of_rates
from fetalbeat.ctg.twins import fetuses
from fetalbeat.ctg.uterine_trace import UterineTrace, trace_of_ehg
from fetalbeat.errors import SettingsError
from fetalbeat.formats.slow import Kind, SlowRecord, SlowSignal
from fetalbeat.records.leads import Choice, find_leads
from fetalbeat.records.record import Lead
from fetalbeat.records.units import microvolts_per
from fetalbeat.report.chart import Chart
from fetalbeat.stream import MAX_ABDOMINAL

LEAST_EHG_HZ = 15  # movement is told by what it brings up to 7 Hz
STUCK_S = 600
"""A tocogram that does not move for this long is not connected."""
_LEAST_FULL_SCALE = 10


def chart_slow(
    record: SlowRecord, abdominal: Choice | None = None, units: str | None = None
) -> tuple[Chart, list[str]]:
    """Return the chart and notes. `abdominal` chooses among uterine leads, which are in `units`."""
    notes = list(record.notes)
    used: dict[Kind, list[SlowSignal]] = {}

    def held(kind: Kind) -> Iterator[tuple[str, Series]]:
        """Yield the signals of a kind that hold anything."""
        for signal in record.of_kind(kind):
            values = record.sampled(signal, TRACE_HZ)
            values = _unstuck(values) if kind is Kind.TOCOGRAM else possible_bpm(values)
            if np.isnan(values).all():
                lacks = "is flat" if kind is Kind.TOCOGRAM else "holds no possible rate in bpm"
                notes.append(f"{signal.name} {lacks}.")
            else:
                used.setdefault(kind, []).append(signal)
                yield signal.name, values

    found = fetuses(list(held(Kind.FETAL)))
    for number, fetus in enumerate(found, 1):
        if len(fetus.names) > 1:
            notes.append(f"{' and '.join(fetus.names)} seldom overlap, so they are joined as one.")
        if len(found) > 1:
            notes.append(f"Fetus {number} is {' and '.join(fetus.names)}.")
    fetal = found[0].bpm if found else np.full(round(record.duration_s * TRACE_HZ), np.nan)
    maternal, tocogram = (
        next(held(kind), ("", None))[1] for kind in (Kind.MATERNAL, Kind.TOCOGRAM)
    )
    activity = None
    if leads := _uterine_leads(record, abdominal):
        used[Kind.EHG] = leads
        uterine = _from_leads(record, leads, units)
        activity = np.pad(uterine.activity, (0, 2), constant_values=np.nan)[: len(fetal)]
        notes += uterine.notes
    elif tocogram is not None and np.nanmax(tocogram) >= _LEAST_FULL_SCALE:
        activity, tocogram = tocogram, None
    elif tocogram is not None:
        notes.append("The tocogram is not on a scale of 0 to 100, so it is drawn and not measured.")

    settings = {kind.capitalize(): ", ".join(s.name for s in used[kind]) for kind in used}
    taken = {id(signal) for signals in used.values() for signal in signals}
    if unused := [signal.name for signal in record.signals if id(signal) not in taken]:
        notes.append(f"Not used: {', '.join(unused)}.")
    fastest_hz = max(1 / signal.step_s for signal in record.signals)
    chart = Chart(
        record.name,
        record.start_s,
        record.start_s + record.duration_s,
        (),
        (),
        (),
        settings={"Source": f"{record.format}, {fastest_hz:.4g} Hz"} | settings,
        stored=tracing_of_rates(fetal, maternal, activity, record.start_s),
        engine="stored rate",
        others=[
            tracing_of_rates(each.bpm, maternal, activity, record.start_s) for each in found[1:]
        ],
        tocogram=None if tocogram is None else _to_fit(tocogram),
        uterus_only=not record.of_kind(Kind.FETAL),
    )
    return chart, notes


def _uterine_leads(record: SlowRecord, abdominal: Choice | None) -> list[SlowSignal]:
    if abdominal is None:
        return record.of_kind(Kind.EHG)[:MAX_ABDOMINAL]
    columns = find_leads([Lead(each.name) for each in record.signals], abdominal, "--abdominal")
    chosen = [record.signals[column] for column in columns]
    if len(chosen) > MAX_ABDOMINAL or not all(
        each.kind is Kind.EHG or "ehg" in each.name.casefold() for each in chosen
    ):
        raise SettingsError(
            f"--abdominal: {record.name} holds no ECG, so only its EHG leads can be chosen, and at "
            f"most {MAX_ABDOMINAL}. Name some of those, or leave it out."
        )
    return chosen


def _from_leads(record: SlowRecord, leads: list[SlowSignal], units: str | None) -> UterineTrace:
    rate_hz = round(1 / max(lead.step_s for lead in leads), 6)
    if rate_hz < LEAST_EHG_HZ:
        raise SettingsError(
            f"{record.name} has uterine leads at {rate_hz:g} Hz, and contractions need "
            f"{LEAST_EHG_HZ} Hz. If that is wrong, give the true rate with --rate."
        )
    columns = []
    for lead in leads:
        if (scale := microvolts_per(units or lead.unit)) is None:
            raise SettingsError(
                f"The unit of {lead.name} is unknown, so movement cannot be told from a "
                "contraction. Give --units V, mV, uV or nV."
            )
        columns.append(scale * record.sampled(lead, rate_hz))
    return trace_of_ehg(np.column_stack(columns), rate_hz)


def _unstuck(tocogram: Series) -> Series:
    for start, stop in runs(np.diff(tocogram) == 0):
        if stop - start >= min(STUCK_S * TRACE_HZ, len(tocogram) - 1):
            tocogram[start : stop + 1] = np.nan
    return tocogram


def _to_fit(tocogram: Series) -> Series:
    low, high = np.nanpercentile(tocogram, [0.5, 99.5])
    return np.asarray(5 + 90 * (tocogram - low) / ((high - low) or 1))
