import pytest

import fetalbeat
from fetalbeat.live.opening import open_board
from fetalbeat.live.recorder import Recorder
from fetalbeat.live.update import Update
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import Output
from tests.support.cli import error_of, run, run_json
from tests.support.pdf import page_texts


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "session.bdf"
    with open_board("virtual") as session, Recorder(path, session) as recorder:
        for start, words in ((0, "kick"), (40_000, "turned over")):
            recorder.write(Update(start, Simulation().frames(start, start + 40_000), Output()))
            recorder.mark(words)
    return path


def test_the_pdf_the_json_and_python_give_one_summary(recording, tmp_path):
    out = tmp_path / "ctg.pdf"
    summary = run_json("report", recording, "--out", out)
    assert summary == fetalbeat.analyze(fetalbeat.read_record(recording)).summary().to_json()
    assert summary["baseline_bpm"] == pytest.approx(140, abs=2)
    (text,) = page_texts(out.read_bytes())
    assert f"Baseline {summary['baseline_bpm']:.0f} bpm" in text
    for words in ("session", "kick", "turned over", "Fetal ECG", "Canceller template"):
        assert words in text


def test_an_excerpt_keeps_its_clock_and_only_its_own_marks(recording, tmp_path):
    out = tmp_path / "ctg.PDF"
    options = ("--start", 70, "--duration", 30, "--grid", "US", "--paper", "letter")
    printed = run("report", recording, "--out", out, *options).stdout
    assert "too short" in printed and "Not a medical device" in printed
    (text,) = page_texts(out.read_bytes())
    assert "3 cm/min" in text and "9 min" in text
    assert "kick" in text and "turned over" not in text


def test_a_slip_cannot_replace_the_recording(recording):
    before = recording.read_bytes()
    assert "must end in .pdf" in run("report", recording, "--out", recording, status=2).stderr
    assert recording.read_bytes() == before


def test_a_missing_folder_is_named(recording, tmp_path):
    assert "cannot write" in error_of("report", recording, "--out", tmp_path / "no" / "ctg.pdf")


def test_too_long_a_record_is_refused_at_once(recording, tmp_path):
    options = ("--out", tmp_path / "ctg.pdf")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "fetalbeat.cli.options.read_record", lambda *_, **__: Simulation().record(3e5)
        )
        assert "holds up to 72" in error_of("report", recording, *options)
    assert not list(tmp_path.iterdir())
