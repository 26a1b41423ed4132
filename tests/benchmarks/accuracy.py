"""Prints the tables of docs/accuracy.md: `make accuracy`. With --write, puts them in that page."""

import re
import sys
from dataclasses import astuple
from functools import cache
from pathlib import Path

import numpy as np

from fetalbeat import FetalbeatError, analyze, read_record
from fetalbeat.analysis.score import mean_score, reference_of, score_result
from fetalbeat.cli.printing import number
from tests.benchmarks import contractions, fhrma, report_measures, rhythm_marks, trust

PAGE = Path(__file__).parents[2] / "docs/accuracy.md"
EPISODES = "Accelerations and decelerations"


def challenge(*numbers):
    return [f"cinc2013/a{n:02}" for n in numbers]


FROM_ADFECGDB = challenge(3, 4, 5, 8, 12, 13, 14, 15, 17, 19, 20, 22, 23, 24, 25)
INDEPENDENT = challenge(
    *(1, 2, 7, 10, 11, 16, 26, 28, 29, 31, 32, 34, 35, 37, 40, 41, 43),
    *(44, 46, 49, 50, 53, 55, 56, 58, 59, 61, 62, 64, 65, 67, 68, 70, 73),
)
CINC2013 = sorted(FROM_ADFECGDB + INDEPENDENT)
ADFECGDB = [f"adfecgdb/r{n:02}" for n in (1, 4, 7, 8, 10)]
NIFECGDB = [f"nifecgdb/ecgca{n}" for n in (102, 300, 840, 896, 998)]
UNANNOTATED = ["daisy/foetal_ecg.dat", "ninfea/12"]

SETS = {
    "`cinc2013`": CINC2013,
    "`cinc2013` without the minutes cut from `adfecgdb`": INDEPENDENT,
    "`adfecgdb`": ADFECGDB,
    "`nifecgdb`, the mother's beats": NIFECGDB,
}
CHAINS = {
    "**Template, tracker** (the default)": {},
    "Template, Pan-Tompkins": {"detector": "pan-tompkins"},
    **{
        f"{label} from the first abdominal lead, Pan-Tompkins": {
            "detector": "pan-tompkins",
            "rule": rule,
        }
        for rule, label in (("nlms", "NLMS"), ("lms", "LMS"), ("leaky", "Leaky LMS"))
    },
}
# Quoted, not measured here; the page gives the sources. Mean F1 on cinc2013 and on adfecgdb.
PEERS = {
    "Varanini et al., published (offline, quoted)": (99.21, None),
    "Varanini et al., run in Octave (offline, quoted)": (98.87, 99.03),
    "Power-MF, published (offline, quoted)": (96.31, None),
}
FIGURES = (
    *("Sensitivity %", "Precision %", "F1 %"),
    *("Timing error ms", "Time with a rate %", "Wrong rates %"),
)


@cache
def score(name, **chain):
    record = read_record(name)
    if "rule" in chain:  # these sets have no chest lead
        first = next(lead.name for lead in record.leads if lead.role == "abdominal")
        record = read_record(name, chest=[first])
    reference = reference_of(record)
    return score_result(analyze(record, **chain), reference.beats_s, reference.heart)


def mean(names, **chain):
    return mean_score([score(name, **chain) for name in names])


def table(headings, rows):
    rule = ["---", *["---:"] * (len(headings) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, rule, *rows))


def row(label, values, decimals=2):
    return [label, *(number(value, decimals) for value in values)]


def sets_table():
    rows = [row(f"{label} ({len(names)})", astuple(mean(names))) for label, names in SETS.items()]
    return table(("Records", *FIGURES), rows)


def methods_table():
    rows = []
    for label, chain in CHAINS.items():
        cinc, labour = mean(CINC2013, **chain), mean(ADFECGDB, **chain)
        rows.append(row(label, (cinc.f1, labour.f1, cinc.time_with_rate, cinc.wrong_rates)))
    rows += [row(label, (*f1s, None, None)) for label, f1s in PEERS.items()]
    return table(("Method", "F1 % `cinc2013`", "F1 % `adfecgdb`", *FIGURES[-2:]), rows)


def worst_table():
    worst = sorted(CINC2013 + ADFECGDB, key=lambda name: score(name).f1)[:5]
    return table(("Record", *FIGURES), [row(f"`{name}`", astuple(score(name))) for name in worst])


def rates_table():
    rows = []
    for name in NIFECGDB + UNANNOTATED:
        result = analyze(read_record(name))
        values = (result.duration_s, result.fetal_bpm, result.maternal_bpm, result.time_with_rate)
        rows.append(row(f"`{name}`", values, decimals=1))
    return table(
        ("Record", "Seconds", "Fetal bpm", "Maternal bpm", "Whole record with a rate %"), rows
    )


def false_rates_table():
    rows = [row(label, values, decimals=0) for label, *values in trust.false_rate_rows()]
    return table(("Scene", "Tried", "With a false rate", "Seconds of it"), rows)


def rhythms_table():
    rows = [
        [*row(label.capitalize(), shares), str(short)]
        for label, *shares, short in trust.rhythm_rows()
    ]
    return table(("Fetal rhythm", *FIGURES[-2:], "Scenes with a rate under 90% of the time"), rows)


def stop_table():
    delays_s = trust.stop_delays_s()
    values = (np.median(delays_s), np.percentile(delays_s, 95), max(delays_s))
    return table(
        ("Seconds", "Median", "95th percentile", "Worst"),
        [row("Last beat to last rate", values, decimals=1)],
    )


def episodes_table():
    if not fhrma.is_present():  # `fetch` cannot get it
        print("Without the folder fhrma, the next table is quoted from the page.", file=sys.stderr)
        return table_under(EPISODES).search(PAGE.read_text(encoding="utf-8"))[2]
    figures = ("sensitivity %", "precision %", "F1 %")
    headings = [
        f"{kind} {figure}" for kind in ("Accelerations,", "Decelerations,") for figure in figures
    ]
    rows = [row(label, values, decimals=1) for label, *values in fhrma.rows()]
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


TABLES = {
    "Results": sets_table,
    "Beside other methods": methods_table,
    "The worst records": worst_table,
    "Records without fetal annotations": rates_table,
    "With no fetus": false_rates_table,
    "Fetal rhythms": rhythms_table,
    "When the fetal heart stops": stop_table,
    "False marks of rhythm": false_marks_table,
    EPISODES: episodes_table,
    "Falls read as rises": falls_table,
    "The report beside a scalp electrode": scalp_table,
    "Contractions": contractions_table,
    "Noise taken for contractions": false_contractions_table,
}


def table_under(heading):
    """Matches the first table after a heading of the page, as its second group."""
    return re.compile(rf"(^## {heading}\n(?:(?!\|).*\n)*)((?:\|.*\n)+)", re.MULTILINE)


def main():
    page = PAGE.read_text(encoding="utf-8")
    for heading, make in TABLES.items():
        text = make()
        print(f"## {heading}\n\n{text}")
        page = table_under(heading).sub(rf"\g<1>{text}", page)
    if "--write" in sys.argv:
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    try:
        main()
    except FetalbeatError as error:
        sys.exit(f"Error: {error}\nGet the records as docs/accuracy.md says.")
