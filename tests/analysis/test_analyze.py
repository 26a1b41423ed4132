import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from fetalbeat import FetalbeatError, analyze, read_record
from fetalbeat.records.record import in_memory
from fetalbeat.results.score import match_beats
from tests.support.pregnancy import CLEAR


@pytest.mark.parametrize("rate_hz", [250, 360, 1000, 2048])
def test_resampling_moves_no_beat(rate_hz):
    result, direct = (analyze(replace(CLEAR, rate_hz=hz).record(30)) for hz in (rate_hz, 500))
    for beats in ("fetal_beats_s", "maternal_beats_s"):
        match = match_beats(getattr(result, beats), getattr(direct, beats))
        assert match.f1 > 97
        assert abs(np.median(match.errors_s)) <= 0.002
    assert [reading.t_s for reading in result.readings] == [n / 4 for n in range(1, 121)]


def test_beats_are_at_the_true_r_peaks():
    result = analyze(CLEAR.record(30))
    for heart in ("fetal", "maternal"):
        beats = f"{heart}_beats_s"
        match = match_beats(getattr(result, beats), getattr(CLEAR, beats)(30))
        assert match.f1 > 97
        assert match.timing_error_ms < 5


def test_an_excerpt_keeps_the_whole_records_clock():
    record = CLEAR.record(20)
    first, later = analyze(record), analyze(replace(record, start_s=100.1))
    assert later.fetal_beats_s == pytest.approx(np.add(first.fetal_beats_s, 100.1))
    assert later.readings[0].t_s == 100.35


def test_cutting_a_record_changes_no_reading():
    assert analyze(CLEAR.record(17)).readings == analyze(CLEAR.record(25)).readings[:68]


def test_the_model_gives_the_same_result():
    record = replace(CLEAR, abdominal=2).record(12)
    result = analyze(record)
    assert result.fetal_beats_s
    assert analyze(record, engine="model") == result


def test_a_result_of_pan_tompkins_says_that_it_may_be_false():
    record = CLEAR.record(10)
    assert analyze(record).notes == ()
    assert "false fetal rate" in analyze(record, detector="pan-tompkins").notes[-1]


def test_a_flat_record_is_a_result_without_beats():
    result = analyze(in_memory("flat", np.zeros((10_000, 4)), 500, CLEAR.leads)).to_json()
    assert (result["fetal_bpm"], result["fetal_beats_s"]) == (None, [])
    assert {reading["fetal_bpm"] for reading in result["readings"]} == {None}


def test_streamed_json_equals_the_whole():
    result = analyze(replace(CLEAR, rate_hz=250).record(300))
    assert json.loads("".join(result.json_text())) == result.to_json()


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"engine": "gpu"}, "c or model"),
        ({"detector": "magic"}, "tracker, pan-tompkins"),
        ({"canceller": "reference"}, "`chest`"),
    ],
)
def test_a_bad_choice_names_the_good_ones(choice, message):
    with pytest.raises(FetalbeatError, match=message):
        analyze(CLEAR.record(10), **choice)


def test_samples_are_not_kept():
    minute = CLEAR.samples(0, 60_000)

    def peak_bytes(minutes):
        looped = replace(
            CLEAR.record(60 * minutes),
            source=lambda start, stop: minute.take(np.arange(start, stop), axis=0, mode="wrap"),
        )
        tracemalloc.start()
        analyze(looped)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    a_day = (peak_bytes(25) - peak_bytes(5)) / 20 * 24 * 60
    assert a_day < 200e6


def test_daisy_with_nlms_from_the_chest(data):
    result = analyze(read_record(data / "daisy/foetal_ecg.dat"), rule="nlms")
    assert result.fetal_bpm == pytest.approx(134, abs=3)
    assert result.maternal_bpm == pytest.approx(82, abs=3)


@pytest.mark.parametrize(("number", "bpm"), [(102, 155), (300, 163), (840, 167), (896, 147)])
def test_the_fetus_is_found_in_nifecgdb(data, number, bpm):
    result = analyze(read_record(data / f"nifecgdb/ecgca{number}.edf"))
    assert result.fetal_bpm == pytest.approx(bpm, abs=5)


def test_the_scalp_lead_is_not_used(data):
    result = analyze(read_record(data / "adfecgdb/r01.edf"))
    assert result.leads == ("Abdomen_1", "Abdomen_2", "Abdomen_3", "Abdomen_4")
    assert result.fetal_bpm == pytest.approx(128, abs=3)
