import pytest

import fetalbeat
from fetalbeat.errors import for_caller
from tests.support.cli import error_of, run, run_json
from tests.support.files import LEADS, refusal, rows, saved


@pytest.fixture
def table(tmp_path):
    return saved(tmp_path, rows(LEADS))


def test_python_is_told_the_argument_and_the_command_line_the_flag(table):
    assert "with --rate." in error_of("analyze", table)
    assert "with `rate_hz`." in refusal(table)
    assert "`start_s` 9 is outside" in refusal(table, rate_hz=500, start_s=9)
    record = fetalbeat.read_record(table, rate_hz=500)
    assert record.rate_source == "rate_hz"
    assert "with `units`." in fetalbeat.analyze(record).notes[0]
    assert "with --units." in run_json("analyze", table, "--rate", 500)["notes"][0]


def test_the_workers_of_a_batch_name_flags(table, tmp_path):
    other = saved(tmp_path, rows(LEADS), "other.csv")
    assert run("analyze", table, other, status=1).output.count("--rate") == 2


def test_names_and_commands_are_left_alone():
    for text in ("a--rate.csv", "--rate.csv", "--step-fraction", "`fetalbeat live --port qemu`"):
        assert for_caller(text) == text
