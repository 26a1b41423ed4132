from typing import Any

import click

from fetalbeat.cli.options import Reader, json_option, record_options
from fetalbeat.cli.printing import print_json, print_table
from fetalbeat.errors import RecordError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.wfdb.beats import reference_files
from fetalbeat.records.health import check_health
from fetalbeat.records.record import Record
from fetalbeat.safe_text import printable

_SHOWN_GAPS = 8


@click.command("info")
@click.argument("record")
@record_options
@json_option
def command(record: str, read: Reader, as_json: bool) -> None:
    """Show how a recording is read: its rate, leads, units, gaps and dead leads."""
    facts = _facts(read(record))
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


def _gaps(count: int, gaps_s: list[tuple[float, float]]) -> str:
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
