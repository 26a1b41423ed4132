"""The electrode meter, on leads with known faults."""

import numpy as np
import pytest

from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.live.meter import Meter
from fetalbeat.live.update import Update
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import Settings
from tests.support.boards import FakeClock
from tests.support.cli import run, run_json

CLEAN = Simulation(fetal_uv=40).frames(0, 30 * 500) / 20
TIMES_S = np.arange(len(CLEAN)) / 500
NOISE = np.random.default_rng(0).normal(0, 1, len(CLEAN))


def hum(rms_uv, hertz=50):
    return rms_uv * 2**0.5 * np.sin(2 * np.pi * hertz * TIMES_S)


@pytest.fixture
def measure(tmp_path):
    def measure(samples, *options):
        np.save(tmp_path / "a.npy", samples)
        return run_json("electrodes", tmp_path / "a.npy", "--rate=500", *options)

    return measure


def test_sizes_are_true(measure):
    samples = CLEAN.copy()
    samples[:, 1] += hum(80, 60.3)
    samples[:, 2] += 30 * NOISE
    first, second, third, _ = measure(samples, "--units=uV")["leads"]
    for key, silent in (("maternal_uv", "fetal_uv"), ("fetal_uv", "maternal_uv")):
        alone = Simulation(**{"fetal_uv": 40, "noise_uv": 0, "breathing": 0, silent: 0})
        true_uv = np.ptp(alone.frames(0, 1000)[:, 0]) / 20
        assert first[key] == pytest.approx(true_uv, rel=0.15)
    assert first["hum_uv"] < 1
    assert (second["hum_uv"], second["noise_uv"]) == pytest.approx((80, first["noise_uv"]), abs=2)
    assert third["noise_uv"] == pytest.approx(30, rel=0.15)


@pytest.mark.parametrize(
    ("verdict", "lead"),
    [
        ("hum", CLEAN[:, 2] + hum(100)),
        ("noisy", CLEAN[:, 2] + 40 * NOISE),
        ("clipping", CLEAN[:, 2].clip(-25, 25)),
        ("dead", 4 * NOISE),
        ("dead", np.zeros(len(CLEAN))),
        ("off", np.full(len(CLEAN), 419430.35)),
        ("missing", np.full(len(CLEAN), np.nan)),
        ("weak", Simulation(fetal_uv=0).frames(0, len(CLEAN))[:, 2] / 20),
    ],
)
def test_a_faulty_lead_is_named(measure, verdict, lead):
    result = measure(np.column_stack([CLEAN[:, :2], lead, CLEAN[:, 3]]), "--units=uV")
    assert [each["verdict"] for each in result["leads"]] == ["good", "good", verdict, "good"]
    assert result["leads"][2]["name"] in result["advice"]


def test_hum_on_every_lead_is_blamed_on_the_mains(measure):
    assert "mains is too near" in measure(CLEAN + hum(100)[:, None], "--units=uV")["advice"]


def test_no_lead_is_good_without_a_fetus(measure):
    leads = measure(Simulation(fetal_bpm=None).frames(0, 15_000) / 20, "--units=uV")["leads"]
    assert {(lead["verdict"], lead["fetal_uv"]) for lead in leads} == {("weak", None)}


def test_every_lead_is_measured_and_those_with_no_unit_say_so(measure, tmp_path):
    leads = measure(np.hstack([CLEAN, CLEAN / 2]) * 1e-3)["leads"]
    assert [lead["unit"] for lead in leads] == ["a.u."] * 8
    assert leads[7]["maternal_uv"] == pytest.approx(leads[3]["maternal_uv"] / 2, rel=0.05)
    assert "No unit" in run("electrodes", tmp_path / "a.npy", "--rate=500").stdout


def test_the_dead_leads_of_a40_are_told(data):
    leads = run_json("electrodes", "cinc2013/a40")["leads"]
    assert [lead["verdict"] == "dead" for lead in leads] == [True, False, True, False]
    assert run_json("info", "cinc2013/a40")["leads"][0]["dead"]


def test_a_board_is_measured(monkeypatch):
    FakeClock(monkeypatch)
    leads = run_json("electrodes", "--port=virtual", "--abdominal=1,3", "--chest=6")["leads"]
    names = ("Abdomen_1", "Abdomen_3", "Chest_6")
    assert {lead["name"]: lead["verdict"] for lead in leads} == dict.fromkeys(names, "good")


@pytest.mark.parametrize(("verdict", "lead"), [("hum", CLEAN[:, 0] + hum(60)), ("dead", NOISE)])
def test_the_meter_follows_within_2_s_and_a_step(verdict, lead):
    samples = CLEAN.copy()
    samples[10_000:12_500, 0] = lead[10_000:12_500]
    pipeline, meter, verdicts = Pipeline(Settings(4)), Meter("abcd", 4, "µV"), {}
    for start in range(0, len(samples), 250):
        frames = np.rint(20 * samples[start : start + 250]).astype(np.int32)
        meter.add(Update(start, frames, pipeline.process(frames)))
        if start + 250 in (10_000, 11_250, 13_750):
            meter.measure()
            verdicts[start + 250] = meter.leads[0].verdict
    assert verdicts[10_000] == "good"
    assert verdicts[11_250] == verdict != verdicts[13_750]
