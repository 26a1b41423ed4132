"""The tables of docs/accuracy.md that try trust on made-up scenes."""

import numpy as np

from evaluation.scenes import synthetic
from fetalbeat.results.score import score_result

SEEDS = range(60)


def false_rate_rows():
    kinds = {"Noise or mains alone": synthetic.without_a_heart} | {
        label: lambda seed, mother=mother: synthetic.without_a_fetus(mother, seed)
        for label, mother in synthetic.MOTHERS.items()
    }
    for label, scene in kinds.items():
        seconds = [synthetic.seconds_with_a_rate(synthetic.analyzed(scene(seed))) for seed in SEEDS]
        yield label, len(seconds), np.count_nonzero(seconds), sum(seconds)


def rhythm_rows():
    for label, course in synthetic.COURSES.items():
        made = (synthetic.with_a_fetus(course, seed) for seed in SEEDS)
        scores = [score_result(synthetic.analyzed(leads), beats_s) for leads, beats_s in made]
        shown = [score.time_with_rate for score in scores]
        wrong = np.mean([score.wrong_rates or 0 for score in scores])
        yield label, np.mean(shown), wrong, sum(share < 90 for share in shown)


def stop_delays_s():
    return [synthetic.last_rate_after_a_stop_s(seed) for seed in SEEDS]
