"""The public functions that only join parts of the package."""

import inspect
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from fetalbeat.analysis.analyze import analyze
from fetalbeat.analysis.given_beats import given_beats, with_beats
from fetalbeat.analysis.replay import replay as replay_feed
from fetalbeat.analysis.result import Result
from fetalbeat.device.connect import connect
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.objects import Recording, as_record
from fetalbeat.formats.read import read_record
from fetalbeat.records.names import KIND_FLAGS
from fetalbeat.records.record import Record, as_samples
from fetalbeat.results.batch import attempt
from fetalbeat.results.cohort_table import rows_of, write_table
from fetalbeat.results.score import Score, reference_of, score_result
from fetalbeat.simulation.choices import SimulatedRecord

if TYPE_CHECKING:
    from fetalbeat.analysis.extraction import FetalEcg


def replay(
    record: Recording,
    port: str | None = None,
    *,
    canceller: str | None = None,
    detector: str | None = None,
    rule: str | None = None,
    **reading: Any,
) -> Result:
    """Stream a record through a board, which gives the same result as `analyze`.

    `port` is a serial port, a pyserial URL, "qemu" or "virtual"; by default the board plugged in.
    """
    feed = Feed(as_record(record, **reading))
    settings = feed.settings(canceller, detector, rule)
    with connect(port) as board:
        return replay_feed(feed, board, settings)


def extract(record: Recording | Result, **options: Any) -> "FetalEcg":
    """Return the fetal ECG: each abdominal lead without the mother, and the mean beat.

    `record` is what `analyze` takes, with its `options`, or what it returned.
    """
    from fetalbeat.analysis.extraction import check_extractable, fetal_ecg  # scipy is slow to load

    if not isinstance(record, Result):
        own = inspect.signature(analyze).parameters
        reading = {name: options.pop(name) for name in list(options) if name not in own}
        record = as_record(record, **reading)
    check_extractable(record.origin() if isinstance(record, Result) else record, in_memory=True)
    return fetal_ecg(_result_of(record, options))


def score(
    record: Recording | Result, reference_s: ArrayLike | None = None, **options: Any
) -> Score:
    """Compare the beats found with reference beats, as `fetalbeat score` does.

    Args:
        record: What `analyze` takes, with its `options`, or what it returned.
        reference_s: The true fetal beats, in seconds on the whole record's clock. By default they
            are the annotations beside the file, or a simulation's own beats.
    """
    result = _result_of(record, options)
    if reference_s is None:
        heart, own_s = _own_reference(result.origin())
        return score_result(result, own_s, heart)
    beats_s = as_samples(reference_s, "reference_s").ravel()
    within = beats_s[(beats_s >= result.start_s) & (beats_s < result.start_s + result.duration_s)]
    # Sample numbers would pass for a long record of which this is an excerpt.
    spans_s = abs(beats_s[1:] - beats_s[:-1])
    if len(beats_s) and (not len(within) or (len(spans_s) and spans_s.min() > 10)):
        raise SettingsError(
            f"reference_s holds no heartbeats from {result.start_s:g} to "
            f"{result.start_s + result.duration_s:g} s. Give seconds: divide sample numbers by "
            "the rate."
        )
    return score_result(result, within)


def cohort(
    records: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    out: str | os.PathLike[str] | None = None,
    *,
    hindsight: bool = False,
    beats: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Any:
    """Return the table of `fetalbeat report FOLDER` as a DataFrame, with a row for each file.

    `records` are files or folders, and `beats` a folder of beat files. With `out`, the PDFs and
    summary.csv are written there too. `options` are those of `read_record` and the methods of
    `analyze`; `fhr`, `mhr` and the like name a monitor's signals, as the command's flags do.
    """
    import pandas

    from fetalbeat.report.reporter import HEADINGS, TABLE_NAME, Reporter

    chain = {key: options.pop(key, None) for key in ("canceller", "detector", "rule")}
    named = {kind: options.pop(flag) for kind, flag in KIND_FLAGS.items() if flag in options}
    printed = {key: options.pop(key) for key in ("paper", "grid") if key in options}
    inspect.signature(read_record).bind("", **options)
    given = [records] if isinstance(records, str | os.PathLike) else records
    reporter = Reporter(
        partial(read_record, **options),
        named,
        chain,
        hindsight,
        Path(beats) if beats else None,
        **printed,
    )
    reporter, names = reporter.for_batch(list(map(str, given)), Path(out) if out else None)
    if not names:
        raise SettingsError("`records` is empty. Give files or folders.")
    # In this process, since workers would run the caller's script again.
    rows = rows_of({name: attempt(reporter.row, name) for name in names}, HEADINGS)
    if out:
        write_table(Path(out, TABLE_NAME), rows)
    return pandas.DataFrame(rows)


def _own_reference(record: Record) -> tuple[str, ArrayLike]:
    if isinstance(record, SimulatedRecord):
        return "fetal", record.fetal_beats_s
    if record.path is None:
        raise RecordError(
            f"{record.name} was not opened by read_record, so it has no annotations. "
            "Give the true beats in seconds as `reference_s`."
        )
    reference = reference_of(record)
    return reference.heart, reference.beats_s


def _result_of(source: Recording | Result, options: dict[str, Any]) -> Result:
    if not isinstance(source, Result):
        return analyze(source, **options)
    if set(options) == {"beats"}:
        return with_beats(source, given_beats(options["beats"], source.origin()))
    if options:
        raise SettingsError(
            f"A result is analysed already, so `{next(iter(options))}` cannot change it. "
            "Pass the record instead."
        )
    return source
