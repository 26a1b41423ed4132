import errno
import io
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pyedflib
import pytest

from fetalbeat.errors import RecordError
from fetalbeat.formats.edf import recording
from fetalbeat.formats.edf.bdf_writer import BdfWriter, Signal
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL
from tests.support.bdf import ramp, read_strictly

SIGNALS = [Signal("Abdomen_1", "ADS1298"), Signal("Chest_1", "ADS1298")]
STARTED = datetime(2026, 3, 7, 14, 5, 9)
HEADER_BYTES = 1024
RECORD_BYTES = 4800


@pytest.fixture
def path(tmp_path):
    return tmp_path / "session.bdf"


def use_disk(monkeypatch, *, room=None, after_write=lambda: None):
    """Make new files fill up at `room` bytes, and take their data in small pieces."""

    class File(io.FileIO):
        def write(self, data):
            fits = 2000 if room is None else min(2000, room - self.tell())
            if fits <= 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            written = super().write(data[:fits])
            after_write()
            return written

    real_open = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda self, mode="r", **options: (
            File(self, mode) if mode == "xb" else real_open(self, mode, **options)
        ),
    )


@pytest.mark.parametrize("length", [0, 1, 499, 500, 501, 1500])
@pytest.mark.parametrize("block", [7, 2000])
def test_counts_come_back_exactly_with_the_true_length(path, length, block):
    frames = ramp(0, length)
    writer = BdfWriter(path, SIGNALS, STARTED)
    for start in range(0, length, block):
        writer.append(frames[start : start + block])
    writer.close()

    counts, annotations = read_strictly(path)
    assert len(counts) == 500 * max(1, -(-length // 500))
    np.testing.assert_array_equal(counts[:length], frames)
    assert np.all(counts[length:] == SAMPLE_MISSING)
    assert annotations == [(length / 500, 0, "recording ends")]


def test_other_readers_get_the_labels_the_start_and_microvolts(path):
    writer = BdfWriter(path, SIGNALS, STARTED)
    writer.append(np.array([[200, -200], [SAMPLE_RAIL, -SAMPLE_RAIL]], np.int32))
    writer.close()

    with pyedflib.EdfReader(str(path)) as file:
        assert file.filetype == pyedflib.FILETYPE_BDFPLUS
        assert file.getSignalLabels() == ["Abdomen_1", "Chest_1"]
        assert file.getStartdatetime() == STARTED
        assert (file.getSampleFrequency(0), file.getPhysicalDimension(0)) == (500, "uV")
        assert file.readSignal(0)[:2] == pytest.approx([10, 419430.35], rel=1e-6, abs=0.03)
    assert edfio.read_bdf(path).signals[1].data[0] == pytest.approx(-10, abs=0.03)
    assert recording.format_version(path.read_bytes()[88:168].decode()) == 1


def test_a_burst_of_beats_is_on_the_disk_with_the_next_record(path):
    writer = BdfWriter(path, SIGNALS, STARTED)
    a_day = 86_400 * 500
    for beat in range(60):
        writer.annotate(a_day + beat, recording.FETAL_BEAT)
    for beat in range(10):
        writer.annotate(a_day + beat, recording.MATERNAL_BEAT)
    writer.append(ramp(0, 501))
    assert len(read_strictly(path)[1]) == 70
    writer.close()


def test_more_annotations_than_fit_are_all_kept(path):
    writer = BdfWriter(path, SIGNALS, STARTED)
    for frame in range(400):
        writer.annotate(frame, "fetal beat")
    writer.append(ramp(0, 600))
    writer.close()
    assert [onset for onset, _, _ in read_strictly(path)[1]] == [
        frame / 500 for frame in [*range(400), 600]
    ]


def test_text_cannot_break_the_file(path):
    writer = BdfWriter(path, [Signal("Bauch\nä" + "x" * 40, "µ" * 100)], STARTED)
    writer.annotate(0, "a\x14\0+9\x14b 胎動")
    writer.annotate(1, "動" * 1000)
    writer.close()
    texts = [text for _, _, text in read_strictly(path)[1]]
    assert texts[:2] == [r"a\x14\x00+9\x14b 胎動", "動" * 66]


def test_the_file_is_valid_wherever_the_writing_stops(path, monkeypatch):
    moments = []
    use_disk(monkeypatch, after_write=lambda: moments.append((sent, path.read_bytes())))
    sent = 0
    writer = BdfWriter(path, SIGNALS, STARTED)
    del moments[:-1]
    for sent in range(50, 2500, 50):
        writer.annotate(sent, recording.FETAL_BEAT)
        writer.append(ramp(sent - 50, sent))
        if sent == 1200:
            writer.flush()
            for beat in range(60):
                writer.annotate(beat, recording.FETAL_BEAT)
    writer.close()

    assert len(moments) > 20
    for length, content in moments:
        path.write_bytes(content)
        lead = read_strictly(path)[0][:, 0]
        kept = lead[lead != SAMPLE_MISSING]
        assert length - len(kept) <= 550
        np.testing.assert_array_equal(kept, ramp(0, len(kept))[:, 0])


def test_a_killed_process_loses_at_most_a_second(path):
    program = f"""
import sys, datetime, pathlib, numpy
from fetalbeat.formats.edf.bdf_writer import BdfWriter, Signal
writer = BdfWriter(pathlib.Path({str(path)!r}), [Signal("Abdomen_1", "")], datetime.datetime.now())
for start in range(0, 5400, 25):
    writer.append(numpy.arange(start, start + 25, dtype="int32")[:, None])
print("written", flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        assert process.stdout.readline().strip() == b"written"
        process.kill()
        process.wait()
    np.testing.assert_array_equal(read_strictly(path)[0][:, 0], np.arange(5000))


@pytest.mark.parametrize("spare_bytes", [0, 1, RECORD_BYTES - 1])
def test_a_full_disk_is_reported_and_leaves_whole_records(path, monkeypatch, spare_bytes):
    use_disk(monkeypatch, room=HEADER_BYTES + 3 * RECORD_BYTES + spare_bytes)
    writer = BdfWriter(path, SIGNALS, STARTED)
    with pytest.raises(RecordError, match=r"no space left on device. It keeps the first 3 s"):
        writer.append(ramp(0, 2100))
    writer.close()

    assert path.stat().st_size == HEADER_BYTES + 3 * RECORD_BYTES
    np.testing.assert_array_equal(read_strictly(path)[0], ramp(0, 1500))


def test_a_disk_that_is_full_at_the_start_leaves_no_file(path, monkeypatch):
    use_disk(monkeypatch, room=2000)
    with pytest.raises(RecordError, match="no space left"):
        BdfWriter(path, SIGNALS, STARTED)
    assert not path.exists()


def test_a_file_is_replaced_only_when_asked(path):
    path.write_bytes(b"precious")
    with pytest.raises(RecordError, match="--overwrite"):
        BdfWriter(path, SIGNALS, STARTED)
    assert path.read_bytes() == b"precious"

    BdfWriter(path, SIGNALS, STARTED, overwrite=True).close()
    assert read_strictly(path)[1] == [(0, 0, "recording ends")]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(RecordError, match=r"nowhere.*folder that exists"):
        BdfWriter(tmp_path / "nowhere" / "a.bdf", SIGNALS, STARTED)
