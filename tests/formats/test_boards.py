"""Files as boards, their programs and serial monitors write them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fetalbeat.formats.read import read_record
from tests.support.files import LEADS, names, refusal, roles, rows, saved

N = np.arange(len(LEADS))
COUNTS = np.rint(LEADS[:, :2] + 512)


def openbci(version, channels=8, lost=slice(0), stall=slice(0)):
    leads = np.tile(LEADS, (2, 4))[:, :channels]
    head = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
    head += f"%Number of channels = {channels}\n" if version > 3 else ""
    if version == 5:
        exg = "".join(f"EXG Channel {n}, " for n in range(channels))
        head += f"Sample Index, {exg}Accel 0, Accel 1, Accel 2, Timestamp, Timestamp (Formatted)\n"
    stamps = 1.6e9 + np.arange(len(leads)) // 10 / 25
    stamps[stall] = stamps[stall.stop]
    lines = []
    for n, line in enumerate(rows(leads, ", ").splitlines()):
        tail = {3: "", 4: f", 12:00:53.329, {stamps[n] * 1000:.0f}", 5: f", {stamps[n]}, 12:00:53"}
        lines.append(f"{n % 256}, {line}, 0.04, 0.42, {n % 7 / 10}{tail[version]}\n")
    del lines[lost]
    leads[lost] = np.nan
    return head + "".join(lines), leads


@pytest.mark.parametrize("version", [3, 4, 5])
@pytest.mark.parametrize("channels", [4, 8, 16])
def test_openbci_gives_only_its_leads(tmp_path, version, channels):
    text, leads = openbci(version, channels)
    record = read_record(saved(tmp_path, text))
    assert_array_equal(record.read(), leads)
    assert (record.rate_hz, record.leads[0].unit) == (250, "uV")


@pytest.mark.parametrize("version", [4, 5])
@pytest.mark.parametrize("lost", [3, 256, 300])
def test_openbci_losses_keep_their_length_and_a_stall_is_no_loss(tmp_path, version, lost):
    text, leads = openbci(version, lost=slice(250, 250 + lost), stall=slice(900, 1200))
    assert_array_equal(read_record(saved(tmp_path, text)).read(), leads)


@pytest.mark.parametrize(("width", "channels"), [(15, 4), (24, 8), (32, 16)])
@pytest.mark.parametrize("kind", ["csv", "npy"])
def test_brainflow_gives_only_its_leads_and_a_row_of_zeros_is_a_gap(
    tmp_path, width, channels, kind
):
    table = np.random.default_rng(0).integers(1, 256, (len(N), width)).astype(float)
    table[:, 0], table[:, -2], table[:, -1] = N % 256, 1.7e9 + N // 20 / 12.5, 0
    table[123, :-2] = 0
    np.save(tmp_path / "leads.npy", table.T)
    saved(tmp_path, rows(table, "\t"))
    record = read_record(tmp_path / f"leads.{kind}")
    table[123] = np.nan
    assert_array_equal(record.read(), table[:, 1 : 1 + channels])
    assert (record.rate_hz, record.leads[0].unit) == (250, "uV")


def test_opensignals_gives_only_its_sensors(tmp_path):
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"]
    device = {"sensor": ["ECGBIT", "ACC"], "column": columns, "sampling rate": 1000}
    head = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'00:07': device})}\n"
    table = np.column_stack([N % 16, N % 2, 0 * N, 0 * N, 0 * N, COUNTS])
    body = "# EndOfHeader\n" + rows(np.delete(table, [50, 51], 0), "\t", "{:g}".format)
    record = read_record(saved(tmp_path, head + body.replace("\n", "\t\n")))
    assert (names(record), roles(record)) == (["A1", "A2"], ["abdominal", "unused"])
    assert (record.rate_hz, record.length) == (1000, len(N))
    assert "does not describe its 7" in refusal(saved(tmp_path, head[:70] + "\n" + body))


LOGS = {
    "{0}": ["signal 1"],
    "{0},{1}": ["signal 1", "signal 2"],
    "ECG:{0}": ["ECG"],
    "a:{0} b:{1}": ["a", "b"],
    "Lead 1: {0},\tLead 2: {1}\r": ["Lead 1", "Lead 2"],
    ">a:{0}\n>b:{1}": ["a", "b"],
    "ms:{2},ecg:{0}": ["ecg"],
}


@pytest.mark.parametrize("off", [slice(0), slice(300, 400), slice(700), slice(980, None)])
@pytest.mark.parametrize("form", LOGS)
def test_a_serial_log_and_its_marks_for_leads_off(tmp_path, form, off):
    expected = COUNTS[:, : len(LOGS[form])].copy()
    expected[off] = np.nan
    lines = np.array([form.format(*COUNTS[n].astype(int), 2 * n) for n in N])
    lines[off] = "!"
    record = read_record(saved(tmp_path, "\n".join(lines)), rate_hz=500)
    assert_array_equal(record.read(), expected)
    assert names(record) == LOGS[form]


def test_other_lines_in_a_labelled_log_are_counted(tmp_path):
    lines = [f"ECG:{value:g}\n" for value in COUNTS[:, 0]]
    lines[100:100] = ["BPM:72\n", "battery low\n"]
    record = read_record(saved(tmp_path, "Sample rate: 500 Hz\nCG:7\n" + "".join(lines)))
    assert_array_equal(record.read(), COUNTS[:, :1])
    assert "2 line(s) hold no sample and were left out, the first being line 103" in record.notes[0]


def test_the_serial_monitors_stamps_give_the_rate(tmp_path):
    lines = (f"14:02:{n // 8 * 0.032:06.3f} -> {COUNTS[n, 0]:g}\n" for n in N)
    record = read_record(saved(tmp_path, "".join(lines)))
    assert_array_equal(record.read(), COUNTS[:, :1])
    assert record.rate_hz == 250
