"""Whether the electrode meter's verdicts predict that a fetus is found.

python -m evaluation.electrodes [--write]
"""

from collections import defaultdict

import numpy as np

from evaluation.records import CINC2013
from evaluation.tables import DOCS, publish, run_main, table
from fetalbeat import analyze, read_record
from fetalbeat.analysis.electrodes import lead_qualities
from fetalbeat.formats.wfdb.beats import read_reference

JUDGED_S = 30
FOUND_SHARE = 0.8
MATCH_S = 0.05


def is_found(record):
    """Whether most reference beats are detected after the stretch that the meter saw."""
    true_s = read_reference(record).beats_s
    found_s = np.array([np.inf, *analyze(record).fetal_beats_s])
    errors_s = np.abs(true_s[true_s > JUDGED_S, None] - found_s).min(axis=1)
    return np.mean(errors_s <= MATCH_S) >= FOUND_SHARE


def main():
    leads, records = defaultdict(list), defaultdict(list)
    for name in CINC2013:
        qualities = lead_qualities(analyze(read_record(name, duration_s=JUDGED_S)))
        for number, lead in enumerate(qualities, 1):
            leads[lead.verdict].append(is_found(read_record(name, abdominal=[number])))
        any_good = any(lead.verdict == "good" for lead in qualities)
        records[any_good].append(is_found(read_record(name)))
    groups = {f"One lead that is `{word}`": found for word, found in leads.items()}
    groups = dict(sorted(groups.items(), key=lambda group: -len(group[1])))
    groups["Four leads, with one or more `good`"] = records[True]
    groups["Four leads, with none `good`"] = records[False]
    rows = [[label, str(len(found)), str(sum(found))] for label, found in groups.items()]
    text = table(("The detector is given", "Cases", "Fetus found"), rows)
    publish(DOCS / "electrodes.md", {"What a verdict predicts": text})


if __name__ == "__main__":
    run_main(main)
