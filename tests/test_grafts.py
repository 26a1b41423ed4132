"""The harder benchmark's scenes and measures are what they claim to be."""

from dataclasses import replace

import numpy as np
import pytest

from evaluation.detector import harder
from evaluation.records import challenge
from evaluation.scenes import grafts
from fetalbeat import analyze, score

pytestmark = pytest.mark.usefixtures("data")
NAME = "cinc2013/a04"


def test_a_graft_moves_the_fetus_to_its_new_times():
    scene = grafts.graft(NAME, grafts.steady(170))
    assert 60 / np.median(np.diff(scene.fetal_s)) == pytest.approx(170, abs=1)
    assert score(scene.record(), scene.fetal_s).f1 > 95
    assert analyze(grafts.background(NAME).record()).fetal_beats_s == []


def test_what_is_grafted_is_a_qrs_but_in_the_hard_records():
    for name in sorted(set(grafts.CLEAN[-12:]) - set(challenge(50, 56, 68))):
        steps = (np.diff(grafts.fetal_beat(name)[::5], axis=0) ** 2).sum(axis=1)
        assert steps[np.abs(grafts.CYCLE[:-5:5]) <= 45].sum() > 0.7 * steps.sum(), name


@pytest.mark.parametrize(
    "hearts", [("fetal_bpm", "maternal_bpm"), ("maternal_bpm", "fetal_bpm")], ids="-as-".join
)
def test_a_swap_is_seen_either_way(hearts):
    scene = grafts.graft(NAME, grafts.steady(140))
    result = analyze(scene.record())
    swapped = [replace(r, **{hearts[1]: getattr(r, hearts[0])}) for r in result.readings]
    assert harder.swapped_s(result, scene) == 0
    assert harder.swapped_s(replace(result, readings=swapped), scene) > 30
