from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click

from fetalbeat.analysis.analyze import analyze_feed
from fetalbeat.analysis.given_beats import given_beats
from fetalbeat.cli.batch_notes import notes_of
from fetalbeat.cli.batches import collect, stop_tidily_when_killed
from fetalbeat.cli.options import (
    Reader,
    beats_option,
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
from fetalbeat.errors import RecordError
from fetalbeat.feed.frames import Feed
from fetalbeat.files import sha256_of
from fetalbeat.formats.wfdb.beats import Heart
from fetalbeat.results.batch import check_beats_serve, expand_folders
from fetalbeat.results.score import Score, mean_score, reference_of, score_beats, score_result
from fetalbeat.version import __version__

_HEADINGS = (
    *("Record", "Heart", "Sensitivity %", "Precision %", "F1 %"),
    *("Timing error ms", "Time with a rate after 10 s %", "Wrong rates %"),
)


class _Row(NamedTuple):
    record: str
    heart: Heart
    score: Score
    notes: tuple[str, ...] = ()
    source_sha256: str | None = None


@click.command("score")
@click.argument("records", nargs=-1, required=True, metavar="RECORD...")
@record_options
@pipeline_options
@hindsight_option
@beats_option
@json_option
def command(
    records: tuple[str, ...],
    read: Reader,
    hindsight: bool,
    beats: Path | None,
    as_json: bool,
    **chain: str | None,
) -> None:
    """Compare the beats found with the reference annotations beside each record.

    A RECORD may be a folder. Beats are paired one to one, within 50 ms, over the whole record.
    Rates are judged from 10 s on: one is wrong if it is over 10 bpm from every true beat-to-beat
    rate of the last 3 s, and from the mean rate of an irregular rhythm. With --beats, your own
    beats are scored in place of ours.
    """
    stop_tidily_when_killed()
    names = expand_folders(records)
    check_beats_serve(beats, names)
    batch = collect("Scoring", partial(_score, read, chain, hindsight, beats), names)
    engine = "given beats" if beats else "hindsight" if hindsight else "live"
    rows = batch.values
    print_batch_notes([(row.record, row.notes) for row in rows])
    means = {
        heart: mean_score([row.score for row in rows if row.heart == heart])
        for heart in sorted({row.heart for row in rows})
    }
    if as_json:
        # The two hearts' scores never share a mean, and the fetus's comes first.
        mean = next(({"heart": heart} | asdict(score) for heart, score in means.items()), None)
        scores = [
            {"record": row.record, "heart": row.heart, "source_sha256": row.source_sha256}
            | asdict(row.score)
            for row in rows
        ]
        made = {"version": __version__, "engine": engine}
        print_json({"records": scores, "mean": mean, "failed": batch.failed_json()} | made)
    elif rows:
        mean_rows = [_Row("Mean", *mean) for mean in means.items()] if len(rows) > 1 else []
        print_table(_HEADINGS, map(_cells, rows + mean_rows))
        note(f"Engine: {engine}")
    if "maternal" in means:
        note(
            "Note: where the annotations mark the mother or another adult, those beats are scored."
        )
    batch.raise_if_failed()


def _score(
    read: Reader, chain: dict[str, str | None], hindsight: bool, beats: Path | None, name: str
) -> _Row:
    record = read(name)
    reference = reference_of(record)
    if given := given_beats(beats, record):
        if given.beats_s is None:
            raise RecordError(
                f"{beats} holds no beats for it. Name them {record.name}.txt or .fqrs."
            )
        score = score_beats(given.beats_s, reference.beats_s)
        notes = (f"The beats that are scored are those of {beats}.",)
        return _Row(record.name, reference.heart, score, notes, sha256_of(record.files))
    feed = Feed(record)
    result = analyze_feed(feed, feed.settings(**chain), hindsight=hindsight)
    score = score_result(result, reference.beats_s, reference.heart)
    return _Row(record.name, reference.heart, score, notes_of(result), result.source_sha256)


def _cells(row: _Row) -> list[str]:
    return [row.record, row.heart, *(number(value, 2) for value in asdict(row.score).values())]
