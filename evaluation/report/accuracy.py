"""Prints the tables of docs/report-accuracy.md: `make report-accuracy`. --write puts them there."""

import sys

from evaluation.records import ADFECGDB, INDEPENDENT, NIFECGDB
from evaluation.report import (
    contractions,
    fhrma,
    fit_episodes,
    report_measures,
    rhythm_marks,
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
    return table(("Scene", "Traces", "Falls counted %", *counts), report_measures.falls_rows())


def scalp_table():
    measures = ("Baseline bpm", "Short-term variation ms", "Variability bpm")
    rows = map(report_measures.scalp_row, ADFECGDB)
    return table(("Record", *measures, "Accelerations", "Decelerations"), rows)


def false_marks_table():
    rows = [
        rhythm_marks.row("`adfecgdb`", ADFECGDB, annotated=True),
        rhythm_marks.row("`cinc2013` without the minutes from it", INDEPENDENT, annotated=True),
        rhythm_marks.row("`nifecgdb`, no fetal annotations", NIFECGDB, annotated=False),
    ]
    marks = ("False premature beats", "False pauses", "False marks an hour")
    return table(("Records", "Minutes of signal", *marks, "Time called irregular %"), rows)


def contractions_table():
    shares = ("Contractions met %", "Quiet intervals met %")
    counts = ("Found in 30 min, pregnant", "Not pregnant")
    return table(("Method and records", *shares, *counts), contractions.marks_rows())


def false_contractions_table():
    bursts = ("60 s on one lead", "10 s on all four", "60 s on all four")
    return table(("Noise", *bursts), contractions.noise_rows())


def terms_table():
    verdicts = ("Present", "Absent", "Unknown", "Too short")
    return table(("Term", *verdicts, "Unknown, under 5% lost", "Turned absent"), terms.rows())


def variability_table():
    counts = ("Detected for 2 min", "Measured", "Read as the other")
    errors = ("Worst error, bpm", "Worst error, ms")
    return table(("Heart and engine", *counts, *errors), variability.rows())


TABLES = {
    "Terms": terms_table,
    "Variability on weak leads": variability_table,
    "False marks of rhythm": false_marks_table,
    EPISODES: episodes_table,
    "Falls read as rises": falls_table,
    "The report beside a scalp electrode": scalp_table,
    "Contractions": contractions_table,
    "Noise taken for contractions": false_contractions_table,
}


def main():
    publish(PAGE, {heading: make() for heading, make in TABLES.items()})


if __name__ == "__main__":
    run_main(main)
