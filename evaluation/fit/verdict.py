"""Refits the verdict's weights, and reports on women who were left out: `make fit`.

What the verdict is shown depends on what it has accepted. So each round runs the pipeline with the
last round's weights on new scenes, and fits on the examples of all rounds.
It is seeded, and takes about five minutes on two cores.
"""

import json
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from fetalbeat._native import lib

from evaluation import records
from evaluation.fit import examples, network, parameters, scenes
from evaluation.tables import run_main, table

FITTED = scenes.Sources(tuple(records.FITTED), tuple(records.FITTED_ADULTS))
LEFT_OUT = scenes.Sources(tuple(records.LEFT_OUT), tuple(records.LEFT_OUT_ADULTS))
ROUNDS = (400, 2500, 3500)
"""How many scenes each draws."""
LEFT_OUT_SCENES = 600
SURE_NATS = 4
"""Odds at which the detector accepts a sequence within a few seconds."""
WHILE_FITTING = {"accept_nats": 1, "keep_nats": -3, "show_nats": 1}
"""So that the weights do not depend on the thresholds that are chosen afterwards."""
UNFITTED = {"hidden": [[0]], "biases": [0], "outputs": [[0]], "output_biases": [0, 0]}


def collect(pool, sources, verdict, seeds):
    weights = parameters.weights(verdict)
    parts = pool.map(partial(examples.of_drawn_scene, sources, weights), seeds, chunksize=20)
    return examples.joined(parts)


def collect_whole_adults(pool, verdict, size):
    """A rare rhythm is seldom drawn, so every minute of the adults is an example too."""
    run = partial(examples.of_whole_adult, parameters.weights(verdict), size)
    return examples.joined(pool.map(run, FITTED.adults))


def fit(pool):
    verdict, parts, first = WHILE_FITTING | {"fitted": UNFITTED}, [], 0
    for n, count in enumerate(ROUNDS):
        parts.append(collect(pool, FITTED, verdict, range(first, first + count)))
        if n > 0:
            parts.append(collect_whole_adults(pool, verdict, size=(1, 0.1)[n - 1]))
        first += count
        verdict["fitted"] = network.fit(examples.joined(parts), lib.FB_VERDICT_UNITS)
        print(f"Round {n + 1} of {len(ROUNDS)}: {sum(len(part.seeds) for part in parts)} examples")
    return verdict, examples.joined(parts)


def summary(label, verdict, found):
    odds, is_fetal = network.log_odds(verdict["fitted"], found.features)[:, 0], found.labels[:, 0]
    accepted = odds >= SURE_NATS
    tried, fooled = (len(set(found.seeds[(is_fetal == 0) & among])) for among in (True, accepted))
    return [label, f"{100 * np.mean(accepted[is_fetal == 1]):.1f}", str(tried), str(fooled)]


def save(fitted):
    lines = [f"{name} = {json.dumps(values)}" for name, values in fitted.items()]
    rows = "\n".join(lines).replace("[[", "[\n[").replace("], [", "],\n[").replace("]]", "],\n]")
    heading, text = "[verdict.fitted]\n", parameters.FILE.read_text()
    parameters.FILE.write_text(
        re.split(rf"(?m)^{re.escape(heading)}", text)[0] + f"{heading}{rows}\n"
    )
    parameters.write()


def main():
    with ProcessPoolExecutor() as pool:
        verdict, fitted_on = fit(pool)
        save(verdict["fitted"])
        left_out = collect(pool, LEFT_OUT, verdict, range(10**6, 10**6 + LEFT_OUT_SCENES))
    headings = "Women", "True sequences accepted %", "Scenes with a false one", "Accepted it"
    rows = [summary("Fitted on", verdict, fitted_on), summary("Left out", verdict, left_out)]
    print(table(headings, rows))


if __name__ == "__main__":
    run_main(main)
