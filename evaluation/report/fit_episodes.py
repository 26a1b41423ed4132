"""Fits the weights of `ctg/tuning.py`, and cross-validates the method: `make fit-episodes`.

The cross-validation is nested. For each fold, the other traces alone choose the baseline's model,
the band and the features, and then fit the weights.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from evaluation.report import fhrma
from fetalbeat.ctg.tuning import FEATURES, FITTED, LEVEL_MODEL, LevelModel, Prominence, Tuning

RIDGE = 0.3
LEAST_CHANCE = 0.4  # F1 is best at about half of itself


class Form(NamedTuple):
    model: LevelModel
    band_bpm: float
    features: int
    """The first so many."""


MODELS = [LEVEL_MODEL] + [
    replace(LEVEL_MODEL, **{name: factor * getattr(LEVEL_MODEL, name)})
    for name in (
        "near_bpm",
        "fall_cost",
        "rest_gain",
        "unsustained_plateau_cost",
        "drift_cost_per_bpm",
    )
    for factor in (0.5, 2)
]
FORMS = [Form(*each) for each in product(MODELS, (3, 4, 6), (4, 6, 7, 8))]


@cache
def candidates(name, kind, model, band_bpm):
    """The features and spans of what may be an episode, and whether the experts marked it."""
    every = Prominence(band_bpm, (0,) * len(FEATURES), -1)
    found = fhrma.excursions_of(name, model, Tuning(every, every))
    found = [each for each in found if getattr(each, f"is_{kind}")]
    spans_s = fhrma.spans_s(found)
    marked = fhrma.overlaps(spans_s, fhrma.labelled(name, kind)).any(axis=1)
    return np.reshape([each.features for each in found], (-1, len(FEATURES))), spans_s, marked


def fit(names, kind, form):
    """Logistic regression, by Newton's method."""
    features, _, marked = zip(*(candidates(name, kind, *form[:2]) for name in names), strict=True)
    y = np.concatenate(marked)
    x = np.column_stack([np.ones(len(y)), np.vstack(features)[:, : form.features]])
    ridge, weights = np.diag([0] + [RIDGE] * form.features), np.zeros(x.shape[1])
    for _ in range(10):
        p = expit(x @ weights)
        weights += np.linalg.solve((x.T * p * (1 - p)) @ x + ridge, x.T @ (y - p) - ridge @ weights)
    slopes = np.pad(weights[1:], (0, len(FEATURES) - form.features)).round(2)
    threshold = round(float(logit(LEAST_CHANCE) - weights[0]), 2)
    return Prominence(form.band_bpm, tuple(slopes.tolist()), threshold)


def held_out(folds, kind, choose):
    """Tally each fold by the form that `choose` makes of the other folds, fitted on those."""
    counts = 0
    for fold in folds:
        others = [each for each in folds if each is not fold]
        form = choose(others)
        needs = fit([name for each in others for name in each], kind, form)
        for name in fold:
            features, spans_s, _ = candidates(name, kind, *form[:2])
            found = spans_s[features @ needs.weights > needs.threshold]
            counts += fhrma.tally(found, fhrma.labelled(name, kind))
    return counts


def nested_tally(kind):
    def best(folds):
        return max(FORMS, key=lambda form: fhrma.figures(held_out(folds, kind, lambda _: form))[2])

    return held_out(fhrma.FOLDS, kind, best)


def refitted():
    sides = zip(fhrma.KINDS, (FITTED.rise, FITTED.fall), strict=True)
    forms = {kind: Form(LEVEL_MODEL, needs.band_bpm, len(FEATURES)) for kind, needs in sides}
    return Tuning(*(fit(fhrma.NAMES, kind, form) for kind, form in forms.items()))


def rows():
    """For each kind, the sensitivity, precision and F1."""
    for label, tally in (
        ("**fetalbeat, nested cross-validation**", nested_tally),
        ("fetalbeat as shipped, fitted on all", fhrma.shipped_tally),
    ):
        yield label, *(each for kind in fhrma.KINDS for each in fhrma.figures(tally(kind)))
    yield "WMFB, fitted on all (quoted)", None, None, fhrma.WMFB_F1[0], None, None, fhrma.WMFB_F1[1]


if __name__ == "__main__":
    print(refitted(), flush=True)
    for label, *values in rows():
        print(label, np.array(values, float).round(1))
