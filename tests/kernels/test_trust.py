"""The whole pipeline shows the fetus's rate or none, whatever the mother and the leads do."""

from dataclasses import replace

import numpy as np
import pytest

from evaluation.detector.harder import swapped_s, with_noise
from evaluation.fit import scenes
from evaluation.scenes import grafts, synthetic
from fetalbeat import analyze, read_record
from fetalbeat.records.record import in_memory
from fetalbeat.results.score import match_beats, reference_of, score_result
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import Status


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("seed", range(10))
def test_noise_and_mains_give_no_rate(seed):
    result = synthetic.analyzed(synthetic.without_a_heart(seed))
    assert (synthetic.seconds_with_a_rate(result), result.fetal_beats_s) == (0, [])


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("mother", synthetic.MOTHERS.values())
@pytest.mark.parametrize("seed", range(6))
def test_an_adult_gives_no_rate(mother, seed):
    result = synthetic.analyzed(synthetic.without_a_fetus(mother, seed))
    assert (synthetic.seconds_with_a_rate(result), result.fetal_beats_s) == (0, [])


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("mother", "seed"),
    [
        (synthetic.ventricular_flutter, 234),
        (synthetic.ventricular_tachycardia, 216),
        (synthetic.hurried_adult, 478),
    ],
    ids=["flutter waves", "ventricular beats", "the adult, beside steady noise"],
)
def test_no_part_of_an_adult_passes_for_a_fetus(mother, seed):
    assert (
        synthetic.seconds_with_a_rate(synthetic.analyzed(synthetic.without_a_fetus(mother, seed)))
        == 0
    )


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("name", "columns"), [("cinc2013/a49", [1]), ("cinc2013/a10", [2, 3])])
def test_a_mother_beside_moving_electrodes_is_no_fetus(name, columns):
    scene = with_noise(grafts.background(name), name, "em", 2)
    assert synthetic.seconds_with_a_rate(analyze(scene.record(columns))) == 0


@pytest.mark.parametrize("hz", [16.7, 33, 100])
def test_a_hum_beside_the_mother_is_no_fetus(hz):
    leads = Simulation(fetal_bpm=None).record(60).read() + 100 * synthetic.hum(hz, synthetic.LENGTH)
    assert synthetic.seconds_with_a_rate(synthetic.analyzed(leads)) == 0


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("rhythm", synthetic.COURSES)
@pytest.mark.parametrize("seed", range(3))
def test_a_rhythm_is_followed(rhythm, seed):
    leads, beats_s = synthetic.with_a_fetus(synthetic.COURSES[rhythm], seed)
    score = score_result(synthetic.analyzed(leads), beats_s)
    assert score.time_with_rate >= 90
    assert score.wrong_rates <= 1


def test_a_rate_that_really_halves_is_soon_shown():
    result = analyze(Simulation(fetal_bpm=((20, 140), (20.1, 62))).record(30))
    assert result.readings[4 * 26].fetal_bpm == pytest.approx(62, abs=4)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("seed", range(6))
def test_the_rate_goes_when_the_heart_stops(seed):
    assert 0 < synthetic.last_rate_after_a_stop_s(seed) <= 3


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("seed", [488, 572, 608, 695, 731])
def test_a_train_that_goes_on_without_the_heart_gives_no_rate(seed):
    assert 0 < synthetic.last_rate_after_a_stop_s(seed) <= 3


def test_the_mother_is_not_taken_for_the_fetus_when_it_is_the_larger():
    result = analyze(Simulation(maternal_uv=30, fetal_uv=200).record(60))
    assert not any(abs(r.fetal_bpm - 80) < 10 for r in result.readings if r.fetal_bpm)


def test_a_heart_in_step_with_the_mother_is_named_as_maternal():
    simulation = Simulation(maternal_bpm=80, fetal_bpm=80, variability=0)
    leads = simulation.record(40).read()
    mother = replace(simulation, fetal_bpm=None).record(40).read()
    leads[: 15 * synthetic.RATE] = mother[: 15 * synthetic.RATE]
    statuses = {reading.status for reading in synthetic.analyzed(leads).readings}
    assert statuses == {Status.SEARCHING, Status.SAME_AS_MOTHER}


def during(t_s, start_s, stop_s):
    return (start_s <= t_s) & (t_s < stop_s)


def mains(hz):
    return lambda x, t_s: x + 300 * np.sin(2 * np.pi * hz * t_s + [0, 1, 2, 4])


def burst(start_s):
    noise = np.random.default_rng(0).normal
    return lambda x, t_s: x + 5000 * noise(size=x.shape) * during(t_s, start_s, start_s + 1)


FIRST = np.arange(4) == 0
HARDSHIPS = {
    "five times smaller": lambda x, _: x / 5,
    "ten times larger": lambda x, _: x * 10,
    "swapped and inverted": lambda x, _: -x[:, ::-1],
    "swapped on the way": lambda x, t_s: np.where(t_s > 8, -x[:, ::-1], x),
    "an offset": lambda x, _: x + 150_000,
    "wander": lambda x, t_s: x + 2000 * np.sin(2 * t_s + np.arange(4)),
    **{f"mains at {hz} Hz": mains(hz) for hz in (49, 50.2, 59.6, 61)},
    "a dead lead": lambda x, _: x * ~FIRST,
    "a lead that dies": lambda x, t_s: np.where(FIRST & (t_s > 12), 0, x),
    "a lead at the rail": lambda x, t_s: np.where(FIRST & (t_s > 12), 500_000, x),
    **{f"a burst at {start_s} s": burst(start_s) for start_s in (0.5, 3, 6)},
    "a gap at 2 s": lambda x, t_s: np.where(during(t_s, 2, 4), np.nan, x),
    "a gap at 9 s": lambda x, t_s: np.where(during(t_s, 9, 11), np.nan, x),
}


@pytest.mark.parametrize("name", ["a04", "a26"])
@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_a_good_record_survives(data, name, hardship):
    record = read_record(data / "cinc2013" / name)
    t_s = np.arange(record.length)[:, None] / record.rate_hz
    samples = HARDSHIPS[hardship](record.read(), t_s)
    found_s = analyze(in_memory(name, samples, record.rate_hz, record.leads)).fetal_beats_s
    late = ([t for t in beats_s if t > 20] for beats_s in (found_s, reference_of(record).beats_s))
    assert match_beats(*late).f1 >= 97


@pytest.mark.parametrize("name", ["a01", "a11", "a16", "a29"])
def test_a_cut_changes_nothing_earlier(data, name):
    path = data / "cinc2013" / name
    whole = analyze(read_record(path))
    for cut_s in np.arange(5.5, 59, 2.37).round(2):
        cut = analyze(read_record(path, duration_s=cut_s))
        assert cut.readings == whole.readings[: len(cut.readings)]
        assert {t for t in cut.fetal_beats_s if t < cut_s - 3} <= set(whole.fetal_beats_s)
        assert {t for t in cut.maternal_beats_s if t < cut_s - 3} <= set(whole.maternal_beats_s)


@pytest.mark.parametrize(("number", "bpm"), [(102, 155), (300, 163), (840, 167), (896, 147)])
def test_a_fetus_is_found_beside_chest_leads(data, number, bpm):
    result = analyze(read_record(data / f"nifecgdb/ecgca{number}.edf"))
    assert result.fetal_bpm == pytest.approx(bpm, abs=5)


@pytest.mark.parametrize(("name", "lead"), [("a41", 0), ("a58", 0), ("a05", 1), ("a29", 2)])
@pytest.mark.usefixtures("data")
def test_one_lead_does_not_swap_the_hearts(name, lead):
    scene = grafts.recorded(f"cinc2013/{name}")
    result = analyze(scene.record([lead]))
    assert swapped_s(result, scene) <= 1
    fetal_bpm = 60 / np.median(np.diff(scene.fetal_s))
    assert result.maternal_bpm != pytest.approx(fetal_bpm, abs=7)


@pytest.mark.usefixtures("data")
def test_a_lead_that_shows_the_fetus_alone_does_not_make_it_the_mother():
    scene = grafts.graft("cinc2013/a53", grafts.steady(140))
    empty = scene._replace(leads=np.random.default_rng(0).normal(0, 1, scene.leads.shape))
    scalp = grafts.with_beats(empty, 10 * grafts.fetal_beat("cinc2013/a53"), grafts.steady(140))
    result = analyze(scene._replace(leads=np.c_[scalp.leads[:, 0], scene.leads]).record())
    maternal_bpm = 60 / np.median(np.diff(scene.maternal_s))
    assert (result.fetal_bpm, result.maternal_bpm) == pytest.approx((140, maternal_bpm), abs=3)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", ["a05", "a08", "a31"])
def test_maternal_muscles_do_not_pass_for_a_heart_that_has_stopped(name):
    scene = grafts.graft(f"cinc2013/{name}", lambda t_s, _: 60 / 140 if t_s < 30 else 100)
    shown = [reading.t_s for reading in analyze(scene.record()).readings if reading.fetal_bpm]
    assert 0 < shown[-1] - scene.fetal_s[-1] <= 3


@pytest.mark.usefixtures("data")
def test_noise_seldom_gives_a_maternal_rate():
    results = [synthetic.analyzed(synthetic.without_a_heart(seed)) for seed in range(30)]
    assert np.mean([bool(r.maternal_bpm) for result in results for r in result.readings]) < 0.005


@pytest.mark.parametrize(("number", "share", "bpm"), [(699, 40, 151), (998, 55, 148)])
def test_a_weak_fetus_is_found(data, number, share, bpm):
    result = analyze(read_record(data / f"nifecgdb/ecgca{number}.edf"))
    assert result.time_with_rate >= share
    assert result.fetal_bpm == pytest.approx(bpm, abs=3)


@pytest.mark.usefixtures("data")
def test_noise_that_the_leads_share_costs_nothing():
    scene = grafts.recorded("cinc2013/a04")
    shared = np.random.default_rng(0).normal(0, 100, (len(scene.leads), 1))
    result = analyze(scene._replace(leads=scene.leads + shared).record())
    assert score_result(result, scene.fetal_s).f1 >= 98


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize(("name", "columns"), [("104", [1]), ("109", [0, 1])])
def test_a_paced_or_blocked_adult_gives_no_rate(data, name, columns, hindsight):
    leads = synthetic.recording(f"mitdb/{name}")[: 600 * synthetic.RATE, columns] / 10
    result = analyze(synthetic.as_record(leads), hindsight=hindsight)
    assert synthetic.seconds_with_a_rate(result) == 0


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize("speed", [1.4, 1.5, 1.6])
def test_a_small_fast_mother_among_bumps_is_no_fetus(speed, hindsight):
    leads = scenes.played(grafts.background("cinc2013/a29").leads, grafts.RATE, speed)
    result = analyze(synthetic.as_record(np.tile(leads, (3, 1))), hindsight=hindsight)
    maternal_bpm = 60 * speed / np.median(np.diff(grafts.recorded("cinc2013/a29").maternal_s))
    assert not any(abs(r.fetal_bpm - maternal_bpm) < 20 for r in result.readings if r.fetal_bpm)


@pytest.mark.parametrize("detector", ["tracker", "pan-tompkins"])
@pytest.mark.parametrize("gap_s", [0.9, 1.7, 4, 9])
def test_no_maternal_rate_is_made_of_an_interval_over_a_gap(gap_s, detector):
    leads = Simulation(abdominal=1, maternal_bpm=75).record(40).read().astype(float)
    leads[20 * synthetic.RATE : round((20 + gap_s) * synthetic.RATE)] = np.nan
    readings = analyze(synthetic.as_record(leads), detector=detector).readings
    assert min(r.maternal_bpm for r in readings if r.maternal_bpm) > 65
    assert readings[-1].maternal_bpm == pytest.approx(75, abs=5)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("lost_s", "every_s"), [(0.06, 0.5), (0.1, 0.86), (0.3, 0.86), (0.3, 4)])
def test_signal_lost_in_patches_gives_the_true_rate_or_none(lost_s, every_s):
    scene = grafts.recorded("cinc2013/a26")
    t_s = np.arange(len(scene.leads))[:, None] / grafts.RATE
    leads = np.where((t_s > 8) & (t_s % every_s < lost_s), np.nan, scene.leads)
    score = score_result(analyze(scene._replace(leads=leads).record()), scene.fetal_s)
    assert not score.wrong_rates
    assert every_s < 1 or score.time_with_rate > 90
