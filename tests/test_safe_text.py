import pytest

from fetalbeat.safe_text import printable, printable_lines, spreadsheet_cell


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Bauch µV 腹部", "Bauch µV 腹部"),
        ("\x1b[2Jlead", "\\x1b[2Jlead"),
        ("a\r\nb\x07\x9b", "a\\r\\nb\\x07\\x9b"),
        ("a\u202eb\u2028", "a\\u202eb\\u2028"),
        ("bad\udcff", "bad\\udcff"),
    ],
)
def test_controls_are_spelled_out(text, shown):
    assert printable(text) == shown


def test_a_message_keeps_its_lines():
    assert printable_lines("one\x1b\ntwo") == "one\\x1b\ntwo"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "  =1"])
def test_a_formula_becomes_text(text):
    assert spreadsheet_cell(text) == "'" + text


def test_other_cells_are_left_alone():
    assert spreadsheet_cell("Abdomen-1") == "Abdomen-1"
    assert spreadsheet_cell("\t=1") == "\\t=1"
