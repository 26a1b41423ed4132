import textwrap
from dataclasses import asdict
from pathlib import Path

import click

from fetalbeat.cli.options import json_option
from fetalbeat.cli.printing import note, print_json, print_table
from fetalbeat.errors import RecordError
from fetalbeat.lab.studies import STUDIES
from fetalbeat.lab.studies.study import Finding, Picture, write_findings

_FOLDER = click.Path(file_okay=False, path_type=Path)
_VERDICTS = {True: "yes", False: "no", None: ""}
_LISTING = "\n".join(f"{name:<21}{study.subject}" for name, study in STUDIES.items())


@click.command("study", epilog=f"\b\n{_LISTING}")
@click.argument("name", type=click.Choice(list(STUDIES)), required=False, metavar="[NAME]")
@click.option(
    "--data",
    type=_FOLDER,
    metavar="DIR",
    help="The recordings.  [default: where `fetch` puts them]",
)
@click.option(
    "--out",
    type=_FOLDER,
    default=".",
    metavar="DIR",
    help="Write the figures and the table into this folder.  [default: the current one]",
)
@json_option
def command(name: str | None, data: Path | None, out: Path, as_json: bool) -> None:
    """Repeat a published study, and set our values beside its own. With no name, list them."""
    if name is None:
        if as_json:
            print_json({name: study.subject for name, study in STUDIES.items()})
        else:
            click.echo(_LISTING)
        return
    study = STUDIES[name]
    records = study.read(data)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RecordError(f"cannot make {out}: {error.strerror}. Give another --out.") from error
    findings, paths = [], [out / f"{name}.csv"]
    for item in study.run(records):
        if isinstance(item, Picture):
            paths.append(out / f"{name}.{item.name}.png")
            item.figure.save(paths[-1])
        else:
            findings.append(item)
    write_findings(paths[0], findings)
    if as_json:
        about = {"study": name, "source": study.source, "setting": study.setting}
        print_json(about | {"findings": [*map(asdict, findings)]})
    else:
        for text in (study.subject, f"Source: {study.source}.", study.setting):
            click.echo(textwrap.fill(text, 80) + "\n")
        _print_findings(findings)
    note(f"Wrote {', '.join(map(str, paths))}")


def _print_findings(findings: list[Finding]) -> None:
    notes = dict.fromkeys(finding.note for finding in findings if finding.note)
    marks = {text: f"[{number}]" for number, text in enumerate(notes, 1)}
    rows = (
        (each.what, each.ours, each.published, _VERDICTS[each.reproduced], marks.get(each.note, ""))
        for each in findings
    )
    print_table(("Finding", "Ours", "Published", "Reproduced", ""), rows)
    for text, mark in marks.items():
        click.echo("\n" + textwrap.fill(f"{mark} {text}", 80, subsequent_indent="    "))
