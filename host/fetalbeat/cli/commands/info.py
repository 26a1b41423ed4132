from typing import Any

import click
import numpy as np

from fetalbeat.cli.options import Reader, json_option, record_options, trace_options
from fetalbeat.cli.printing import print_json, print_table
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.slow import Kind, Named, SlowRecord, read_slow
from fetalbeat.formats.wfdb.beats import reference_files
from fetalbeat.records.health import check_health
from fetalbeat.records.record import Record
from fetalbeat.safe_text import printable

_SHOWN_GAPS = 8


@click.command("info")
@click.argument("record")
@record_options
@trace_options
@json_option
def command(record: str, read: Reader, named: Named, as_json: bool) -> None:
    """Show how a recording is read: its rate, leads, units, gaps and dead leads."""
    given = click.get_current_context().params

    def slow_facts() -> dict[str, Any] | None:
        part = given["rate_hz"], given["start_s"], given["duration_s"]
        slow = read_slow(record, *part, array=given["array"], named=named)
        return _slow_facts(record, slow) if slow else None

    try:
        facts = (slow_facts() if named else None) or _facts(read(record))
    except SettingsError:
        if not (found := slow_facts()):
            raise
        facts = found
    if as_json:
        print_json(facts)
    else:
        _print(facts)


def _facts(record: Record) -> dict[str, Any]:
    try:
        feed = Feed(record)
        used, notes = feed.columns, feed.notes
    except RecordError as error:  # a record that cannot be analysed is still worth a look
        used, notes = [], [str(error)]
    health = check_health(record)
    return {
        "path": str(record.path),
        "format": record.format,
        "rate_hz": record.rate_hz,
        "rate_source": record.rate_source,
        "start_s": record.start_s,
        "duration_s": record.duration_s,
        "leads": [
            {"name": lead.name, "role": lead.role, "unit": lead.unit, "used": column in used}
            | vars(health.leads[column])
            for column, lead in enumerate(record.leads)
        ],
        "gap_count": health.gap_count,
        "gaps_s": health.gaps_s,
        "references": {path.name: heart for path, heart in reference_files(record).items()},
        "notes": [*record.notes, *notes],
    }


def _slow_facts(path: str, record: SlowRecord) -> dict[str, Any]:
    """The same keys for a record with no ECG. A rate of zero is missing."""
    leads = []
    for signal in record.signals:
        values = record.sampled(signal, 1 / signal.step_s)
        lost = np.isnan(values) | ((values == 0) & (signal.kind in (Kind.FETAL, Kind.MATERNAL)))
        held = values[~lost].tolist()
        leads.append(
            {"name": signal.name, "role": signal.kind or "unused", "unit": signal.unit or None}
            | {"used": bool(signal.kind), "dead": not held, "flat_s": None}
            | {"lowest": min(held, default=None), "highest": max(held, default=None)}
            | {"missing_s": round(float(lost.sum() * signal.step_s), 3)}
        )
    return {
        "path": path,
        "format": record.format,
        "rate_hz": round(max(1 / signal.step_s for signal in record.signals), 6),
        "rate_source": "the usual step between samples",
        "start_s": record.start_s,
        "duration_s": record.duration_s,
        "leads": leads,
        "gap_count": None,
        "gaps_s": [],
        "references": {},
        "notes": [*record.notes, "It holds no ECG, so `fetalbeat report` is the command for it."],
    }


def _print(facts: dict[str, Any]) -> None:
    start = f", from {facts['start_s']:g} s" if facts["start_s"] else ""
    references = [f"{name} ({heart})" for name, heart in facts["references"].items()]
    for label, text in {
        "File": f"{facts['path']} ({facts['format']})",
        "Rate": f"{facts['rate_hz']:g} Hz, from {facts['rate_source']}",
        "Length": f"{facts['duration_s']:g} s{start}",
        "Gaps": _gaps(facts["gap_count"], facts["gaps_s"]),
        "Reference": ", ".join(references) or "none",
    }.items():
        click.echo(f"{label + ':':<11}{printable(text)}")
    click.echo()
    print_table(
        ("Lead", "Role", "Used", "Unit", "Lowest", "Highest", "State"),
        [_lead_row(number, lead) for number, lead in enumerate(facts["leads"], 1)],
    )
    for note in facts["notes"]:
        click.echo(f"Note: {printable(note)}")


def _gaps(count: int | None, gaps_s: list[tuple[float, float]]) -> str:
    if count is None:
        return "see each signal"
    listed = ", ".join(f"{start:.3f}-{end:.3f}" for start, end in gaps_s[:_SHOWN_GAPS])
    more = f" and {count - _SHOWN_GAPS} more" if count > _SHOWN_GAPS else ""
    return f"{listed} s{more}" if count else "none"


def _lead_row(number: int, lead: dict[str, Any]) -> list[str]:
    faults = [f"{lead[f'{way}_s']:g} s {way}" for way in ("missing", "flat") if lead[f"{way}_s"]]
    return [
        f"{number} {lead['name']}",
        lead["role"],
        "yes" if lead["used"] else "no",
        lead["unit"] or "unknown",
        *("-" if lead[end] is None else f"{lead[end]:.6g}" for end in ("lowest", "highest")),
        "dead" if lead["dead"] else ", ".join(faults) or "ok",
    ]
