from dataclasses import replace

import numpy as np
import pytest

from evaluation.scenes.uterus import leads_uv
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.kernels.uterus_activity import Uterus
from fetalbeat.model import uterus_activity as model
from fetalbeat.simulation.pregnancy import LABOUR, Simulation
from fetalbeat.stream import READING_FRAMES, UTERINE_HIGH_PASSED, UTERINE_UNKNOWN, Settings
from tests.support.equality import assert_same_bits
from tests.support.tools import needs_qemu
from tests.support.uterus import as_frames, cortex_cost, hard_frames


def activity(frames):
    return Uterus(frames.shape[1]).process(frames)


def agreed_activity(frames):
    codes, twin = activity(frames), model.Uterus(frames.shape[1])
    assert_same_bits({"activity": codes}, {"activity": twin.process(frames.tolist())})
    return codes


@pytest.mark.parametrize("leads", [1, 2, 5])
def test_c_and_model_agree_on_hard_signals(leads):
    codes = agreed_activity(hard_frames(leads))
    assert UTERINE_UNKNOWN in codes[100:] and len(set(codes)) > 30 and codes[-1] <= 100


def test_c_and_model_agree_once_the_resting_level_forgets():
    samples_uv = leads_uv(LABOUR.contractions, 720, 1) * np.linspace(1, 3, 14_400)[:, None]
    assert agreed_activity(as_frames(samples_uv))[-1] <= 100


def test_c_and_model_agree_on_high_passed_leads():
    frames = as_frames(np.diff(leads_uv(seconds=41, leads=2), 4, axis=0)[:800])
    assert agreed_activity(frames)[-1] == UTERINE_HIGH_PASSED


def test_the_pipeline_gives_the_kernels_values_and_ignores_chest_leads():
    frames = replace(LABOUR, abdominal=2, chest=1).frames(25_000, 50_000)
    shown = [each.uterine_activity for each in Pipeline(Settings(2, 1)).process(frames).readings]
    assert shown == [code if code <= 100 else None for code in activity(frames[:, :2])]
    assert shown[70] is None and shown[71] == 10 < shown[-1]


def test_offset_drift_and_mains_change_next_to_nothing():
    frames = as_frames(leads_uv([(50, 110)], 150))
    t_s = np.arange(len(frames))[:, None] / 500
    extra_uv = 200_000 - 30 * t_s + 3000 * np.sin(2 * np.pi * np.array([50, 60, 50.1, 49.9]) * t_s)
    change = activity(frames + np.rint(20 * extra_uv)).astype(int) - activity(frames)
    # Drift rings the filters as they start, which lifts the first resting level a little.
    assert np.abs(change).max() <= 5 and np.abs(change[4 * 80 :]).max() <= 2


def test_a_mother_and_fetus_alone_read_as_rest():
    codes = activity(Simulation().frames(0, 240 * READING_FRAMES))
    assert set(codes[80:]) <= {9, 10, 11, 12}


@pytest.mark.parametrize("count", [0, 12_345, 2**23 - 1, -(2**23)])
def test_a_flat_lead_is_unknown(count):
    assert set(activity(np.full((20_000, 2), count))) == {UTERINE_UNKNOWN}


@needs_qemu
def test_five_leads_fit_the_budget_on_a_cortex_m4(tmp_path):
    counts, size = cortex_cost(tmp_path, 720)
    assert len(counts) == 720 and max(counts) <= 100_000 and size <= 2048
