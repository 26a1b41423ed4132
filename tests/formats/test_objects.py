import mne
import numpy as np
import pandas
import pytest
import wfdb

import fetalbeat
from fetalbeat.formats.write import save_record
from fetalbeat.records.record import Role
from tests.support.pregnancy import CLEAR, save_pregnancy

SAMPLES = CLEAR.record(3).read()
NAMES = ["Direct_1", "left (mV)", "right", "Thorax"]
TIMES_S = np.arange(3000) / 1000


def described(record):
    return [(lead.name, lead.role, lead.unit) for lead in record.leads]


def test_a_frames_names_give_roles_and_units():
    frame = pandas.DataFrame(SAMPLES, columns=NAMES).assign(woman="Ann")
    record = fetalbeat.make_record(frame, 1000)
    assert described(record) == [
        ("Direct_1", "scalp", None),
        ("left", "abdominal", "mV"),
        ("right", "abdominal", None),
        ("Thorax", "chest", None),
    ]
    assert np.array_equal(record.read(), SAMPLES)
    assert '"woman" holds text' in record.notes[0]
    assert fetalbeat.make_record(frame, 1000, abdominal="right").columns(Role.ABDOMINAL) == [2]
    assert described(fetalbeat.make_record(frame["right"], 1000)) == [("right", "abdominal", None)]


@pytest.mark.parametrize(
    "timed",
    [
        lambda frame: frame.assign(time_ms=1000 * TIMES_S),
        lambda frame: frame.set_index(TIMES_S),
        lambda frame: frame.set_index(pandas.to_timedelta(TIMES_S, "s")),
        lambda frame: frame.assign(at=pandas.date_range("2020", periods=3000, freq="ms", tz="CET")),
    ],
)
def test_a_frames_times_give_the_rate_and_show_dropped_rows(timed):
    frame = timed(pandas.DataFrame(SAMPLES))
    record = fetalbeat.make_record(frame.drop(frame.index[1000:1200]))
    assert (record.rate_hz, record.length, len(record.leads)) == (1000, 3000, 4)
    assert np.flatnonzero(np.isnan(record.read()[:, 0])).tolist() == list(range(1000, 1200))


def test_a_frame_without_times_needs_a_rate_and_keeps_its_gaps():
    frame = pandas.DataFrame(SAMPLES).astype("Float64")
    frame.iloc[5, 1] = pandas.NA
    with pytest.raises(fetalbeat.FetalbeatError, match="`rate_hz`"):
        fetalbeat.analyze(frame)
    for each in (frame, frame.dropna()):
        assert np.isnan(fetalbeat.make_record(each, 1000).read()[4:7, 1]).tolist() == [0, 1, 0]


def test_units_for_each_lead():
    record = fetalbeat.make_record(SAMPLES, 1000, units=["uV", "mV", None, "V"])
    assert [lead.microvolts_per_unit for lead in record.leads] == [1, 1e3, None, 1e6]
    for units, message in ((["uV", "mV"], "2 units for 4 leads"), (["uV"] * 3 + ["kg"], "kg")):
        with pytest.raises(fetalbeat.FetalbeatError, match=message):
            fetalbeat.make_record(SAMPLES, 1000, units=units)


@pytest.mark.parametrize("physical", [True, False])
@pytest.mark.parametrize("smooth_frames", [True, False])
def test_a_wfdb_record_equals_its_file(tmp_path, physical, smooth_frames):
    save_record(tmp_path / "belly", CLEAR.record(3))
    theirs = wfdb.rdrecord(tmp_path / "belly", physical=physical, smooth_frames=smooth_frames)
    made, read = fetalbeat.make_record(theirs), fetalbeat.read_record(tmp_path / "belly")
    assert (made.name, made.rate_hz, made.leads) == (read.name, read.rate_hz, read.leads)
    assert np.array_equal(made.read(), read.read())
    with pytest.raises(TypeError, match="rdrecord"):
        fetalbeat.analyze(wfdb.rdheader(tmp_path / "belly"))


def test_a_raw_gives_the_beats_of_its_file(tmp_path):
    path = save_pregnancy(tmp_path / "belly.edf")
    ours, theirs = fetalbeat.analyze(path), fetalbeat.analyze(mne.io.read_raw_edf(path))
    assert (theirs.record, theirs.leads) == (ours.record, ours.leads)
    assert theirs.fetal_beats_s == pytest.approx(ours.fetal_beats_s, abs=0.003)


def test_what_a_raw_marks_as_bad_or_as_no_electrode_is_left_out():
    info = mne.create_info(list("abcd"), 1000, ["ecg", "ecg", "stim", "misc"])
    info["bads"] = ["b"]
    raw = mne.io.RawArray(SAMPLES.T * 1e-6, info).set_annotations(mne.Annotations(1, 1, "BAD_"))
    record = fetalbeat.make_record(raw)
    raw.crop(0, 1)
    assert [lead.role for lead in record.leads] == ["abdominal", "unused", "unused", "abdominal"]
    assert record.leads[0].unit == "V"
    assert np.isnan(record.read()[:, 0]).sum() == 1000
