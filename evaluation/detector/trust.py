"""The tables of docs/accuracy.md that look for false rates."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from evaluation.records import FITTED_ADULTS, LEFT_OUT_ADULTS
from evaluation.scenes import synthetic

SEEDS = range(60)


def false_rate_rows():
    kinds = {"Noise or mains alone": synthetic.without_a_heart} | {
        label: lambda seed, mother=mother: synthetic.without_a_fetus(mother, seed)
        for label, mother in synthetic.MOTHERS.items()
    }
    for label, scene in kinds.items():
        seconds = [synthetic.seconds_with_a_rate(synthetic.analyzed(scene(seed))) for seed in SEEDS]
        yield label, len(seconds), np.count_nonzero(seconds), sum(seconds)


def _adult_false_s(run, name):
    """On both leads and on each, as recorded and at a tenth of that size."""
    whole = synthetic.recording(name)
    scenes = [size * whole[:, columns] for size in (1, 0.1) for columns in ([0, 1], [0], [1])]
    seconds = [synthetic.seconds_with_a_rate(run(synthetic.as_record(leads))) for leads in scenes]
    return len(scenes) * len(whole) / synthetic.RATE / 3600, sum(seconds)


def adult_rows(run):
    with ProcessPoolExecutor() as pool:
        for label, names in (("Fitted on", FITTED_ADULTS), ("Left out", LEFT_OUT_ADULTS)):
            totals = np.sum(list(pool.map(partial(_adult_false_s, run), names)), axis=0)
            yield f"{label} ({len(names)})", *totals


def stop_delays_s():
    return [synthetic.last_rate_after_a_stop_s(seed) for seed in SEEDS]
