from dataclasses import replace
from datetime import datetime

import numpy as np
import pyedflib
import pytest
import wfdb

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.edf.bdf_writer import BdfWriter, Signal
from fetalbeat.formats.edf.writer import write_edf
from fetalbeat.formats.read import read_record
from fetalbeat.formats.wfdb.beats import read_beats, write_beats
from fetalbeat.formats.wfdb.writer import write_wfdb
from fetalbeat.records.record import Lead, Role, in_memory
from fetalbeat.stream import SAMPLE_MISSING
from tests.support.bdf import ramp


def read_by_pyedflib(path):
    with pyedflib.EdfReader(str(path)) as file:
        leads = [file.readSignal(lead) for lead in range(file.signals_in_file)]
        return np.column_stack(leads), file.getSampleFrequency(0), file.getSignalLabels()


def read_by_wfdb(path):
    record = wfdb.rdrecord(str(path.with_suffix("")))
    return record.p_signal, record.fs, record.sig_name


each_format = pytest.mark.parametrize(
    ("name", "write", "read_by_peer"),
    [("out.edf", write_edf, read_by_pyedflib), ("out.hea", write_wfdb, read_by_wfdb)],
)


def noise(rows=20_123):
    return np.random.default_rng(1).uniform(-1, 1, (rows, 2))


def record_of(samples, rate_hz=500.0, names=("one", "two")):
    return in_memory("x", samples, rate_hz, tuple(Lead(name, unit="µV") for name in names))


@each_format
@pytest.mark.parametrize(
    ("rate_hz", "scale", "offset"), [(500, 100, 0), (333.3, 1e-5, 0), (2048, 50, -187_500)]
)
def test_peers_read_back_the_samples(tmp_path, name, write, read_by_peer, rate_hz, scale, offset):
    samples = noise() * scale + offset
    assert write(tmp_path / name, record_of(samples, rate_hz)) == 0
    found, found_hz, names = read_by_peer(tmp_path / name)
    assert np.abs(found[: len(samples)] - samples).max() < scale / 20_000
    assert found_hz == pytest.approx(rate_hz, rel=1e-6)
    assert names == ["one", "two"]


@each_format
def test_gaps_length_and_units_survive(tmp_path, name, write, read_by_peer):
    samples = noise()
    samples[700:1900, 1] = np.nan
    write(tmp_path / name, record_of(samples))
    record = read_record(tmp_path / name)
    np.testing.assert_allclose(record.read(), samples, atol=1e-4)
    assert record.leads[0].microvolts_per_unit == 1


@each_format
@pytest.mark.parametrize("level", [0, 1234.5, np.nan])
def test_a_dead_lead_is_written(tmp_path, name, write, read_by_peer, level):
    samples = noise()
    samples[:, 0] = level
    assert write(tmp_path / name, record_of(samples)) == 0
    assert len(read_by_peer(tmp_path / name)[0]) >= len(samples)
    np.testing.assert_allclose(read_record(tmp_path / name).read(), samples, atol=1e-3)


@each_format
def test_a_spike_is_clipped_and_counted(tmp_path, name, write, read_by_peer):
    samples = noise()
    samples[0, 0] = 1e7
    assert write(tmp_path / name, record_of(samples)) == 1
    assert np.abs(read_by_peer(tmp_path / name)[0][1 : len(samples)] - samples[1:]).max() < 0.005


@each_format
def test_a_name_stays_in_its_field(tmp_path, name, write, read_by_peer):
    write(tmp_path / name, record_of(noise(), names=("a\nb\x1b", "胎")))
    assert read_by_peer(tmp_path / name)[2] == ["a\\nb\\x1b", "abdominal 2"]


@each_format
def test_an_interrupted_write_leaves_what_was_there(tmp_path, name, write, read_by_peer):
    (tmp_path / name).write_text("before")

    def source(start, stop):
        if len(list(tmp_path.iterdir())) > 1:
            raise KeyboardInterrupt
        return noise()[start:stop]

    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / name, replace(record_of(noise()), source=source))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(RecordError, match=r"cannot write .*absent"):
        write_edf(tmp_path / "absent" / "out.edf", record_of(noise()))


def test_a_dot_in_a_wfdb_name_is_refused_before_any_work(tmp_path):
    with pytest.raises(SettingsError, match="cannot name a WFDB record"):
        write_wfdb(tmp_path / "visit.2", record_of(noise()))
    assert not list(tmp_path.iterdir())


def test_wfdb_checksums_are_right(tmp_path):
    write_wfdb(tmp_path / "out", record_of(noise(200_000)))
    record = wfdb.rdrecord(str(tmp_path / "out"), physical=False)
    assert [value % 2**16 for value in record.checksum] == record.calc_checksum()
    assert record.init_value == record.d_signal[0].tolist()


@pytest.mark.parametrize("samples", [[], [0, 5, 1028, 1029, 90_000, 5_000_000_000]])
def test_wfdb_reads_back_beats(tmp_path, samples):
    write_beats(tmp_path / "out.fqrs", np.array(samples) / 360, 360)
    annotations = wfdb.rdann(str(tmp_path / "out"), "fqrs")
    assert (annotations.sample.tolist(), annotations.fs) == (samples, 360)
    assert read_beats(tmp_path / "out.fqrs")[0].tolist() == samples


def record_live(path, frames):
    signals = [Signal("Abdomen_1", ""), Signal("Chest_1", "")]
    writer = BdfWriter(path, signals, datetime(2026, 3, 7))
    writer.annotate(250, "event: kick")
    writer.append(frames)
    writer.close()


def test_a_live_recording_opens_with_no_flags(tmp_path):
    frames = ramp(0, 1234)
    frames[600:700] = SAMPLE_MISSING
    record_live(tmp_path / "live.bdf", frames)
    record = read_record(tmp_path / "live.bdf")
    assert (record.rate_hz, record.notes) == (500, ())
    assert [lead.role for lead in record.leads] == [Role.ABDOMINAL, Role.CHEST]
    expected = np.where(frames == SAMPLE_MISSING, np.nan, frames * 0.05)
    np.testing.assert_array_equal(record.read(), expected)
    assert (0.5, 0, "event: kick") in record.annotations()


def test_a_live_recording_of_nothing_says_so(tmp_path):
    record_live(tmp_path / "live.bdf", ramp(0, 0))
    with pytest.raises(RecordError, match="holds no samples"):
        read_record(tmp_path / "live.bdf")


def test_a_newer_recording_format_is_refused(tmp_path):
    path = tmp_path / "live.bdf"
    record_live(path, ramp(0, 600))
    path.write_bytes(path.read_bytes().replace(b"format=1", b"format=2"))
    with pytest.raises(RecordError, match="Upgrade fetalbeat"):
        read_record(path)
