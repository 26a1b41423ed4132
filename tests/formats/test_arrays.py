import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from fetalbeat.formats.read import read_record
from fetalbeat.records import limits
from tests.support.files import LEADS, NAMES, TIMES, names, refusal, roles


def save_v73(path, variables):
    """Write as MATLAB does: HDF5 behind a 512-byte header, with the dimensions reversed."""

    def put(group, name, value):
        if isinstance(value, dict):
            for field, item in value.items():
                put(group.require_group(name), field, item)
        elif isinstance(value, str):
            put(group, name, np.array([*map(ord, value)], np.uint16))
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        elif np.asarray(value).dtype == object:
            cells = group.file.require_group("#refs#")
            for n, item in enumerate(value):
                put(cells, f"{name}{n}", item)
            references = [[cells[f"{name}{n}"].ref] for n in range(len(value))]
            group.create_dataset(name, data=references, dtype=h5py.ref_dtype)
        else:
            group[name] = np.atleast_2d(value).T

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "v4.mat": lambda path, variables: savemat(path, variables, format="4"),
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
    "leads.npz": lambda path, variables: np.savez_compressed(path, **variables),
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    def write(**variables):
        SAVERS[request.param](tmp_path / request.param, variables)
        return tmp_path / request.param

    return write


@pytest.mark.parametrize("array", [LEADS, LEADS.T])
def test_leads_may_be_rows_or_columns(save, array):
    record = read_record(save(ecg=array, Fs=500.0, beats=np.arange(40.0) * 21))
    assert_array_equal(record.read(), LEADS)
    assert (record.rate_hz, record.rate_source) == (500, '"Fs"')


def test_times_give_the_rate_from_inside_or_beside_the_array(save):
    for variables in ({"x": np.column_stack([TIMES, LEADS])}, {"x": LEADS, "t_ms": TIMES * 1000}):
        record = read_record(save(**variables))
        assert_array_equal(record.read(), LEADS)
        assert record.rate_hz == 500


def test_a_rate_is_never_guessed(save):
    assert "`rate_hz`" in refusal(save(ecg=LEADS))


def test_several_candidates_are_listed_and_a_flag_picks(save):
    path = save(raw=LEADS, one=LEADS[:, 0], two=LEADS[:, 1], short=LEADS[:50], fs=500.0)
    assert all(word in refusal(path) for word in ("raw (1000 x 4)", "one (1000)", "`array`"))
    assert_array_equal(read_record(path, array="raw").read(), LEADS)
    assert_array_equal(read_record(path, array="two,one").read(), LEADS[:, [1, 0]])
    assert "no such leads" in refusal(path, array="other")
    assert "differ in length" in refusal(path, array="raw,short")


def test_variables_named_like_leads_are_one_record(save):
    leads = dict(zip(["abdomen10", "abdomen1", "abdomen2", "thorax1"], LEADS.T, strict=True))
    record = read_record(save(**leads, abdomen1_filtered=LEADS[:, 0], fs=500.0))
    assert names(record) == ["abdomen1", "abdomen2", "abdomen10", "thorax1"]
    assert roles(record) == ["abdominal"] * 3 + ["chest"]
    assert_array_equal(record.read(), LEADS[:, [1, 2, 0, 3]])
    assert "left out: abdomen1_filtered" in record.notes[0]
    record = read_record(save(thorax=LEADS[:, 3], abdomen=LEADS[:, :3], fs=500.0))
    assert names(record) == ["abdomen 1", "abdomen 2", "abdomen 3", "thorax"]
    assert "`array`" in refusal(save(**leads, abdomen3=LEADS[:900, 0], fs=500.0))


@pytest.mark.parametrize("version", ["v7.mat", "v73.mat"])
@pytest.mark.parametrize(
    "beside",
    [
        {"isi": 2.0, "isi_units": "ms"},
        {"isi": 0.002, "isi_units": "sec"},
        {"header": {"device": {"Fs": 500}}},
        {"fs": 500, "doppler": {"fs": 60}},
    ],
)
def test_the_rate_may_be_an_interval_or_in_a_struct(tmp_path, version, beside):
    SAVERS[version](tmp_path / version, {"data": LEADS} | beside)
    assert read_record(tmp_path / version).rate_hz == 500


def test_a_rate_in_doubt_is_asked_for(tmp_path):
    savemat(path := tmp_path / "x.mat", {"data": LEADS, "a": {"fs": 500}, "b": {"fs": 60}})
    assert "500 Hz in a.fs, 60 Hz in b.fs" in refusal(path)
    savemat(path, {"data": LEADS, "isi": 2.0})
    assert "`rate_hz`" in refusal(path)


def test_size_is_known_before_anything_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LOADED_BYTES", 20_000)
    monkeypatch.setattr("scipy.io.loadmat", None)
    monkeypatch.setattr(np.lib.format, "read_array", None)
    savemat(tmp_path / "x.mat", {"ecg": {"data": np.zeros(9000)}}, do_compression=True)
    np.savez(tmp_path / "x.npz", np.zeros(9000, np.int8))
    assert all("too large" in refusal(path) for path in tmp_path.iterdir())


def test_a_file_without_leads_says_what_it_has(save):
    assert "holds no leads; it has" in refusal(save(a=1.0, b=LEADS * 1j))


def test_a_cut_file_is_refused(save):
    path = save(ecg=LEADS)
    path.write_bytes(path.read_bytes()[:1500])
    assert "cut short" in refusal(path)


def test_size_is_limited_once_unpacked(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LOADED_BYTES", 20_000)
    assert "too large" in refusal(save(ecg=np.zeros((4000, 2))))


@pytest.mark.parametrize("version", ["v7.mat", "v73.mat"])
def test_a_struct_gives_names_units_and_rate(tmp_path, version):
    fields = {"data": LEADS.T, "srate": 500, "labels": np.array(NAMES, object), "units": "mV"}
    SAVERS[version](tmp_path / version, {"ecg": fields})
    record = read_record(tmp_path / version)
    assert_array_equal(record.read(), LEADS)
    assert (names(record), record.rate_hz, record.leads[3].unit) == (NAMES, 500, "mV")


@pytest.mark.parametrize("array", [LEADS.T, LEADS.astype(">f4"), LEADS.astype(np.int16)])
def test_npy(tmp_path, array):
    np.save(tmp_path / "leads.npy", array)
    found = read_record(tmp_path / "leads.npy", rate_hz=500).read()
    assert_array_equal(found, LEADS.astype(array.dtype))


def test_named_fields_are_columns(tmp_path):
    np.save(tmp_path / "x.npy", np.rec.fromarrays([TIMES, *LEADS.T], names=["time", *NAMES]))
    record = read_record(tmp_path / "x.npy")
    assert_array_equal(record.read(), LEADS)
    assert (record.rate_hz, roles(record)[3]) == (500, "chest")


def test_names_may_leave_out_the_times(tmp_path):
    np.savez(tmp_path / "x.npz", x=np.column_stack([TIMES, LEADS]), labels=NAMES)
    assert names(read_record(tmp_path / "x.npz")) == NAMES


def test_dates_give_the_rate(tmp_path):
    dates = np.datetime64("2026-03-07") + np.arange(0, 2000, 2).astype("m8[ms]")
    np.savez(tmp_path / "x.npz", x=LEADS, time=dates)
    np.save(tmp_path / "x.npy", np.rec.fromarrays([dates, *LEADS.T], names=["index", *NAMES]))
    assert [read_record(tmp_path / name).rate_hz for name in ("x.npz", "x.npy")] == [500, 500]


def test_channels_joined_end_to_end_are_not_taken_for_one(tmp_path):
    starts = np.arange(4) * len(LEADS) + 1
    joined = {"data": LEADS.T.ravel(), "datastart": starts, "dataend": starts + len(LEADS) - 1}
    savemat(tmp_path / "x.mat", joined | {"samplerate": [500] * 4})
    assert "LabChart" in refusal(tmp_path / "x.mat")


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "x.npy", {"ecg": LEADS})
    assert "Python objects" in refusal(tmp_path / "x.npy")
