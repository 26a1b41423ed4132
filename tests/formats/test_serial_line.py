import math

import pytest

from fetalbeat.formats.text.serial_line import parse_line

LINES = {
    "512\r\n": (("",), (512,)),
    "-1.5,2e3\t.5 7,": (("",) * 4, (-1.5, 2000, 0.5, 7)),
    "ECG:512": (("ECG",), (512,)),
    ">ECG: 512": (("ECG",), (512,)),
    "a:1 b:2": (("a", "b"), (1, 2)),
    "Lead 1 = 3, Lead 2 = -4": (("Lead 1", "Lead 2"), (3, -4)),
    "1204,ecg:7": (("", "ecg"), (1204, 7)),
    " !\r\n": ((), ()),
}


@pytest.mark.parametrize("line", LINES)
def test_a_line_gives_its_labels_and_values(line):
    assert parse_line(line) == LINES[line]


def test_a_value_that_could_not_be_printed_is_missing():
    assert all(map(math.isnan, parse_line("nan,ovf,a:inf").values))


@pytest.mark.parametrize("line", ["", "Starting...", "ECG:", "1.2.3", "12:30:01", "1,,2", "5 mV"])
def test_other_lines_are_no_samples(line):
    assert parse_line(line) is None
