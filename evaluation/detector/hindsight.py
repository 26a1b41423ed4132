"""Prints the tables of docs/hindsight.md: `make hindsight`. With --write, puts them there."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context

import numpy as np

from evaluation.detector import accuracy, harder
from evaluation.performance import long_records
from evaluation.records import ADFECGDB, CINC2013
from evaluation.scenes import grafts, synthetic
from evaluation.tables import publish, row, run_main, table
from fetalbeat import analyze, read_record, score
from fetalbeat.analysis.analyze import TWINS_NOTE
from fetalbeat.cli.printing import number
from fetalbeat.results.score import match_beats, mean_score

PAGE = accuracy.PAGE.with_name("hindsight.md")
SEEDS = range(100, 160)
"""Not those that the settings were chosen on."""
in_hindsight = partial(analyze, hindsight=True)


def results_table():
    sets = {"`cinc2013`": CINC2013, "`adfecgdb`": ADFECGDB}
    rows = []
    for label, names in sets.items():
        for engine, hindsight in (("live", False), ("**hindsight**", True)):
            mean = mean_score([score(name, hindsight=hindsight) for name in names])
            rows.append(row(f"{label} ({len(names)}), {engine}", vars(mean).values()))
    return table(("Records", *accuracy.FIGURES), rows)


def comparison_table(live, ours):
    f1, *others = (*harder.SCORES.values(), *harder.SWAPS.values())
    scenes = harder.by_leads("leads", harder.LEADS) | {"Ten fetal rhythms": list(grafts.RHYTHMS)}
    rows = []
    for label, kinds in (scenes | {label: [label] for label in harder.NOISES}).items():
        before, after = (harder.gathered(outcomes, kinds) for outcomes in (live, ours))
        errors = [100 - f1[0](trials) for trials in (before, after)]
        gone = number(100 * (1 - errors[1] / errors[0]) if errors[0] else None, 0)
        f1s = *harder.cells(before, f1), *harder.cells(after, f1)
        rows.append([label, *f1s, gone, *harder.cells(after, *others)])
    headings = "Scenes", "F1 % live", "F1 % hindsight", "Errors gone %"
    return table((*headings, *list(harder.SCORES)[1:], *harder.SWAPS), rows)


def _false_rate_s(mother, seed):
    leads = synthetic.without_a_fetus(mother, seed) if mother else synthetic.without_a_heart(seed)
    return synthetic.seconds_with_a_rate(in_hindsight(synthetic.as_record(leads)))


def false_rates_table(pool, ours):
    def false_s(*mothers):
        return [s for mother in mothers for s in pool.map(partial(_false_rate_s, mother), SEEDS)]

    empty = chain(*harder.TABLES["With the fetus taken out"][1].values())
    seconds = {
        "Noise or mains alone": false_s(None),
        "Adults, with and without arrhythmia": false_s(*synthetic.MOTHERS.values()),
        "Pregnancies with the fetus taken out": [s for _, s in harder.gathered(ours, empty)],
    }
    rows = [
        row(label, (len(each), np.count_nonzero(each), sum(each)), 0)
        for label, each in seconds.items()
    ]
    return table(("Scene", "Tried", "With a false rate", "Seconds of it"), rows)


def _last_rate_s(seed):
    leads, beats_s = synthetic.with_a_heart_that_stops(seed)
    readings = in_hindsight(synthetic.as_record(leads)).readings
    return max((each.t_s for each in readings if each.fetal_bpm), default=np.nan) - beats_s[-1]


def stop_table(pool):
    delays_s = np.array(list(pool.map(_last_rate_s, SEEDS)))
    counts = str(len(delays_s)), str(np.isnan(delays_s).sum())
    return table(
        ("Scenes", "Fetus never found", "Last beat to last rate, median s", "Worst s"),
        [[*counts, number(np.nanmedian(delays_s)), number(np.nanmax(delays_s))]],
    )


def _with_twins(n):
    both = grafts.twins(grafts.CLEAN[n], grafts.CLEAN[n - 7])
    result = in_hindsight(both[0].record())
    f1 = max(match_beats(result.fetal_beats_s, scene.fetal_s).f1 for scene in both)
    return TWINS_NOTE in result.notes, f1


def twins_table(pool, ours):
    noted, f1s = zip(*pool.map(_with_twins, range(len(grafts.CLEAN))), strict=True)
    subsets = harder.TABLES["By number of leads"][1]["All 15 subsets"]
    single = [TWINS_NOTE in trial.notes for trial in harder.gathered(ours, subsets)]
    rows = [
        ["Two grafts", str(len(noted)), str(sum(noted)), number(np.mean(f1s))],
        ["`cinc2013`, on every subset of leads", str(len(single)), str(sum(single)), "-"],
    ]
    return table(("Scenes", "Tried", "Noted as twins", "F1 % against the nearer twin"), rows)


def _cost(kind):
    """Run in a fresh process, whose peak memory is then this work's."""
    records = {
        "`cinc2013`": lambda: [read_record(name) for name in CINC2013],
        "The same with the fetus taken out": lambda: [
            grafts.background(name).record() for name in grafts.CLEAN
        ],
        "A simulated day": lambda: [long_records.looped(24)],
    }[kind]()
    in_hindsight(read_record(CINC2013[0]))
    start_s = time.process_time()
    duration_s = sum(in_hindsight(record).duration_s for record in records)
    speed = duration_s / (time.process_time() - start_s)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * long_records.MAXRSS_BYTES / 1e6
    return row(kind, (round(speed, -1), peak_mb if len(records) == 1 else None), 0)


def cost_table():
    kinds = "`cinc2013`", "The same with the fetus taken out", "A simulated day"
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return table(("Four leads at 1 kHz", "Times real time", "Peak MB"), pool.map(_cost, kinds))


def main():
    tables = {"Time and memory": cost_table(), "Results": results_table()}
    live, ours = harder.measure(analyze), harder.measure(in_hindsight)
    with ProcessPoolExecutor() as pool:
        tables |= {
            "Beside the live engine": comparison_table(live, ours),
            "Real premature beats": harder.premature_table(in_hindsight),
            "With no fetus": false_rates_table(pool, ours),
            "When the fetal heart stops": stop_table(pool),
            "Twins": twins_table(pool, ours),
        }
    publish(PAGE, tables)


if __name__ == "__main__":
    run_main(main)
