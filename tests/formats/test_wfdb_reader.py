import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from fetalbeat.errors import RecordError
from fetalbeat.formats.read import read_record
from fetalbeat.formats.wfdb.beats import read_beats, read_reference
from tests.support.files import LEADS, NAMES, refusal, saved


def write(folder, name="rec", storage="16"):
    samples = LEADS[:999, :3].copy()
    samples[10:20, 1] = np.nan
    scale = {"fmt": [storage] * 3, "adc_gain": [0.5] * 3, "baseline": [-3] * 3}
    wfdb.wrsamp(name, 500, ["uV"] * 3, NAMES[:3], samples, write_dir=str(folder), **scale)
    return wfdb.rdrecord(str(folder / name)).p_signal


@pytest.mark.parametrize("storage", ["16", "24", "32", "80", "212", "516"])
def test_samples_and_gaps_equal_those_of_the_wfdb_package(tmp_path, storage):
    expected = write(tmp_path, storage=storage)
    record = read_record(tmp_path / "rec")
    assert np.isnan(expected[10:20, 1]).all()
    assert_array_equal(record.read(), expected)
    assert_array_equal(record.read(7, 334), expected[7:334])


@pytest.mark.parametrize("name", ["cinc2013/a01", "mitdb/100", "ptb/s0010_re", "ninfea/12"])
def test_real_records_equal_those_of_the_wfdb_package(data, name):
    assert_array_equal(read_record(data / name).read(), wfdb.rdrecord(str(data / name)).p_signal)


@pytest.mark.parametrize("folder", ["sub/", "C:\\data\\", "2024/7/"])
def test_a_folder_in_the_names_is_passed_over(tmp_path, folder):
    expected = write(tmp_path, "100")
    header = tmp_path / "100.hea"
    header.write_text("".join(folder + line for line in header.read_text().splitlines(True)))
    assert_array_equal(read_record(header).read(), expected)


def test_differences_are_added_up_from_any_start(tmp_path):
    np.random.default_rng(0).integers(-128, 128, (70_000, 2), np.int8).tofile(tmp_path / "d.dat")
    lines = "d 2 500 70000\nd.dat 8 10/uV 12 0 77 0 0 a\nd.dat 8 10/uV 12 5 -9 0 0 b\n"
    record = read_record(saved(tmp_path, lines, "d.hea"))
    expected = wfdb.rdrecord(str(tmp_path / "d")).p_signal
    assert_array_equal(record.read(66_000), expected[66_000:])
    assert_array_equal(record.read(), expected)


@pytest.mark.parametrize("length", [" 999", ""])
@pytest.mark.parametrize("storage", ["16", "24", "212"])
def test_a_skewed_signal_is_put_in_step(tmp_path, storage, length):
    write(tmp_path, storage=storage)
    header = tmp_path / "rec.hea"
    header.write_text(header.read_text().replace(f"dat {storage}", f"dat {storage}:3", 1))
    expected = wfdb.rdrecord(str(tmp_path / "rec")).p_signal
    header.write_text(header.read_text().replace(" 999", length, 1))
    assert_array_equal(read_record(header).read(), expected)
    assert_array_equal(read_record(header).read(997), expected[997:])


def test_segments_are_joined(tmp_path):
    part = write(tmp_path, "one")
    write(tmp_path, "two")
    path = saved(tmp_path, "all/2 3 500 1998\none 999\ntwo 999\n", "all.hea")
    assert_array_equal(read_record(path).read(500, 1500), np.vstack([part, part])[500:1500])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("500 999", "500 99999999999", "claims 99999999999 samples a signal, but rec.dat holds"),
        ("rec 3", "rec 4", "claims 4 signals but describes 3"),
        ("rec 3", "rec 100000", "the limit is 512"),
        ("500 999", "fast", "not a valid WFDB header"),
        (" 500 999", "", "`rate_hz`"),
        (" 500 999", " nan 999", "`rate_hz`"),
        ("rec.dat", "gone.dat", "needs the signal file gone.dat"),
        (".dat 16", ".dat 7", "WFDB format 7"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(tmp_path, old, new, cause):
    write(tmp_path)
    header = tmp_path / "rec.hea"
    header.write_text(header.read_text().replace(old, new))
    assert cause in refusal(header)


def test_only_beats_count_and_an_excerpt_keeps_their_clock(tmp_path):
    write(tmp_path)
    samples = np.array([50, 300, 400, 500, 700, 900])
    wfdb.wrann("rec", "atr", samples, list("NV+~NN"), write_dir=str(tmp_path))
    reference = read_reference(read_record(tmp_path / "rec", start_s=0.5, duration_s=1))
    assert (reference.heart, reference.beats_s.tolist()) == ("maternal", [0.6, 1.4])


@pytest.mark.parametrize(
    ("name", "extension", "heart"),
    [
        ("cinc2013/a01", "fqrs", "fetal"),
        ("adfecgdb/r01.edf", "qrs", "fetal"),
        ("nifecgdb/ecgca102.edf", "qrs", "maternal"),
    ],
)
def test_real_references_belong_to_the_right_heart(data, name, extension, heart):
    reference = read_reference(read_record(data / name))
    assert reference.heart == heart
    assert_array_equal(reference.beats_s, wfdb.rdann(str(data / name), extension).sample / 1000)


@pytest.mark.parametrize("text", ["355\r\n794\r\n", "\ufeff355\n794", " 3.550e+02\n 7.940e+02\n"])
def test_beats_listed_as_text(tmp_path, text):
    assert read_beats(saved(tmp_path, text, "rec.fqrs.txt"))[0].tolist() == [355, 794]


def test_seconds_are_not_taken_for_sample_numbers(tmp_path):
    with pytest.raises(RecordError, match=r'"0\.355" is no sample number'):
        read_beats(saved(tmp_path, "0.355\n0.794\n", "rec.fqrs.txt"))
