"""Fails when accuracy falls below what docs/accuracy.md states."""

import pytest

from evaluation.detector import accuracy
from evaluation.tables import table_under


def figures(table):
    """Each row of a Markdown table, by its first cell, as a dict of numbers."""
    headings, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
    return {
        label: dict(zip(headings[1:], map(float, cells), strict=True)) for label, *cells in rows
    }


@pytest.mark.usefixtures("data")
def test_no_figure_is_worse_than_documented():
    page = accuracy.PAGE.read_text(encoding="utf-8")
    documented = figures(table_under("Results").search(page)[2])
    measured = figures(accuracy.sets_table())
    assert list(measured) == list(documented)
    fallen = [
        f"{label}: {figure} is {measured[label][figure]}, not {stated[figure]}"
        for label, stated in documented.items()
        for figure, better in (("F1 %", 1), ("Time with a rate %", 1), ("Wrong rates %", -1))
        if better * (measured[label][figure] - stated[figure]) < 0
    ]
    assert fallen == []
