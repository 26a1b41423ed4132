"""liblsl's outlets listen on every interface whatever its settings, so a stand-in takes their
place. It has their signatures, and gets the real library's descriptions of the streams."""

import sys
from unittest.mock import create_autospec

import numpy as np
import pytest

from fetalbeat.errors import SettingsError
from fetalbeat.live import lsl
from fetalbeat.live.opening import open_board
from fetalbeat.live.update import Update
from fetalbeat.stream import SAMPLE_MISSING, LeadState, Output, RateClass, Reading, Status
from tests.support.bdf import ramp


@pytest.fixture
def pylsl(monkeypatch):
    module = lsl.require()
    outlets = [create_autospec(module.StreamOutlet, instance=True) for _ in range(3)]
    stand_in = create_autospec(module.StreamOutlet, side_effect=outlets)
    stand_in.opened = outlets
    monkeypatch.setattr(module, "StreamOutlet", stand_in)
    return module


def pushed(method):
    """The values and the time stamps of all calls."""
    return zip(*(call.args for call in method.call_args_list), strict=True)


def test_the_leads_and_the_rates_are_published_with_gaps_as_nan(pylsl):
    states = (LeadState.OK,) * 4
    shown = Reading(0.25, 140.5, 80.0, Status.OK, 90, RateClass.NORMAL, states, 35)
    blank = Reading(0.5, None, None, Status.NO_SIGNAL, 0, RateClass.NONE, states)
    lost = np.full((125, 4), SAMPLE_MISSING, np.int32)
    with open_board("virtual") as session, lsl.Publisher(session) as publisher:
        before_s = pylsl.local_clock()
        publisher.write(Update(0, ramp(0, 125, 4), Output(readings=[shown])))
        after_s = pylsl.local_clock()
        publisher.write(Update(125, lost[:0], Output()))
        publisher.write(Update(125, lost, Output(readings=[blank]), gap="unplugged"))
    about_leads, about_rates, _ = (call.args[0] for call in pylsl.StreamOutlet.call_args_list)
    leads, rates, uterus = pylsl.StreamOutlet.opened
    microvolts, lead_times_s = map(np.concatenate, pushed(leads.push_chunk))
    values, rate_times_s = map(np.array, pushed(rates.push_sample))

    assert (about_leads.name(), about_rates.name()) == ("fetalbeat-leads", "fetalbeat-rates")
    assert (about_leads.type(), about_leads.nominal_srate()) == ("ECG", 500)
    assert about_leads.get_channel_labels() == list(session.lead_names)
    assert about_leads.get_channel_units() == ["microvolts"] * 4
    assert about_rates.get_channel_labels() == ["fetal_bpm", "maternal_bpm", "quality"]
    np.testing.assert_allclose(microvolts[:125], ramp(0, 125, 4) * 0.05, rtol=1e-6)
    assert microvolts.shape == (250, 4) and np.isnan(microvolts[125:]).all()
    np.testing.assert_array_equal(values, [[140.5, 80, 90], [np.nan, np.nan, 0]])
    np.testing.assert_array_equal(next(pushed(uterus.push_sample)), [[35], [np.nan]])
    assert before_s <= lead_times_s[124] <= after_s
    np.testing.assert_allclose(np.diff(lead_times_s), 0.002, atol=1e-6)
    np.testing.assert_allclose(rate_times_s - lead_times_s[0], [0.25, 0.5], atol=1e-6)


def test_an_outlet_that_cannot_open_is_explained(pylsl):
    pylsl.StreamOutlet.side_effect = RuntimeError("could not create stream outlet.")
    with open_board("virtual") as session, pytest.raises(SettingsError, match="network port"):
        lsl.Publisher(session)


@pytest.mark.parametrize("fast", [-0.005, 0, 0.005])
def test_stamps_follow_the_computers_clock_but_not_its_bursts(fast):
    clock, random = lsl.Clock(), np.random.default_rng(1)
    true_s = 1000 + np.arange(300_000) / 500 / (1 + fast)
    stamps_s = np.concatenate(
        [
            clock.stamp(
                Update(start, ramp(0, 25), Output()), true_s[start + 24] + random.uniform(0, 0.04)
            )
            for start in range(0, len(true_s), 25)
        ]
    )
    assert np.abs(stamps_s - true_s).max() < 0.045
    np.testing.assert_allclose(np.diff(stamps_s), 0.002, rtol=0.03)


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(SettingsError, match="pip install pylsl"):
        lsl.require()
