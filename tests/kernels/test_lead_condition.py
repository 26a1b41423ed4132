import numpy as np
import pytest
from fetalbeat._native import ffi, lib

from fetalbeat.model.lead_condition import BRIDGED_TICKS, Condition
from fetalbeat.model.lead_mains import Mains
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL, LeadState

COUNTS_PER_TICK_COUNT = 4


def conditioned(counts):
    """Each tick and the lead's state after it, which C and the model must agree on."""
    lead, model = ffi.new("fb_condition *"), Condition()
    lib.fb_condition_init(lead)
    pairs = np.reshape(counts, (-1, 2)).astype(int).tolist()
    c = [(lib.fb_condition_tick(lead, *pair), LeadState.from_code(lead.state)) for pair in pairs]
    assert c == [(model.tick(*pair), model.state) for pair in pairs]
    states = [state for _, state in c]
    mains, model_mains, out = ffi.new("fb_mains *"), Mains(1), ffi.new("int16_t *")
    lib.fb_mains_init(mains)
    ticks = []
    for value, state in c:
        broken = state in (LeadState.OFF, LeadState.MISSING)
        lib.fb_mains_tick(mains, [value], 1, broken, out)
        assert [out[0]] == model_mains.tick([value], [broken])
        ticks.append(out[0])
    return np.array(ticks), states


def gain(hz, size=6000):
    ticks, _ = conditioned(size * np.sin(2 * np.pi * hz * np.arange(4000) / 500) + 3_000_000)
    return ticks[-500:].std() * COUNTS_PER_TICK_COUNT * 2**0.5 / size


@pytest.mark.parametrize(("hz", "expected"), [(1, 0.01), (10, 0.71), (25, 1), (40, 0.95)])
def test_the_band(hz, expected):
    assert gain(hz) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("hz", [48.8, 50, 50.3, 59, 60, 61.2])
def test_mains_is_followed_and_removed(hz):
    assert gain(hz) < 0.01


@pytest.mark.parametrize("period", [2, 5, 8, 10, 50])
def test_a_full_scale_square_wave_clips_and_does_not_wrap(period):
    ticks, _ = conditioned(
        np.where(np.arange(2000) % period < period / 2, 1, -1) * (SAMPLE_RAIL - 1)
    )
    assert np.abs(ticks).max() >= 2**15 - 1


@pytest.mark.parametrize(
    ("sample", "state"), [(SAMPLE_MISSING, LeadState.MISSING), (-SAMPLE_RAIL, LeadState.OFF)]
)
def test_a_short_break_is_bridged_and_a_long_one_restarts_the_lead(sample, state):
    ticks, states = conditioned([100] * 20 + [sample] * (2 * BRIDGED_TICKS + 2) + [900_000] * 20)
    assert states == [LeadState.OK] * (10 + BRIDGED_TICKS) + [state] + [LeadState.OK] * 10
    assert not ticks.any()
