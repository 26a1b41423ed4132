"""Prints the harder benchmark of docs/accuracy.md: `make harder`.

With --write, puts its tables in that page. Each cell is "fitted on / left out".
"""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
from scipy import signal

from evaluation.detector.accuracy import PAGE
from evaluation.records import CINC2013, FIRST_LEFT_OUT
from evaluation.scenes import grafts, synthetic
from evaluation.scenes.premature import ARR_07_PREMATURE_S
from evaluation.tables import publish, run_main, table
from fetalbeat import analyze, read_record
from fetalbeat.cli.printing import number
from fetalbeat.results.score import (
    SETTLING_S,
    Score,
    judge_rates,
    match_beats,
    mean_score,
    score_result,
)
from fetalbeat.stream import READINGS_PER_S

SUBSETS = [list(leads) for count in (1, 2, 3, 4) for leads in combinations(range(4), count)]
LEADS = {
    "One lead": [[0], [1], [2], [3]],
    "Two leads, 1-2 and 3-4": [[0, 1], [2, 3]],
    "Four leads": [[0, 1, 2, 3]],
}
STEADY_BPM = (50, 70, 90, 200, 240, 300)
NOISES = {"Muscle noise": ("ma", 0.5), "Electrode motion": ("em", 2)}
"""The kind, and its rms over the peak of the fetal beat."""
SWAP_S = 5
HEARTS_APART_BPM = 15


class Trial(NamedTuple):
    name: str
    score: Score
    rates: int
    halved_or_doubled: int
    swapped_s: float
    notes: tuple[str, ...]


def trial(run, name, scene, columns=slice(None)):
    result = run(scene.record(columns))
    readings = [reading for reading in result.readings if reading.t_s >= SETTLING_S]
    shown = np.array([reading.fetal_bpm for reading in readings if reading.fetal_bpm])
    ratios = shown * np.median(np.diff(scene.fetal_s)) / 60
    octaves = int(np.sum((abs(ratios / 2 - 1) < 0.1) | (abs(ratios * 2 - 1) < 0.1)))
    score = score_result(result, scene.fetal_s)
    return Trial(name, score, len(shown), octaves, swapped_s(result, scene), result.notes)


def swapped_s(result, scene):
    """The longer of the times for which each heart was given a rate that fits only the other."""
    rates = [60 / np.median(np.diff(beats_s)) for beats_s in (scene.fetal_s, scene.maternal_s)]
    if abs(rates[0] - rates[1]) < HEARTS_APART_BPM:
        return 0.0
    counts = []
    for heart, own_s, other_bpm in (
        ("fetal_bpm", scene.fetal_s, rates[1]),
        ("maternal_bpm", scene.maternal_s, rates[0]),
    ):
        shown = [(reading.t_s, getattr(reading, heart)) for reading in result.readings]
        alike = [(t_s, bpm) for t_s, bpm in shown if bpm and abs(bpm - other_bpm) < 7]
        counts.append(sum(judge_rates(alike, own_s, result.duration_s)))
    return max(counts) / READINGS_PER_S


def with_noise(scene, name, kind, share):
    rng = np.random.default_rng(int(name[-2:]))
    noise = signal.resample_poly(synthetic.noise(rng, kind, (synthetic.LENGTH, 4)), 2, 1)
    noise = noise[: len(scene.leads)]
    return scene._replace(leads=scene.leads + share * np.abs(grafts.fetal_beat(name)).max() * noise)


def false_rate_s(run, scene, columns=slice(None)):
    """On a background. Beats that keep time with the fetus that was taken out are no false ones."""
    result = run(scene.record(columns))
    on_old = max(
        match_beats(result.fetal_beats_s, scene.fetal_s + lag_s).precision or 0
        for lag_s in np.arange(-12, 21) / 100
    )
    return 0.0 if on_old >= 70 else synthetic.seconds_with_a_rate(result)


def outcomes_of(run, name):
    """What one record's scenes give, by kind of scene."""
    of = partial(trial, run, name)
    found = {("leads", *leads): of(grafts.recorded(name), leads) for leads in SUBSETS}
    found |= {
        label: of(with_noise(grafts.recorded(name), name, *noise))
        for label, noise in NOISES.items()
    }
    found["restless"] = of(grafts.with_a_restless_mother(name))
    if name in grafts.CLEAN:
        graft = partial(grafts.graft, name)
        found |= {label: of(graft(rhythm)) for label, rhythm in grafts.RHYTHMS.items()}
        found |= {("steady", bpm): of(graft(grafts.steady(bpm))) for bpm in STEADY_BPM}
        empty = grafts.background(name)
        for label, noise in NOISES.items():
            found["empty", label] = (name, false_rate_s(run, with_noise(empty, name, *noise)))
        for leads in chain(*LEADS.values()):
            found["empty", *leads] = (name, false_rate_s(run, empty, leads))
    return found


def measure(run):
    outcomes = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for done, found in enumerate(pool.map(partial(outcomes_of, run), CINC2013), 1):
            print(f"{done} of {len(CINC2013)} records", end="\r", file=sys.stderr)
            for kind, outcome in found.items():
                outcomes[kind].append(outcome)
    return outcomes


def cells(outcomes, *figures):
    """For each (function of some outcomes, decimals), its value on both groups of records."""
    groups = [
        [outcome for outcome in outcomes if (outcome[0] >= FIRST_LEFT_OUT) == later]
        for later in (False, True)
    ]
    return [
        " / ".join(number(figure(group), decimals) for group in groups)
        for figure, decimals in figures
    ]


def mean_of(figure):
    return lambda trials: getattr(mean_score([trial.score for trial in trials]), figure)


def octave_share(trials):
    rates = sum(trial.rates for trial in trials)
    return 100 * sum(trial.halved_or_doubled for trial in trials) / rates if rates else None


def swaps(trials):
    return len({trial.name for trial in trials if trial.swapped_s > SWAP_S})


SCORES = {
    "F1 %": (mean_of("f1"), 2),
    "Time with a rate %": (mean_of("time_with_rate"), 1),
    "Wrong rates %": (mean_of("wrong_rates"), 2),
}
SWAPS = {"Records with the hearts swapped": (swaps, 0)}
OCTAVES = {"Rates at half or double %": (octave_share, 2)}
FALSE_RATES = {
    "Tried": (len, 0),
    "With a false rate": (lambda group: sum(seconds > 0 for _, seconds in group), 0),
    "Seconds of it": (lambda group: sum(seconds for _, seconds in group), 0),
}


def by_leads(kind, choices):
    return {label: [(kind, *leads) for leads in sets] for label, sets in choices.items()}


# For each table: its first heading, the kinds of scene in each row, and its figures.
TABLES = {
    "By number of leads": (
        "Leads",
        by_leads("leads", LEADS | {"All 15 subsets": SUBSETS}),
        SCORES | SWAPS,
    ),
    "By rhythm": (
        "Rhythm",
        {label.capitalize(): [label] for label in grafts.RHYTHMS}
        | {"**All ten**": list(grafts.RHYTHMS)},
        SCORES,
    ),
    "By rate": (
        "Rate",
        {f"{bpm} bpm": [("steady", bpm)] for bpm in STEADY_BPM},
        SCORES | OCTAVES,
    ),
    "With more in the way": (
        "Added",
        {label: [label] for label in NOISES} | {"A badly cancelled mother": ["restless"]},
        SCORES | SWAPS,
    ),
    "With the fetus taken out": (
        "Leads",
        by_leads("empty", LEADS)
        | {f"Four, with {label.lower()}": [("empty", label)] for label in NOISES},
        FALSE_RATES,
    ),
}


def gathered(outcomes, kinds):
    return [outcome for kind in kinds for outcome in outcomes[kind]]


def table_of(outcomes, heading, rows, figures):
    lines = [
        [label, *cells(gathered(outcomes, kinds), *figures.values())]
        for label, kinds in rows.items()
    ]
    return table((heading, *figures), lines)


def premature_table(run):
    result = run(read_record("nifeadb/ARR_07"))
    match = match_beats(result.fetal_beats_s, ARR_07_PREMATURE_S)
    cells = [str(match.reference), str(match.matched), number(result.time_with_rate, 1)]
    return table(
        ("Record", "Marked", "Found", "Whole record with a rate %"), [["`nifeadb/ARR_07`", *cells]]
    )


def main():
    outcomes = measure(analyze)
    tables = {heading: table_of(outcomes, *parts) for heading, parts in TABLES.items()}
    publish(PAGE, tables | {"Real premature beats": premature_table(analyze)})


if __name__ == "__main__":
    run_main(main)
