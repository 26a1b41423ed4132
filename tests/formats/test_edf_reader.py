import edfio
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fetalbeat.formats.read import read_record
from tests.support.files import LEADS, refusal, roles, saved

LONG = np.tile(LEADS, (2, 1))


def edf_bytes(annotations=()):
    """Four data records of two leads, as EDF+."""
    signals = [edfio.EdfSignal(lead, 500, physical_dimension="uV") for lead in LONG.T[:2]]
    return edfio.Edf(signals, annotations=annotations).to_bytes()


def patched(data, offset, text, width=8):
    return data[:offset] + text.encode().ljust(width) + data[offset + width :]


@pytest.mark.parametrize("kind", ["EDF", "EDFPLUS", "BDF", "BDFPLUS"])
def test_each_signal_has_its_own_scale_unit_and_rate(tmp_path, kind):
    ramp = np.arange(1000) / 500
    signals = {
        ("Abdomen", "uV", 500, -400, 600): LONG[:, 0].copy(),
        ("Inverted", "mV", 500, 1, -1): LONG[:, 1] / 1000,
        ("Thorax", "mV", 250, -5, 5): ramp,
        ("FHR", "bpm", 4, 0, 250): np.full(16, 140.0),
    }
    top = 2**23 if kind.startswith("B") else 2**15
    keys = ("label", "dimension", "sample_frequency", "physical_min", "physical_max")
    limits = {"digital_min": -top, "digital_max": top - 1}
    path = tmp_path / "mixed.rec"
    with pyedflib.EdfWriter(str(path), 4, getattr(pyedflib, f"FILETYPE_{kind}")) as file:
        file.setSignalHeaders([dict(zip(keys, each, strict=True)) | limits for each in signals])
        file.writeSamples(list(signals.values()))
    record = read_record(path)
    microvolts = record.read()[:, :2] * [lead.microvolts_per_unit for lead in record.leads[:2]]
    assert_allclose(microvolts, LONG[:, :2], atol=0.04)
    assert_allclose(record.read()[:-1, 2], np.arange(1999) / 1000, atol=2e-4)
    assert (record.rate_hz, roles(record)) == (500, ["abdominal", "abdominal", "chest", "unused"])
    pieces = [record.read(start, start + 333) for start in range(0, 2000, 333)]
    assert_array_equal(np.vstack(pieces), record.read())


def test_a_header_padded_with_nul_is_read(tmp_path):
    data = edf_bytes()
    size = int(data[184:192])
    record = read_record(saved(tmp_path, data[:size].replace(b" ", b"\0") + data[size:]))
    assert_allclose(record.read(), LONG[:, :2], atol=0.01)


def test_an_annotation_signal_may_be_empty(tmp_path):
    header = patched(edf_bytes()[:1024], 256 + 3 * 216 + 16, "0")
    record = read_record(saved(tmp_path, header + edf_bytes(None)[768:]))
    assert_allclose(record.read(), LONG[:, :2], atol=0.01)
    assert list(record.annotations()) == []


def test_an_unknown_record_count_is_taken_from_the_size(tmp_path):
    record = read_record(saved(tmp_path, patched(edf_bytes(), 236, "-1")))
    assert_allclose(record.read(), LONG[:, :2], atol=0.01)
    assert "record count as -1" in record.notes[0]


def test_a_cut_file_gives_its_whole_records_and_says_what_is_missing(tmp_path):
    record = read_record(saved(tmp_path, edf_bytes()[:-100]))
    assert_allclose(record.read(), LONG[:1500, :2], atol=0.01)
    assert "the last 1 s are missing" in record.notes[0]


@pytest.mark.parametrize("mark", ["EDF+D", "EDF+C"])
def test_each_record_keeps_its_onset(tmp_path, mark):
    data = edf_bytes().replace(b"+3\x14\x14", b"+8\x14\x14").replace(b"+2\x14\x14", b"+7\x14\x14")
    record = read_record(saved(tmp_path, patched(data, 192, mark)))
    expected = np.vstack([LONG[:1000, :2], np.full((2500, 2), np.nan), LONG[1000:, :2]])
    assert_allclose(record.read(), expected, atol=0.01)
    assert_array_equal(record.read(3400, 3600), record.read()[3400:3600])


def test_annotations_are_read(tmp_path):
    record = read_record(saved(tmp_path, edf_bytes([edfio.EdfAnnotation(2.5, 1, "kick")])))
    assert list(record.annotations()) == [(2.5, 1, "kick")]


DAMAGED = {
    "cut short within its EDF header": lambda data: data[:300],
    "holds no whole data record": lambda data: data[:1100],
    "claims 9999 signals": lambda data: patched(data, 252, "9999", 4),
    'the number of records reads "many"': lambda data: patched(data, 236, "many"),
    "`rate_hz`": lambda data: patched(data, 244, "0"),
    "starts before the one before it ends": lambda data: patched(data, 192, "EDF+D").replace(
        b"+2\x14\x14", b"+0\x14\x14"
    ),
}


@pytest.mark.parametrize("cause", DAMAGED)
def test_damage_is_named(tmp_path, cause):
    assert cause in refusal(saved(tmp_path, DAMAGED[cause](edf_bytes())))


def test_a_data_record_too_large_to_stream_is_refused(tmp_path):
    whole = edfio.Edf([edfio.EdfSignal(np.zeros(9_000_000), 1000)], data_record_duration=9000)
    assert "9000000 samples in each data record" in refusal(saved(tmp_path, whole.to_bytes()))
