import os
import subprocess
import sys

import numpy as np
import pytest

from fetalbeat.errors import SettingsError
from fetalbeat.live import lsl
from fetalbeat.live.session import open_board
from fetalbeat.live.update import Update
from fetalbeat.stream import SAMPLE_MISSING, LeadState, Output, RateClass, Reading, Status
from tests.support.bdf import ramp
from tests.support.lsl import loopback_configuration


@pytest.fixture(scope="module")
def pylsl(tmp_path_factory):
    """liblsl reads its configuration once, and takes the whole network if it cannot parse it."""
    assert "pylsl" not in sys.modules
    path = tmp_path_factory.mktemp("lsl") / "loopback.cfg"
    path.write_text(loopback_configuration())
    os.environ["LSLAPICFG"] = str(path)
    reading = [sys.executable, "-c", "import pylsl; pylsl.protocol_version()"]
    log = subprocess.run(reading, capture_output=True, text=True, check=True).stderr
    assert path.name in log and "Error" not in log
    return lsl.require()


def listen(pylsl, name):
    (found,) = pylsl.resolve_byprop("name", name, timeout=20)
    inlet = pylsl.StreamInlet(found, recover=False)
    inlet.open_stream(timeout=20)
    return inlet


def pull(inlet, count):
    samples, stamps_s = inlet.pull_chunk(timeout=20, max_samples=count)
    return np.array(samples), np.array(stamps_s)


def test_a_listener_gets_the_leads_and_the_rates_with_gaps_as_nan(pylsl):
    states = (LeadState.OK,) * 4
    shown = Reading(0.25, 140.5, 80.0, Status.OK, 90, RateClass.NORMAL, states)
    blank = Reading(0.5, None, None, Status.NO_SIGNAL, 0, RateClass.NONE, states)
    lost = np.full((125, 4), SAMPLE_MISSING, np.int32)
    with open_board("virtual") as session, lsl.Publisher(session) as publisher:
        leads, rates = listen(pylsl, "fetalbeat-leads"), listen(pylsl, "fetalbeat-rates")
        about_leads, about_rates = leads.info(20), rates.info(20)
        before_s = pylsl.local_clock()
        publisher.write(Update(0, ramp(0, 125, 4), Output(readings=[shown])))
        after_s = pylsl.local_clock()
        publisher.write(Update(125, lost[:0], Output()))
        publisher.write(Update(125, lost, Output(readings=[blank]), gap="unplugged"))
        microvolts, lead_times_s = pull(leads, 250)
        values, rate_times_s = pull(rates, 2)
        del leads, rates

    assert about_leads.session_id() == "fetalbeat-tests"
    assert (about_leads.type(), about_leads.nominal_srate()) == ("ECG", 500)
    assert about_leads.get_channel_labels() == list(session.lead_names)
    assert about_leads.get_channel_units() == ["microvolts"] * 4
    assert about_rates.get_channel_labels() == ["fetal_bpm", "maternal_bpm", "quality"]
    np.testing.assert_allclose(microvolts[:125], ramp(0, 125, 4) * 0.05, rtol=1e-6)
    assert microvolts.shape == (250, 4) and np.isnan(microvolts[125:]).all()
    np.testing.assert_array_equal(values, [[140.5, 80, 90], [np.nan, np.nan, 0]])
    assert before_s <= lead_times_s[124] <= after_s
    np.testing.assert_allclose(np.diff(lead_times_s), 0.002, atol=1e-6)
    np.testing.assert_allclose(rate_times_s - lead_times_s[0], [0.25, 0.5], atol=1e-6)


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
