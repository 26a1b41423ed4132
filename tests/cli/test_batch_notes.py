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


def test_one_records_leads_are_not_passed_off_as_anothers():
    notes = [("a", ["Leads: abd3, abd15."]), ("b", ["Leads: abd1, abd2, abd4."])]
    assert list(merged(notes)) == ["All: Leads: (differs by record)."]


def test_a_long_list_of_records_is_cut():
    notes = [(str(n), ["Odd."] * (n > 0)) for n in range(13)]
    assert list(merged(notes)) == ["1, 2, 3, 4, 5, 6, 7, 8, 9, 10 and 2 more: Odd."]
