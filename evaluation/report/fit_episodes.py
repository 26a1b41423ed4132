"""Fits the constants of `ctg/tuning.py`: `make fit-episodes`. It takes about 20 minutes.

It fits once without each fold and stores those constants for `make accuracy`. Then it fits on all
traces, and prints the constants to ship. Every fit must also read the made-up scenes rightly.
"""

import json
from dataclasses import asdict, replace

import cma
import numpy as np

from evaluation.report import fhrma
from evaluation.scenes.traces import FALL_KINDS, SCENES, random_falls
from fetalbeat.ctg.baseline import Evidence
from fetalbeat.ctg.rate_trace import TRACE_HZ
from fetalbeat.ctg.tuning import Prominence

START = {
    "ripple_bpm": 11,
    "slope_bpm": 7,
    "most_steadiness": 0.6,
    "near_gain": 2,
    "near_above_bpm": 3,
    "near_below_bpm": 4.5,
    "plateau_cost": 1.5,
    "plateau_bpm": 17,
    "unproven_plateau_cost": 3,
    "unproven_tall_cost": 1,
    "fall_cost": 0.13,
    "low_cost": 0.3,
    "rest_gain": 0.15,
    "drift_cost_per_bpm": 1.1,
    "jump_cost": 30,
    "rise": asdict(Prominence(3, 90, 0.5, 0.5, 0.5, 0.5, 12)),
    "fall": asdict(Prominence(5, 200, 0.5, 0.2, 0.4, 0.7, 8)),
}
SIZE = 29
GENERATIONS, POPULATION = 18, 12
LONGEST_WEIGHED_S = 9000  # so that one long labour does not decide


def scaled(logs):
    """Return `START` with each constant multiplied by its factor, to three digits."""
    factors = iter(np.exp(logs))

    def scale(value):
        if isinstance(value, dict):
            return {name: scale(each) for name, each in value.items()}
        return float(f"{value * next(factors):.3g}")

    return fhrma.tuning_from(scale(START))


def softly(excursion, kind):
    """An episode near the threshold counts in part, which smooths the search."""
    shaped = getattr(replace(excursion, prominence=2), f"is_{kind}")
    return shaped * (1 - 1 / (1 + excursion.prominence**6))


def hardest_falls():
    """Of the made-up falls that `make accuracy` does not use, those nearest to being misread."""
    made = (random_falls(kind, seed) for kind in FALL_KINDS for seed in range(1000, 1150))
    scenes = [(Evidence(bpm), top_bpm) for bpm, top_bpm, _ in made]
    careless = replace(scaled(np.zeros(SIZE)), unproven_plateau_cost=1, unproven_tall_cost=0.3)
    return sorted(scenes, key=lambda scene: -sunk_share(*scene, careless))[:24]


def sunk_share(evidence, top_bpm, tuning):
    baseline = evidence.baseline(tuning)
    return np.mean((baseline.bpm < top_bpm - 10) & ~baseline.unsettled)


def fit(names, hard):
    scenes = [
        (Evidence(rate(np.arange(duration_s * TRACE_HZ) / TRACE_HZ)), baseline_bpm)
        for rate, duration_s, baseline_bpm, *_ in SCENES.values()
    ]
    weights = [min(1, LONGEST_WEIGHED_S * TRACE_HZ / len(fhrma.trace_of(n)[0])) for n in names]

    def loss(logs):
        tuning = scaled(logs)
        counts = [fhrma.tallies(name, tuning, softly) for name in names]
        errors_bpm = [np.abs(scene.baseline(tuning).bpm - true).max() for scene, true in scenes]
        misread = sum(max(error - 4, 0) for error in errors_bpm)
        misread += 4 * sum(sunk_share(*scene, tuning) for scene in hard)
        return 0.1 * misread + 0.5 * logs @ logs - fhrma.f1(np.tensordot(weights, counts, 1)).mean()

    options = {"seed": 1, "popsize": POPULATION, "verbose": -9, "CMA_diagonal": True}
    search = cma.CMAEvolutionStrategy(np.zeros(SIZE), 0.2, options)
    for _ in range(GENERATIONS):
        tried = search.ask()
        search.tell(tried, [loss(logs) for logs in tried])
    print(f"Fitted on {len(names)} traces.", flush=True)
    return scaled(search.mean)


def main():
    hard = hardest_falls()
    tunings = [fit([n for n in fhrma.NAMES if n not in fold], hard) for fold in fhrma.FOLDS]
    lines = ",\n".join(json.dumps(asdict(tuning)) for tuning in tunings)
    fhrma.FOLD_TUNINGS.write_text(f"[\n{lines}\n]\n", encoding="utf-8")
    print("F1 on the traces left out:", fhrma.f1(fhrma.held_out_tallies()).round(1), flush=True)
    print(fit(fhrma.NAMES, hard))


if __name__ == "__main__":
    main()
