"""The quality of every ECG lead of an analysed record."""

from dataclasses import replace

import numpy as np

from fetalbeat.analysis.result import Result
from fetalbeat.ecg.lead_advice import LeadQuality, judge_lead
from fetalbeat.ecg.lead_quality import Measures, measure_leads, usual
from fetalbeat.feed.frames import USUAL_QRS_UV, Feed
from fetalbeat.feed.survey import Survey
from fetalbeat.records.record import Record, Role
from fetalbeat.stream import INPUT_RATE_HZ, MAX_ABDOMINAL

STRETCH_S = 20
MOST_STRETCHES = 30
"""Of a longer record, so many are measured, evenly spread."""


def lead_qualities(result: Result) -> list[LeadQuality]:
    """Return the usual quality of each abdominal and chest lead, also of those not analysed."""
    record = result.origin()
    qualities = []
    for role in (Role.ABDOMINAL, Role.CHEST):
        columns = record.columns(role)
        for first in range(0, len(columns), MAX_ABDOMINAL):
            group = columns[first : first + MAX_ABDOMINAL]
            measures = _measure(Feed(_only(record, group, role)), result)
            for place, column in enumerate(group):
                lead = record.leads[column]
                unit = "µV" if lead.microvolts_per_unit else "a.u."
                qualities.append(judge_lead(measures, place, lead.name, unit, role is Role.CHEST))
    return qualities


def _only(record: Record, group: list[int], role: Role) -> Record:
    """The record with just these leads in use. All of a role that have no unit share one scale."""
    unknown = [n for n in record.columns(role) if not record.leads[n].microvolts_per_unit]
    size = Survey(record, unknown).qrs_size(unknown) if unknown else 0
    fitted = USUAL_QRS_UV[role] / size if size > 1e-100 else 1.0
    leads = (
        replace(lead, role=Role.ABDOMINAL, microvolts_per_unit=lead.microvolts_per_unit or fitted)
        if column in group
        else replace(lead, role=Role.UNUSED)
        for column, lead in enumerate(record.leads)
    )
    return replace(record, leads=tuple(leads))


def _measure(feed: Feed, result: Result) -> Measures:
    count = max(1, feed.length // (STRETCH_S * INPUT_RATE_HZ))
    length = feed.length // count
    maternal, fetal = (
        np.rint((np.array(beats_s) - feed.signal_time_s(0)) * INPUT_RATE_HZ)
        for beats_s in (result.maternal_beats_s, result.fetal_beats_s)
    )
    starts = np.linspace(0, feed.length - length, min(count, MOST_STRETCHES)).astype(int).tolist()
    each = np.array(
        [measure_leads(feed.frames(at, at + length), maternal - at, fetal - at) for at in starts]
    )
    means = Measures(*each.mean(axis=0))
    return Measures(*usual(each))._replace(clipping=means.clipping, missing=means.missing)
