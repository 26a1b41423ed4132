import gzip
import io
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from fetalbeat.analysis.analyze import analyze
from fetalbeat.errors import FetalbeatError
from fetalbeat.formats.edf.writer import write_edf
from fetalbeat.formats.locate import find_records
from fetalbeat.formats.read import read_record
from fetalbeat.formats.wfdb.beats import read_reference
from fetalbeat.formats.wfdb.writer import write_wfdb
from tests.support.files import LEADS, TIMES, names, refusal, roles, rows, saved


def table(folder, headings="time,a,b,c,d"):
    return saved(folder, f"{headings}\n{rows(np.column_stack([TIMES, LEADS]))}")


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("Direct_1,Abdomen_1,THORAX_2,other", "scalp abdominal chest abdominal"),
        ("maternal abdomen,Resp abdomen,V1,MECG", "abdominal unused chest chest"),
        ("ECG,Abdomen_1,ekg 2,Ref", "chest abdominal chest chest"),
        ("AECG1,fECG,ECG lead II,Fetal ECG", "abdominal unused chest unused"),
        ("ECG,ECG1,fECG,II", "abdominal abdominal abdominal abdominal"),
        ("sample,Abdomen time series,T,n", "abdominal abdominal abdominal abdominal"),
        ("Lead V,x (bpm),Accel X,FSE", "abdominal unused unused scalp"),
    ],
)
def test_names_give_roles(tmp_path, headings, expected):
    assert roles(read_record(table(tmp_path, f"time,{headings}"))) == expected.split()


def test_leads_are_chosen_by_name_or_by_number_without_the_time_column(tmp_path):
    record = read_record(table(tmp_path), abdominal="1,C", chest=[4])
    assert roles(record) == ["abdominal", "unused", "abdominal", "chest"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"abdominal": "5"}, "from 1 to 4: 1 Direct, 2 b, 3 c, 4 c"),
        ({"abdominal": "c"}, "several leads have that name"),
        ({"abdominal": "2,b"}, "names a lead twice"),
        ({"abdominal": "2", "chest": "2"}, "in both"),
        ({"chest": "1"}, "scalp lead"),
        ({"units": "kg"}, "not a unit of voltage"),
        ({"array": "x"}, "for MAT and NumPy files"),
        ({"rate_hz": 5}, "100 to 50000 Hz"),
        ({"rate_hz": float("nan")}, "out of range"),
        ({"start_s": 2}, "from 0 to under 2 s"),
        ({"duration_s": -1}, "holds no sample"),
    ],
)
def test_options_that_do_not_suit_are_refused(tmp_path, options, cause):
    assert cause in refusal(table(tmp_path, "time,Direct,b,c,c"), **options)


def test_units_fill_in_only_where_the_file_has_none(tmp_path):
    record = read_record(table(tmp_path, "time,a,b,c,d [mV]"), units="uV")
    assert [lead.microvolts_per_unit for lead in record.leads] == [1, 1, 1, 1000]


def test_an_excerpt_is_cut_to_the_record(tmp_path):
    record = read_record(table(tmp_path), start_s=1.5, duration_s=10)
    assert record.start_s == 1.5
    assert_array_equal(record.read(), LEADS[750:])


def test_a_record_of_more_than_a_week_opens_only_in_parts(tmp_path):
    path = table(tmp_path)
    path.write_text(path.read_text() + "700000,1,1,1,1\n")
    assert "the limit is 7" in refusal(path)
    assert_array_equal(read_record(path, duration_s=2).read(), LEADS)


def zipped(member):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(member, "x")
    return buffer.getvalue()


OTHER_KINDS = {
    "is empty": ("x.edf", b""),
    "a PDF": ("x.edf", b"%PDF-1.7\n"),
    "a picture": ("x.csv", b"\x89PNG\r\n"),
    "not a workbook": ("x.xlsx", zipped("[Content_Types].xml")),
    "Unpack it": ("x.dat.gz", gzip.compress(b"1 2 3")),
    "a web page": ("x.hea", b"<!DOCTYPE html>"),
    "JSON": ("x.json", b'{"a": 1}'),
    "put x.hea beside it": ("x.dat", LEADS.astype("<i2").tobytes()),
    "of no known kind": ("x.edf", np.random.default_rng(0).bytes(9000)),
}


@pytest.mark.parametrize("cause", OTHER_KINDS)
def test_a_file_of_another_kind_says_so(tmp_path, cause):
    name, content = OTHER_KINDS[cause]
    assert cause in refusal(saved(tmp_path, content, name))


def test_what_is_no_file_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("FETALBEAT_DATA", str(tmp_path))
    assert "is a folder" in refusal(tmp_path)
    assert "cannot find" in refusal(tmp_path / "absent.edf")
    assert "fetalbeat fetch adfecgdb/r01" in refusal("adfecgdb/r01")


def test_a_folder_lists_each_record_once(tmp_path):
    write_wfdb(tmp_path / "a", read_record(table(tmp_path)))
    for name in ("a.fqrs", "a.beats.csv", "a.fetal.edf", "README.txt", "._a.hea"):
        saved(tmp_path, "x", name)
    assert [path.name for path in find_records(tmp_path)] == ["a.hea", "leads.csv"]
    for name in ("a", "a.hea", "a.dat"):
        assert read_record(tmp_path / name).path == tmp_path / "a.hea"


@pytest.fixture(scope="module")
def each_format(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    record = read_record(table(folder), duration_s=0.2)
    saved(folder, "time,a,b,c,d\n" + rows(np.column_stack([TIMES, LEADS])[:100]))
    write_edf(folder / "x.edf", record)
    write_wfdb(folder / "x", record)
    np.save(folder / "x.npy", record.read())
    np.savez(folder / "x.npz", x=record.read())
    return {path.name: (path, path.read_bytes()) for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["leads.csv", "x.edf", "x.hea", "x.npy", "x.npz"])
@settings(max_examples=100)
@given(
    changes=st.lists(st.tuples(st.integers(0, 1500), st.sampled_from(b'\0\n "-,.019e\xff'))),
    length=st.none() | st.integers(0, 2000),
)
def test_damage_never_gives_a_traceback(each_format, name, changes, length):
    path, original = each_format[name]
    data = bytearray(original)
    for position, byte in changes:
        data[position % len(data)] = byte
    path.write_bytes(data[:length])
    with suppress(FetalbeatError):
        record = read_record(path, rate_hz=500, duration_s=1)
        assert record.read().shape == (record.length, len(record.leads))


@pytest.fixture
def exports(data):
    if not (data / "formats").is_dir():
        pytest.skip("needs the exported files in formats/, which fetch does not supply")
    return data / "formats"


def test_the_challenge_csv_gives_exactly_the_result_of_its_record(data, exports):
    text, binary = read_record(exports / "a01.csv"), read_record(data / "cinc2013/a01")
    assert_array_equal(text.read(), binary.read())
    assert_array_equal(read_reference(text).beats_s, read_reference(binary).beats_s)
    assert_same_beats(analyze(text), analyze(binary))


def assert_same_beats(one, other):
    assert len(one.maternal_beats_s) > 10
    assert_array_equal(one.maternal_beats_s, other.maternal_beats_s)
    assert_array_equal(one.fetal_beats_s, other.fetal_beats_s)


def test_every_kind_of_file_gives_the_same_beats(data, tmp_path):
    clean = read_record(data / "cinc2013/a03", duration_s=20)
    samples = clean.read()
    saved(tmp_path, rows(samples, ";").replace(".", ","), "x.csv")
    np.save(tmp_path / "x.npy", samples.T)
    savemat(tmp_path / "x.mat", {"x": samples})
    expected = analyze(clean)
    assert len(expected.fetal_beats_s) > 10
    for path in tmp_path.iterdir():
        assert_same_beats(analyze(read_record(path, rate_hz=1000, units="uV")), expected)


@pytest.mark.parametrize(
    "name",
    ["wfdb2mat/r01_edfm.hea", "wfdb2mat/r01_edfm.mat", "atm/r01_edfm.mat", "atm/r01_edfm.info"],
)
def test_matlab_exports_match_their_source(data, exports, name):
    source = read_record(data / "adfecgdb/r01.edf", duration_s=10)
    rate_hz = 1000 if name.startswith("wfdb2mat") else None
    record = read_record(exports / name, rate_hz=rate_hz, duration_s=10)
    assert (record.leads, record.rate_hz) == (source.leads, 1000)
    assert_allclose(record.read(), source.read(), atol=0.06)


def test_daisy_at_the_rate_that_it_claims_and_at_its_own(exports):
    path = exports / "daisy_cr_line_ends.dat"
    claimed, true = read_record(path), read_record(path, rate_hz=250)
    assert claimed.rate_hz == 500
    assert "looks like the DaISy recording, which was sampled at 250 Hz" in claimed.notes[0]
    assert roles(true) == ["abdominal"] * 5 + ["chest"] * 3
    assert "DaISy" not in "".join(true.notes)
    result = analyze(true)
    assert (result.fetal_bpm, result.maternal_bpm) == pytest.approx((134, 82), abs=2)


def test_the_other_exported_files(exports):
    record = read_record(exports / "openbci_v6.txt")
    assert names(record) == [f"EXG Channel {n}" for n in range(8)]
    assert (record.rate_hz, record.length, record.read()[0, 7]) == (250, 2500, 1740.11)
    assert "holds no samples" in refusal(exports / "openbci_no_rows.txt")
    assert "beat annotations" in refusal(exports / "a01.fqrs.txt")
    assert "0.2 Hz" in refusal(exports / "wfdb2mat/r01_edfm")
