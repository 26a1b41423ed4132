import pytest

from fetalbeat.cli.batch_notes import merged


def test_notes_that_differ_only_in_a_figure_are_said_once():
    notes = [
        ("a", ["At 500 Hz.", "11 samples are invalid, and 0.6 µV."]),
        ("b", ["At 500 Hz."]),
        ("c", ["At 500 Hz.", "6 samples are invalid, and 0.54 µV.", "Something else."]),
    ]
    assert list(merged(notes)) == [
        "All: At 500 Hz.",
        "a, c: 6 to 11 samples are invalid, and 0.54 to 0.6 µV.",
        "c: Something else.",
    ]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Leads: abd3, abd15.", "Leads: abd1, abd2, abd4."),
        ("Leads: signal 1, signal 2.", "Leads: signal 3, signal 4."),
        ("Abdomen-1 is flat for 3 s.", "Abdomen-4 is flat for 3 s."),
        ("EXG Channel 0 seems to be a scalp lead.", "EXG Channel 2 seems to be a scalp lead."),
    ],
)
def test_lead_names_are_given_whole(one, other):
    notes = [("a", [one]), ("b", [other]), ("c", [one])]
    assert list(merged(notes)) == [f"a, c: {one}", f"b: {other}"]


def test_a_long_list_of_records_is_cut():
    notes = [(str(n), ["Odd."] * (n > 0)) for n in range(13)]
    assert list(merged(notes)) == ["1, 2, 3, 4, 5, 6, 7, 8, 9, 10 and 2 more: Odd."]
