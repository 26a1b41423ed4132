import numpy as np
import pytest

from evaluation.report.waves import CYCLE_MS, graft_errors, shaped
from fetalbeat.ecg.mean_beat import MeanBeat
from fetalbeat.ecg.waves import mark_waves


def measured(beat, error, step=1):
    random = np.random.default_rng(0)
    values = np.outer(beat, [1, -0.5]) + random.normal(0, error, (len(beat), 2))
    errors = np.full_like(values, error)
    mean = MeanBeat(CYCLE_MS[::step] / 1000, values[::step], errors[::step], [100, 100])
    return list(mark_waves(mean).durations().values())


@pytest.mark.parametrize("step", [1, 4])
@pytest.mark.parametrize("seed", range(5))
def test_clear_waves_give_their_durations(seed, step):
    beat, true_ms = shaped(np.random.default_rng(seed))
    assert measured(beat, 0.002, step) == pytest.approx(true_ms, abs=8)


def test_what_is_not_there_or_drowns_in_noise_is_not_measured():
    assert measured(shaped(np.random.default_rng(0), False)[0], 0.005)[1:] == [None, None]
    beat = shaped(np.random.default_rng(0))[0]
    assert measured(beat, 0.2) == measured(beat, 0.002, step=10) == [None] * 3


@pytest.mark.usefixtures("data")
def test_a_graft_on_a_real_mother_keeps_its_durations():
    assert graft_errors("cinc2013/a03", 0) == pytest.approx([0, 0, 0], abs=10)
