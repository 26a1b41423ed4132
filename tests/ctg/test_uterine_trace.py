from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from evaluation.scenes.uterus import RATE_HZ, contractions_in, during, leads_uv
from fetalbeat import analyze, read_record
from fetalbeat.ctg.contractions import find_contractions
from fetalbeat.ctg.uterine_trace import HIGH_PASSED_NOTE, trace_of_ehg, trace_of_readings
from fetalbeat.records.record import in_memory
from fetalbeat.simulation.pregnancy import LABOUR

NOISE = np.random.default_rng(0).standard_normal((6000, 4))


@pytest.mark.parametrize("leads", [1, 2, 4])
def test_a_labours_contractions_peak_when_they_did(leads):
    found = contractions_in(leads_uv(LABOUR.contractions, 600, leads))
    assert [each.peak_s for each in found] == pytest.approx(np.mean(LABOUR.contractions, 1), abs=6)


def test_readings_give_the_same_times_at_another_rate():
    result = analyze(replace(LABOUR, rate_hz=250).record(180))
    trace = trace_of_readings(result.readings)
    (found,) = find_contractions(trace.activity)
    assert found.peak_s == pytest.approx(90, abs=4)
    assert len(trace.activity) == 720 and trace.notes == result.notes == ()
    assert result.to_json()["readings"][4 * 105]["uterine_activity"] > 60


def jolt(leads):
    leads[during(150, 158)] += 60 * NOISE[:160].cumsum(axis=0)


def steps(leads):
    for at_s in range(120, 180, 12):
        leads[during(at_s, 300)] += 2000


def long_movement(leads):
    leads[during(120, 180)] += 150 * NOISE[:1200]


def wide_sway(leads):
    leads[during(120, 180)] += 2000 * np.sin(np.pi * np.arange(1200) / RATE_HZ)[:, None]


def one_loose_lead(leads):
    leads[during(120, 180), 1] += 200 * np.sin(np.pi * np.arange(1200) / RATE_HZ)


def one_lead_at_the_rail(leads):
    leads[during(120, 180), 0] = 1e6
    leads[during(180, 300), 0] += 30_000


def gap(leads):
    leads[during(120, 180)] = np.nan
    leads[during(180, 300)] -= 5000


@pytest.mark.parametrize(
    ("fault", "known"),
    [
        *((fault, True) for fault in (steps, one_loose_lead, one_lead_at_the_rail)),
        *((fault, False) for fault in (jolt, long_movement, wide_sway, gap)),
    ],
)
def test_a_fault_is_no_contraction(fault, known):
    leads = leads_uv()
    fault(leads)
    activity = trace_of_ehg(leads, RATE_HZ).activity
    assert find_contractions(activity) == []
    assert np.isnan(activity[4 * 120 : 4 * 170]).any() != known
    assert np.all(activity[4 * 200 : 4 * 280] < 25)


def test_a_contraction_is_found_with_a_lead_off_and_samples_lost():
    leads = leads_uv([(120, 190)])
    leads[:, 0] = np.nan
    leads[NOISE[:, 0] > 1.7] = np.nan
    assert [each.peak_s for each in contractions_in(leads)] == pytest.approx([155], abs=5)


@pytest.mark.parametrize(("order", "hz"), [(2, 1), (4, 1), (2, 3)])
def test_a_high_passed_labour_has_a_note_and_no_trace(order, hz):
    sections = signal.butter(order, hz, "highpass", fs=RATE_HZ, output="sos")
    trace = trace_of_ehg(signal.sosfilt(sections, leads_uv([(120, 190)]), axis=0), RATE_HZ)
    assert np.isnan(trace.activity).all() and trace.notes == (HIGH_PASSED_NOTE,)


def test_a_real_labour_has_contractions_until_it_is_high_passed(data):
    record = read_record(data / "adfecgdb/r01.edf", duration_s=140)
    result = analyze(record)
    assert len(find_contractions(trace_of_readings(result.readings).activity)) == 1
    assert HIGH_PASSED_NOTE not in result.notes
    sections = signal.butter(2, 1, "highpass", fs=record.rate_hz, output="sos")
    samples = signal.sosfiltfilt(sections, record.read(), axis=0)
    result = analyze(in_memory("filtered", samples, record.rate_hz, record.leads))
    assert {reading.uterine_activity for reading in result.readings} == {None}
    assert HIGH_PASSED_NOTE in result.notes
