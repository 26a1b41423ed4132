"""Prints the tables of docs/accuracy.md: `make accuracy`. With --write, puts them in that page."""

from dataclasses import astuple
from functools import cache

import numpy as np

from evaluation.detector import trust
from evaluation.records import ADFECGDB, CINC2013, LEFT_OUT, NIFECGDB, UNANNOTATED
from evaluation.tables import DOCS, publish, row, run_main, table
from fetalbeat import analyze, read_record
from fetalbeat.results.score import mean_score, reference_of, score_result

PAGE = DOCS / "accuracy.md"


SETS = {
    "`cinc2013`": CINC2013,
    "`cinc2013`, women left out of the fit": LEFT_OUT,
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


def rates_table():
    rows = []
    for name in UNANNOTATED:
        result = analyze(read_record(name))
        values = (result.duration_s, result.fetal_bpm, result.maternal_bpm, result.time_with_rate)
        rows.append(row(f"`{name}`", values, decimals=1))
    return table(
        ("Record", "Seconds", "Fetal bpm", "Maternal bpm", "Whole record with a rate %"), rows
    )


def false_rates_table():
    rows = [row(label, values, decimals=0) for label, *values in trust.false_rate_rows()]
    return table(("Scene", "Tried", "With a false rate", "Seconds of it"), rows)


def adults_table():
    rows = [row(label, values, decimals=1) for label, *values in trust.adult_rows(analyze)]
    return table(("Adults", "Hours", "Seconds with a fetal rate"), rows)


def stop_table():
    delays_s = trust.stop_delays_s()
    values = (np.median(delays_s), np.percentile(delays_s, 95), max(delays_s))
    return table(
        ("Seconds", "Median", "95th percentile", "Worst"),
        [row("Last beat to last rate", values, decimals=1)],
    )


TABLES = {
    "Results": sets_table,
    "Beside other methods": methods_table,
    "Records without fetal annotations": rates_table,
    "With no fetus": false_rates_table,
    "Whole adults": adults_table,
    "When the fetal heart stops": stop_table,
}


def main():
    publish(PAGE, {heading: make() for heading, make in TABLES.items()})


if __name__ == "__main__":
    run_main(main)
