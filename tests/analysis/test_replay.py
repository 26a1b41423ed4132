"""A board gives what the host does, bit for bit, whatever the line does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from evaluation.scenes.premature import ARR_07_PREMATURE_S
from fetalbeat.analysis.analyze import analyze, run
from fetalbeat.analysis.replay import replay
from fetalbeat.device.connect import connect
from fetalbeat.feed.frames import Feed
from fetalbeat.feed.settings import choose_settings
from fetalbeat.formats.read import read_record
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.results.score import match_beats
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL
from tests.support.boards import Faults, WiredBoard, board_on_socket, needs_pty
from tests.support.tools import needs_qemu

PORTS = ["virtual", pytest.param("qemu", marks=needs_qemu)]


def replayed(record, port, **choices):
    feed = Feed(record)
    with connect(port) as board:
        return replay(feed, board, feed.settings(**choices))


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize(
    "choices", [{}, {"detector": "pan-tompkins"}, {"rule": "nlms"}, {"rule": "leaky"}], ids=str
)
def test_a_board_equals_the_host(port, choices):
    record = Simulation(abdominal=3, chest=1).record(15)
    result = replayed(record, port, **choices)
    assert result == analyze(record, **choices)
    assert len(result.maternal_beats_s) > 15


@pytest.mark.parametrize("port", PORTS)
def test_a_board_gives_the_hosts_uterine_activity(port):
    record = Simulation(abdominal=1, contractions=((20, 40),)).record(45)
    readings = replayed(record, port).readings
    assert readings == analyze(record).readings
    assert readings[-1].uterine_activity > 30


@needs_qemu
def test_all_four_engines_agree_on_a_real_record_with_gaps(data):
    record = read_record(data / "cinc2013/a01", duration_s=20)
    results = [
        analyze(record, engine="model"),
        replayed(record, "virtual"),
        replayed(record, "qemu"),
    ]
    assert results == [analyze(record)] * 3
    assert len(results[0].fetal_beats_s) > 20


@needs_qemu
def test_the_firmware_finds_real_premature_beats(data):
    record = read_record(data / "nifeadb/ARR_07", duration_s=65)
    result = replayed(record, "qemu")
    assert result == analyze(record)
    assert match_beats(result.fetal_beats_s, ARR_07_PREMATURE_S[:5]).matched == 5


def test_r01_gives_its_known_rate(data):
    record = read_record(data / "adfecgdb/r01.edf")
    assert replayed(record, "virtual").fetal_bpm == pytest.approx(128, abs=3)


@pytest.mark.parametrize("port", PORTS)
def test_daisy_gives_both_known_rates_with_nlms(data, port):
    result = replayed(read_record(data / "daisy/foetal_ecg.dat"), port, rule="nlms")
    assert result.fetal_bpm == pytest.approx(134, abs=3)
    assert result.maternal_bpm == pytest.approx(82, abs=3)


@given(
    arrays(
        np.int32,
        st.tuples(st.integers(0, 700), st.integers(1, 8)),
        elements=st.integers(SAMPLE_MISSING, SAMPLE_RAIL),
    )
)
def test_any_frames_reach_the_boards_pipeline(frames):
    abdominal = min(frames.shape[1], 5)
    settings = choose_settings(abdominal, frames.shape[1] - abdominal)
    with connect("virtual") as board:
        engine, host = board.replay(settings), Pipeline(settings)
        assert (engine.process(frames), engine.flush()) == (host.process(frames), host.flush())


@pytest.mark.parametrize("port", PORTS)
def test_a_replay_crosses_the_wrap_of_the_index(port):
    settings, frames = choose_settings(4, 0), Simulation().frames(0, 10_000)
    first = 2**32 - 5000
    with connect(port) as board:
        across, plain = (
            board.replay(settings, first).process(frames),
            Pipeline(settings).process(frames),
        )
    assert min(across.fetal_beats) < 2**32 < max(across.fetal_beats)
    assert [beat - first for beat in across.fetal_beats] == plain.fetal_beats
    assert [one.fetal_bpm for one in across.readings] == [one.fetal_bpm for one in plain.readings]


def test_a_pyserial_url_is_a_port():
    record = Simulation().record(12)
    with board_on_socket() as url:
        assert replayed(record, url) == analyze(record)


@needs_pty
def test_ten_thousand_faults_on_a_pty_change_nothing():
    # A lost frame costs a time-out, so there are fewer of those.
    requests, replies = (Faults(seed, 0.4, weights=(8, 8, 8, 1, 4)) for seed in (1, 2))
    feed = Feed(Simulation().record(120))
    settings = feed.settings()
    with WiredBoard(to_board=requests, to_host=replies) as wired, connect(wired.plug()) as board:
        result = run(feed, board.replay(settings), settings=settings, block_frames=8)
    assert (requests.counts + replies.counts).total() >= 10_000
    assert min(faults.counts[kind] for faults in (requests, replies) for kind in Faults.KINDS) > 100
    assert result == analyze(feed.record)
    assert len(result.fetal_beats_s) > 250
