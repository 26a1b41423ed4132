import struct

import h5py
import numpy as np
import pytest

from fetalbeat.formats.read import read_record
from tests.support.files import LEADS, NAMES, RATE_HZ, TIMES, names, refusal, roles, saved

KEPT = (TIMES < 1) | (TIMES >= 1.02)
WITH_GAP = np.where(KEPT[:, None], LEADS, np.nan)


def xdf_stream(number, name, kind, times, samples, labels=()):
    def chunk(tag, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body

    channels = "".join(
        f"<channel><label>{x}</label><unit>microvolts</unit></channel>" for x in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{RATE_HZ}</nominal_srate>"
        f"<channel_count>{samples.shape[1]}</channel_count><channel_format>double64"
        f"</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    rows = b"".join(b"\x08" + row.tobytes() for row in np.column_stack([times, samples]))
    return chunk(2, header.encode()) + chunk(3, struct.pack("<BI", 4, len(times)) + rows)


def test_xdf_gives_the_ecg_stream_with_its_names_and_losses(tmp_path):
    belly = xdf_stream(1, "Belly", "ECG", 7000 + TIMES[KEPT], LEADS[KEPT], NAMES)
    sound = xdf_stream(2, "Microphone", "Audio", TIMES, LEADS[:, :1])
    path = saved(tmp_path, b"XDF:" + sound + belly, "a.xdf")
    record = read_record(path)
    assert (names(record), record.leads[0].microvolts_per_unit) == (NAMES, 1)
    np.testing.assert_array_equal(record.read(), WITH_GAP)
    assert names(read_record(path, array="Microphone")) == ["Microphone"]
    assert "1 Microphone, 2 Belly" in refusal(path, array="EEG")
    cut = read_record(saved(tmp_path, b"XDF:" + belly + sound[:-9], "b.xdf"))
    assert any("cut short" in note for note in cut.notes)


def test_opensignals_thumbnails_are_no_leads(tmp_path):
    counts = np.rint(LEADS + 30000).astype("u2")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        device = file.create_group("00:07:80:00:00:01")
        device.attrs["sampling rate"] = RATE_HZ
        device["raw/nSeq"] = (np.arange(len(counts)) % 16)[KEPT, None]
        device["support/level_10/channel_1/mean"] = counts[::10, :1]
        for n, sensor in enumerate(["ECG", "EDA"]):
            device[f"raw/channel_{n + 1}"] = counts[KEPT, n : n + 1]
            device[f"raw/channel_{n + 1}"].attrs.update(label=f"CH{n + 1}", sensor=sensor)
    record = read_record(tmp_path / "a.h5")
    assert (names(record), roles(record)) == (["CH1", "CH2"], ["abdominal", "unused"])
    np.testing.assert_array_equal(record.read()[:, 0], np.where(KEPT, counts[:, 0], np.nan))


@pytest.mark.parametrize(("copies", "footer", "rate_hz"), [(2, False, 250), (4, True, 500)])
def test_a_cytons_card(tmp_path, copies, footer, rate_hz):
    counts = np.rint(np.tile(LEADS, copies) / 0.022351744).astype(int) % 2**24
    lines = [
        f"{n % 256:02X}," + ",".join(f"{c:06X}" for c in row) + ",FFF0,0010,1F40" * (n % 10 == 0)
        for n, row in enumerate(counts)
        if KEPT[n]
    ]
    ending = "%SamplingFreq:\n001F4\n%Total time mS:\n000007D0\n" if footer else "\0" * 999
    text = "\n".join(["%STOP AT", "%00000000", *lines, ending, *lines[:50]])
    record = read_record(saved(tmp_path, text, "OBCI_01.TXT"))
    assert record.rate_hz == rate_hz
    np.testing.assert_allclose(record.read(), np.tile(WITH_GAP, copies), atol=0.02)


def acq(channels):
    """A file of AcqKnowledge 3.8, by BIOPAC's application note 156, with a divider for each."""

    def block(size, *fields):
        data = bytearray(size)
        for offset, form, value in fields:
            struct.pack_into(f"<{form}", data, offset, value)
        return bytes(data)

    data = block(1944, (2, "i", 41), (6, "i", 1944), (10, "h", len(channels)), (16, "d", 2.0))
    for name, values, divider in channels:
        text = (6, "40s", name.encode()), (68, "20s", b"mV")
        data += block(254, (0, "i", 254), *text, (88, "i", len(values)), (250, "h", divider))
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 8, 1) * len(channels)
    for tick in range(len(channels[0][1])):
        data += b"".join(v[tick // d].tobytes() for _, v, d in channels if tick % d == 0)
    return data + bytes(64)


def test_biopac_channels_keep_their_own_rates(tmp_path):
    data = acq([("Abdomen", LEADS[:, 0], 1), ("Respiration", LEADS[::4, 1], 4)])
    record = read_record(saved(tmp_path, data, "a.acq"))
    assert (record.rate_hz, roles(record)) == (RATE_HZ, ["abdominal", "unused"])
    assert record.leads[0].unit == "mV"
    np.testing.assert_array_equal(record.read()[:, 0], LEADS[:, 0])
    np.testing.assert_array_equal(record.read()[::4, 1], LEADS[::4, 1])
    assert "cut short" in refusal(saved(tmp_path, data[:5000], "b.acq"))
