from dataclasses import asdict
from functools import partial
from typing import NamedTuple

import click

from fetalbeat.analysis.analyze import analyze
from fetalbeat.analysis.batch import expand_folders
from fetalbeat.analysis.score import Score, mean_score, reference_of, score_result
from fetalbeat.cli.batch_notes import notes_of
from fetalbeat.cli.batches import collect, stop_tidily_when_killed
from fetalbeat.cli.options import (
    Reader,
    hindsight_option,
    json_option,
    pipeline_options,
    record_options,
)
from fetalbeat.cli.printing import (
    note,
    number,
    print_batch_notes,
    print_json,
    print_table,
)
from fetalbeat.formats.wfdb.beats import Heart

_HEADINGS = (
    *("Record", "Heart", "Sensitivity %", "Precision %", "F1 %"),
    *("Timing error ms", "Time with a rate after 10 s %", "Wrong rates %"),
)


class _Row(NamedTuple):
    record: str
    heart: Heart
    score: Score
    notes: tuple[str, ...] = ()


@click.command("score")
@click.argument("records", nargs=-1, required=True, metavar="RECORD...")
@record_options
@pipeline_options
@hindsight_option
@json_option
def command(
    records: tuple[str, ...], read: Reader, hindsight: bool, as_json: bool, **chain: str | None
) -> None:
    """Compare the beats found with the reference annotations beside each record.

    A RECORD may be a folder. Beats are paired one to one, within 50 ms, over the whole record.
    Rates are judged from 10 s on: one is wrong if it is over 10 bpm from every true beat-to-beat
    rate of the last 3 s, and from the mean rate of an irregular rhythm.
    """
    stop_tidily_when_killed()
    batch = collect("Scoring", partial(_score, read, chain, hindsight), expand_folders(records))
    rows = batch.values
    print_batch_notes([(row.record, row.notes) for row in rows])
    means = {
        heart: mean_score([row.score for row in rows if row.heart == heart])
        for heart in sorted({row.heart for row in rows})
    }
    if as_json:
        # The two hearts' scores never share a mean, and the fetus's comes first.
        mean = next(({"heart": heart} | asdict(score) for heart, score in means.items()), None)
        scores = [{"record": row.record, "heart": row.heart} | asdict(row.score) for row in rows]
        print_json({"records": scores, "mean": mean, "failed": batch.failed_json()})
    elif rows:
        mean_rows = [_Row("Mean", *mean) for mean in means.items()] if len(rows) > 1 else []
        print_table(_HEADINGS, map(_cells, rows + mean_rows))
    if "maternal" in means:
        note(
            "Note: where the annotations mark the mother or another adult, those beats are scored."
        )
    batch.raise_if_failed()


def _score(read: Reader, chain: dict[str, str | None], hindsight: bool, name: str) -> _Row:
    record = read(name)
    reference = reference_of(record)
    result = analyze(
        record,
        canceller=chain["canceller"],
        detector=chain["detector"],
        rule=chain["rule"],
        hindsight=hindsight,
    )
    score = score_result(result, reference.beats_s, reference.heart)
    return _Row(record.name, reference.heart, score, notes_of(result))


def _cells(row: _Row) -> list[str]:
    return [row.record, row.heart, *(number(value, 2) for value in asdict(row.score).values())]
