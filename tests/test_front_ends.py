"""The models of front ends behind the first table of docs/hardware.md."""

import numpy as np
import pytest

from evaluation.detector import front_ends

AD8232, GANGLION, CYTON, NUCLEO = front_ends.FRONT_ENDS


@pytest.mark.parametrize(
    ("front_end", "corner_hz"), [(AD8232, 40), (GANGLION, 52.4), (CYTON, 65.5), (NUCLEO, 131)]
)
def test_each_model_has_its_rate_band_and_noise(front_end, corner_hz):
    times_s = np.arange(10_000)[:, None] / 1000
    samples = front_end.sample(500 * np.sin(2 * np.pi * times_s * [10, corner_hz, 0]), 1000)
    assert len(samples) == 10 * front_end.rate_hz
    expected = 500 / np.sqrt(2), 250, front_end.noise_uv
    assert samples.std(axis=0) == pytest.approx(expected, rel=0.04)


@pytest.mark.usefixtures("data")
def test_one_lead_is_scored_on_each_lead_and_four_together():
    assert len(list(front_ends.scores(AD8232, "cinc2013/a04"))) == 4
    (score,) = front_ends.scores(CYTON, "cinc2013/a04")
    assert score.f1 > 90


def test_the_page_states_the_models_as_they_are():
    assert front_ends.models_table() in front_ends.PAGE.read_text(encoding="utf-8")
