import json

import pytest

from tests.support.cli import run
from tests.support.pregnancy import save_pregnancy


@pytest.fixture
def record(tmp_path):
    return [save_pregnancy(tmp_path / "belly.edf", seconds=40), "--start", 10, "--duration", 20]


def test_its_json_is_that_of_analyze(record):
    replayed = run("replay", *record, "--port", "virtual", "--json")
    assert replayed.stdout == run("analyze", *record, "--json").stdout
    assert len(json.loads(replayed.stdout)["readings"]) == 80


def test_it_writes_the_files_that_analyze_does(record, tmp_path):
    run("replay", *record, "--port", "virtual", "--out", tmp_path / "board")
    run("analyze", *record, "--out", tmp_path / "host")
    board, host = (
        {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}
        for folder in ("board", "host")
    )
    assert "belly.fqrs" in board
    assert board == host


def test_a_pipe_gets_only_the_summary(record):
    assert run("replay", *record, "--port", "virtual").stdout == run("analyze", *record).stdout


def test_it_can_show_each_reading_on_the_records_clock_before_the_summary(record):
    lines = run("replay", *record, "--port", "virtual", "--readings").stdout.splitlines()
    assert [float(line.split()[0]) for line in lines[:80]] == [10 + n / 4 for n in range(1, 81)]
    assert lines[80:] == run("analyze", *record).stdout.splitlines()


@pytest.mark.parametrize("command", [["analyze"], ["report"], ["replay", "--port", "virtual"]])
def test_only_pan_tompkins_comes_with_a_caution(record, command):
    assert "false fetal rate" not in run(*command, *record).stderr
    assert "false fetal rate" in run(*command, *record, "--detector", "pan-tompkins").stderr


def test_a_missing_file_is_found_before_the_port_is_opened(tmp_path):
    result = run("replay", tmp_path / "absent.edf", "--port", tmp_path / "no-port", status=1)
    assert "absent.edf" in result.stderr


def test_a_port_that_only_echoes_is_no_board(record, monkeypatch):
    monkeypatch.setattr("fetalbeat.device.protocol.link.monotonic", iter(range(1000)).__next__)
    result = run("replay", *record, "--port", "loop://", status=1)
    assert result.stdout == ""
    assert "loop:// does not answer" in result.stderr
