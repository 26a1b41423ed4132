"""Prints the tables of docs/report-accuracy.md: `make report-accuracy`. --write puts them there."""

import sys

from evaluation.report import (
    contractions,
    falls,
    fhrma,
    fit_episodes,
    terms,
    variability,
)
from evaluation.tables import DOCS, publish, row, run_main, table, table_under

PAGE = DOCS / "report-accuracy.md"
EPISODES = "Accelerations and decelerations"


def episodes_table():
    if not fhrma.is_present():  # `fetch` cannot get it
        print("Without the folder fhrma, the next table is quoted from the page.", file=sys.stderr)
        return table_under(EPISODES).search(PAGE.read_text(encoding="utf-8"))[2]
    figures = ("sensitivity %", "precision %", "F1 %")
    headings = [
        f"{kind} {figure}" for kind in ("Accelerations,", "Decelerations,") for figure in figures
    ]
    rows = [row(label, values, decimals=1) for label, *values in fit_episodes.rows()]
    return table(("Method", *headings), rows)


def falls_table():
    counts = ("Traces with an acceleration", "Traces partly unsettled")
    return table(("Scene", "Traces", "Falls counted %", *counts), falls.rows())


def contractions_table():
    shares = ("Contractions met %", "Quiet intervals met %")
    counts = ("Found in 30 min, pregnant", "Not pregnant")
    return table(("Method", *shares, *counts), contractions.marks_rows())


def terms_table():
    verdicts = ("Present", "Absent", "Unknown")
    return table(("Term", *verdicts, "Turned absent"), terms.rows())


def variability_table():
    counts = ("Detected for 2 min", "Measured", "Read as the other")
    errors = ("Worst error, bpm", "Worst error, ms")
    return table(("Heart and engine", *counts, *errors), variability.rows())


TABLES = {
    "Terms": terms_table,
    "Variability on weak leads": variability_table,
    EPISODES: episodes_table,
    "Falls read as rises": falls_table,
    "Contractions": contractions_table,
}


def main():
    publish(PAGE, {heading: make() for heading, make in TABLES.items()})


if __name__ == "__main__":
    run_main(main)
