"""The parameters file is the one source of the tuned values, and the fit is repeatable."""

import numpy as np
import pytest
from fetalbeat._native import lib

from evaluation.fit import examples, network, parameters, scenes, verdict
from fetalbeat.model import fetal_verdict


def test_the_c_and_the_model_hold_what_the_parameters_file_says():
    assert [
        path.name for path, text in parameters.texts().items() if path.read_text() != text
    ] == []


def test_the_model_names_the_features_in_the_order_of_the_c():
    places = [getattr(lib, f"FB_FEATURE_{name.upper()}") for name in fetal_verdict.FEATURES]
    assert places == list(range(lib.FB_FEATURES))


def test_no_woman_is_both_fitted_on_and_left_out():
    for fitted, left_out in zip(verdict.FITTED, verdict.LEFT_OUT, strict=True):
        assert left_out
        assert not set(fitted) & set(left_out)


@pytest.mark.usefixtures("data")
def test_a_small_fit_repeats_and_tells_the_classes_apart(monkeypatch):
    monkeypatch.setattr(network, "STEPS", 400)
    sources = scenes.Sources(("cinc2013/a01", "cinc2013/a04"), ("mitdb/100", "mitdb/104"))
    weights = parameters.weights(parameters.read()["verdict"] | {"fitted": verdict.UNFITTED})

    def collect():
        return examples.joined(
            examples.of_drawn_scene(sources, weights, seed) for seed in range(16)
        )

    found, again = collect(), collect()
    fitted = network.fit(found, 8)
    assert fitted == network.fit(again, 8)
    odds, labels = network.log_odds(fitted, found.features)[:, 0], found.labels[:, 0]
    assert np.mean(odds[labels == 1] > 0) > 0.9 > 0.1 > np.mean(odds[labels == 0] > 0)
