"""Format 1 is a promise. `format_1.bdf` is 2.6 s from the simulator, and is never written again."""

from datetime import datetime
from pathlib import Path

import pytest

from fetalbeat.formats.edf import recording
from fetalbeat.formats.edf.bdf_writer import BdfWriter, Signal
from tests.support.bdf import read_strictly

FORMAT_1 = Path(__file__).with_name("format_1.bdf")
ANNOTATIONS = [
    (1.2, 0.2, "gap: lost on the link"),
    (0.176, 0, "fetal beat"),
    (0.6, 0, "fetal beat"),
    (1.02, 0, "fetal beat"),
    (0.432, 0, "maternal beat"),
    (1.194, 0, "maternal beat"),
    (2.2, 0, "event: kick"),
    (2.6, 0, "recording ends"),
]


def test_the_writer_still_writes_format_1(tmp_path):
    counts, annotations = read_strictly(FORMAT_1)
    assert annotations == ANNOTATIONS

    front_end = "ADS1298, gain 12, 23.8419 nV a step"
    signals = [Signal("Abdomen_1", front_end), Signal("Chest_1", front_end)]
    writer = BdfWriter(tmp_path / "again.bdf", signals, datetime(2026, 1, 1, 12))
    writer.append(counts[:600])
    writer.annotate(600, annotations[0][2], 100)
    writer.append(counts[600:1100])
    for onset_s, _, text in annotations[1:-1]:
        writer.annotate(round(onset_s * 500), text)
    writer.append(counts[1100:1300])
    writer.close()

    old, new = FORMAT_1.read_bytes(), writer.path.read_bytes()
    assert recording.format_version(new[88:168].decode()) == 1
    assert (new[:88], new[168:]) == (old[:88], old[168:])


@pytest.mark.parametrize(
    ("field", "version"),
    [
        ("Startdate 01-JAN-2026 X X fetalbeat-0.1.0 fetalbeat-format=1   ", 1),
        ("Startdate 01-JAN-2036 X X fetalbeat-9.0 fetalbeat-format=12", 12),
        ("Startdate 01-JAN-2026 X X fetalbeat-0.1.0", None),
        ("", None),
    ],
)
def test_the_header_names_the_format(field, version):
    assert recording.format_version(field) == version


@pytest.mark.parametrize("words", ["", "kick", "turned: left"])
def test_an_event_keeps_its_words(words):
    text = recording.label(recording.EVENT, words)
    assert recording.detail(recording.EVENT, text) == words
    assert recording.detail(recording.GAP, text) is None


def test_a_beat_after_lost_signal_keeps_its_text():
    assert recording.AFTER_HIDDEN == "after hidden"
