"""The hindsight engine, through `analyze` and the commands."""

import numpy as np
import pytest

import fetalbeat
from evaluation.detector import harder
from evaluation.scenes import grafts, synthetic
from fetalbeat.analysis import analyze
from fetalbeat.feed.frames import Feed
from fetalbeat.hindsight import engine
from fetalbeat.results.score import match_beats
from fetalbeat.stream import INPUT_RATE_HZ, Status
from tests.support.cli import error_of, run, run_json
from tests.support.pdf import page_texts

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("error::RuntimeWarning")]
HIGH_SNR = "cinc2013/a04"


def in_hindsight(record, **options):
    return fetalbeat.analyze(record, hindsight=True, **options)


def f1(result, beats_s):
    return match_beats(result.fetal_beats_s, beats_s).f1


def shown_s(result):
    return np.array([reading.t_s for reading in result.readings if reading.fetal_bpm])


@pytest.mark.parametrize(("name", "lead"), [("a10", 2), ("a08", 2), ("a41", 1)])
def test_one_lead_with_a_weak_fetus_or_one_as_large_as_its_mother(name, lead):
    assert fetalbeat.score(f"cinc2013/{name}", abdominal=[lead], hindsight=True).f1 > 75


def test_there_is_no_start_up_time_and_beats_lie_on_the_r_peak():
    result = in_hindsight(HIGH_SNR)
    assert shown_s(result)[0] <= 0.5
    assert fetalbeat.score(result).timing_error_ms < 6


@pytest.mark.parametrize("rhythm", ["bigeminy", "tachycardia 270", "heart block 55"])
def test_a_rhythm_is_shown_as_it_is(rhythm):
    scene = grafts.graft(HIGH_SNR, grafts.RHYTHMS[rhythm])
    score = fetalbeat.score(scene.record(), scene.fetal_s, hindsight=True)
    assert (score.f1 > 99, score.wrong_rates) == (True, 0)


def test_a_fetus_larger_than_its_mother_is_still_the_fetus():
    scene = grafts.graft("cinc2013/a40", grafts.steady(140), size=12)
    result = in_hindsight(scene.record())
    assert f1(result, scene.fetal_s) > 99
    assert match_beats(result.maternal_beats_s, scene.maternal_s).f1 > 95


def test_a_fetus_that_turns_over_is_followed():
    early = grafts.graft(HIGH_SNR, grafts.steady(140))
    late = grafts.with_beats(
        grafts.background(HIGH_SNR),
        grafts.fetal_beat(HIGH_SNR)[:, [2, 3, 0, 1]],
        grafts.steady(140),
    )
    leads = np.concatenate([early.leads[:35_000], late.leads[35_000:]])
    assert f1(in_hindsight(early._replace(leads=leads).record()), early.fetal_s) > 98


def test_twins_are_noted_and_one_of_them_is_followed():
    both = grafts.twins(HIGH_SNR, "cinc2013/a13")
    result = in_hindsight(both[0].record())
    assert max(f1(result, scene.fetal_s) for scene in both) > 95
    assert analyze.TWINS_NOTE in result.notes
    assert analyze.TWINS_NOTE not in in_hindsight(HIGH_SNR).notes


def test_a_pause_is_told_from_hidden_beats():
    scene = grafts.graft(HIGH_SNR, lambda t_s, n: 0.86 if n == 20 else 0.43, size=2)
    scene.leads[30_000:34_000] += 500 * np.random.default_rng(0).standard_normal((4000, 4))
    result = in_hindsight(scene.record())
    beats_s = np.array(result.fetal_beats_s)
    assert not ((beats_s > 30.1) & (beats_s < 33.9)).any()
    assert result.after_hidden_s == [beats_s[beats_s > 33][0]]
    assert result.summary().pauses_s == pytest.approx([scene.fetal_s[20:22].mean()], abs=0.02)


def test_the_rate_ends_with_the_heart():
    leads, beats_s = synthetic.with_a_heart_that_stops(0)
    assert 0 < shown_s(in_hindsight(synthetic.as_record(leads)))[-1] - beats_s[-1] < 2


@pytest.mark.parametrize("mother", synthetic.MOTHERS.values())
def test_a_mother_alone_gives_no_fetal_beat(mother):
    assert (
        in_hindsight(synthetic.as_record(synthetic.without_a_fetus(mother, 6))).fetal_beats_s == []
    )


@pytest.mark.parametrize(("name", "columns", "share"), [("a02", [0, 1, 2, 3], 2), ("a49", [1], 2)])
def test_a_mother_beside_rhythmic_motion_is_not_taken_for_a_fetus(name, columns, share):
    name = f"cinc2013/{name}"
    scene = harder.with_noise(grafts.background(name), name, "em", share)
    assert in_hindsight(scene.record(columns)).fetal_beats_s == []


@pytest.mark.parametrize("seed", range(5))
def test_noise_or_hum_gives_no_heart(seed):
    result = in_hindsight(synthetic.as_record(synthetic.without_a_heart(seed)))
    assert (result.fetal_beats_s, result.maternal_beats_s) == ([], [])


def test_lost_leads_cost_only_their_own_time():
    scene = grafts.recorded(HIGH_SNR)
    leads = scene.leads.copy()
    leads[:, 0], leads[10_000:40_000, 1], leads[45_000:50_000] = 0, np.nan, np.nan
    result = in_hindsight(scene._replace(leads=leads).record())
    assert f1(result, scene.fetal_s[np.abs(scene.fetal_s - 47.5) > 2.5]) > 99
    assert result.readings[4 * 48].status is Status.NO_SIGNAL
    assert len(result.after_hidden_s) == 1


@pytest.mark.parametrize("value", [0, np.nan, 1e9])
def test_a_record_with_no_signal_has_no_beats(value):
    leads = np.full((5000, 2), value, float)
    leads[0] = 1
    result = in_hindsight(fetalbeat.make_record(leads, 500, units="uV"))
    assert (result.fetal_beats_s, result.maternal_beats_s, len(result.readings)) == ([], [], 40)


def test_windows_join_without_a_trace_and_hold_bounded_frames():
    feed = Feed(fetalbeat.read_record("adfecgdb/r01"))
    settings, held = feed.settings(), []
    running = analyze.start_engine("c", settings, hindsight=True)

    def count_held(output, fed):
        held.append(fed - INPUT_RATE_HZ * output.readings[-1].t_s if output.readings else 0)

    result = analyze.run(feed, running, count_held, settings=settings, block_frames=777)
    assert result == in_hindsight(feed.record)
    assert fetalbeat.score(result).f1 > 99.7
    assert np.diff(result.fetal_beats_s).min() > 0.3 < np.diff(result.maternal_beats_s).min()
    assert [reading.t_s for reading in result.readings] == list(np.arange(1, 1201) / 4)
    assert np.count_nonzero(held) > 3 and max(held) < engine.WINDOW


def test_the_commands_take_it(tmp_path):
    options = "cinc2013/a10", "--abdominal", 2, "--hindsight"
    result = in_hindsight("cinc2013/a10", abdominal=[2])
    assert run_json("analyze", *options) == result.to_json()
    assert result.to_json()["hindsight"] is True
    assert run_json("score", *options)["mean"]["f1"] == fetalbeat.score(result).f1
    run("report", *options, "--out", tmp_path / "r.pdf")
    assert "hindsight" in page_texts((tmp_path / "r.pdf").read_bytes())[0]
    assert "takes no --canceller" in error_of("analyze", *options, "--detector", "pan-tompkins")
