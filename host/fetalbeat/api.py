"""The public functions that only join parts of the package."""

import inspect
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from fetalbeat.analysis.analyze import analyze
from fetalbeat.analysis.replay import replay as replay_feed
from fetalbeat.analysis.result import Result
from fetalbeat.analysis.score import Score, reference_of, score_result
from fetalbeat.device.connect import connect
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.objects import Recording, as_record
from fetalbeat.records.record import Record, as_samples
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
    if options:
        raise SettingsError(
            f"A result is analysed already, so `{next(iter(options))}` cannot change it. "
            "Pass the record instead."
        )
    return source
