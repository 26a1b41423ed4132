"""Gathers what the report shows of a record: its result, its event marks and samples of ECG."""

import numpy as np

from fetalbeat.analysis.analyze import TWINS_NOTE, analyze_feed, start_engine
from fetalbeat.analysis.result import Result
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.edf import recording
from fetalbeat.records.record import Record, Samples
from fetalbeat.report.chart import (
    ECG_SAMPLE_S,
    Chart,
    EcgSample,
    RawLeads,
    clearest_sample,
    describe_settings,
)
from fetalbeat.results.residue import clearest_lead
from fetalbeat.stream import (
    CONDITIONED_NANOVOLTS,
    INPUT_RATE_HZ,
    READINGS_PER_S,
    TICK_RATE_HZ,
    Settings,
    microvolts_of,
)

# The sample's pipeline starts this long before it, to learn both hearts, and runs on after it
# until its slowest stage has caught up.
_BEFORE_S, _AFTER_S = 60, 6
MEAN_BEAT_S = 300
_READ_S = 10  # at once, since a record may have many fast leads


def chart_record(feed: Feed, settings: Settings, hindsight: bool = False) -> Chart:
    """Analyse a record for the report."""
    return chart_result(feed, analyze_feed(feed, settings, hindsight=hindsight))


def chart_result(feed: Feed, result: Result) -> Chart:
    record = feed.record
    return Chart(
        name=record.name,
        start_s=record.start_s,
        end_s=record.start_s + record.duration_s,
        readings=result.readings,
        fetal_beats_s=result.fetal_beats_s,
        maternal_beats_s=result.maternal_beats_s,
        marks=event_marks(record),
        ecg=_ecg_samples(feed, result),
        settings=describe_settings(result.settings, feed.names)
        | ({"Detector": "hindsight"} if result.hindsight else {})
        | ({"Fetal beats": result.beats_from} if result.beats_from else {})
        | ({"Caution": "two fetal hearts"} if TWINS_NOTE in result.notes else {})
        | {"Source": f"{record.format}, {record.rate_hz:g} Hz"},
        after_hidden_s=result.after_hidden_s,
        raw=_raw_leads(feed, result),
        engine=result.engine,
        source_sha256=result.source_sha256,
    )


def event_marks(record: Record) -> list[tuple[float, str]]:
    """Return the time and words of each event that was marked within a recording or excerpt."""
    return [
        (onset_s, words)
        for onset_s, _, text in record.annotations()
        if (words := recording.detail(recording.EVENT, text)) is not None
        and 0 <= onset_s - record.start_s <= record.duration_s
    ]


def signal_unit(feed: Feed) -> str:
    """Return the unit in which a feed's signals may be shown: arbitrary if any lead has none."""
    known = all(feed.record.leads[column].microvolts_per_unit for column in feed.columns)
    return "µV" if known else "a.u."


def _raw_leads(feed: Feed, result: Result) -> RawLeads:
    """Return the stretch in which a fetal rate was shown at the best quality."""
    quality = [each.quality * (each.fetal_bpm is not None) for each in result.readings]
    totals, width = np.cumsum([0, *quality[::READINGS_PER_S]]), MEAN_BEAT_S
    from_s = int((totals[width:] - totals[:-width]).argmax()) if len(totals) > width else 0
    first, leads = from_s * INPUT_RATE_HZ, result.settings.abdominal
    stop, step = min(first + width * INPUT_RATE_HZ, feed.length), _READ_S * INPUT_RATE_HZ
    blocks = (feed.frames(at, min(at + step, stop)) for at in range(first, stop, step))
    counts = np.concatenate([block[:, :leads] for block in blocks])
    values = microvolts_of(counts)
    start_s = feed.signal_time_s(first)
    return RawLeads(feed.names[:leads], start_s, INPUT_RATE_HZ, values, signal_unit(feed))


def _ecg_samples(feed: Feed, result: Result) -> list[EcgSample]:
    start_s, lead = clearest_sample(result.readings, result.start_s, result.settings)
    from_s = round(start_s - result.start_s)
    first = max(0, from_s - _BEFORE_S) * INPUT_RATE_HZ
    stop = min((from_s + ECG_SAMPLE_S + _AFTER_S) * INPUT_RATE_HZ, feed.length)
    engine = start_engine("c", result.settings, trace=True)
    outputs = engine.process(feed.frames(first, stop)), engine.flush()

    def from_start(name: str) -> tuple[float, Samples]:
        pieces = [output.stages[name] for output in outputs if name in output.stages]
        counts = np.concatenate([piece.values for piece in pieces])
        origin_s = feed.signal_time_s(first) + pieces[0].first_tick / TICK_RATE_HZ
        skipped = max(0, round((start_s - origin_s) * TICK_RATE_HZ))
        values = counts[skipped:] * np.float64(CONDITIONED_NANOVOLTS / 1000)
        return origin_s + skipped / TICK_RATE_HZ, values

    (leads_s, leads), (residues_s, residues) = from_start("conditioned"), from_start("residue")
    lead = clearest_lead(residues, residues_s, result.fetal_beats_s, lead)
    name, unit = feed.names[lead], signal_unit(feed)
    return [
        EcgSample(f"{name}, filtered", leads_s, leads[:, lead], unit),
        EcgSample(f"Fetal ECG, from {name}", residues_s, residues[:, lead], unit),
    ]
