import numpy as np
import pytest

from evaluation.report.terms import after_loss, labours
from evaluation.scenes.traces import NORMAL, WORRYING, beats_of, bump, readings_of, wave, without
from fetalbeat.ctg.summary import summarize, summary_of
from fetalbeat.ctg.terms import NEED_CONTRACTIONS, TERMS
from fetalbeat.ctg.tracing import tracing_of_rates
from fetalbeat.ctg.twins import fetuses
from fetalbeat.stream import Status

RATE, UTERUS = NORMAL


def traced(rate, uterus, minutes, lost=lambda t: t < 0):
    t = np.arange(240 * minutes) / 4
    return tracing_of_rates(np.where(lost(t), np.nan, rate(t)), None, uterus and uterus(t))


def read(*scene):
    summary = summary_of(traced(*scene))
    return summary.terms, {each.kind: each for each in summary.cautions}


@pytest.mark.parametrize("lost", [lambda t: t < 0, lambda t: t % 150 > 146])
def test_a_normal_trace_has_no_term_and_no_caution(lost):
    assert read(RATE, UTERUS, 60, lost) == (dict.fromkeys(TERMS, "absent"), {})


@pytest.mark.parametrize("term", TERMS)
def test_each_term_is_found_and_no_loss_makes_it_absent(term):
    after = list(after_loss(traced(*WORRYING[term]), 4))
    assert term in {each for each, _, _ in after}
    assert [each for each in after if each[2] == "absent"] == []


@pytest.mark.usefixtures("data")
def test_no_loss_makes_a_term_of_a_real_labour_absent():
    some = list(labours().values())[::4]
    after = [said for seed, each in enumerate(some) for *_, said in after_loss(each, 1, seed)]
    assert set(after) == {"present", "unknown"}


@pytest.mark.usefixtures("data")
def test_few_terms_are_unknown_where_little_is_lost():
    clear = [t for t in labours().values() if 100 * np.mean(~t.valid_epochs) < 5]
    terms = (item for each in clear for item in summary_of(each).terms.items())
    assert (
        np.mean([said == "unknown" for term, said in terms if term not in NEED_CONTRACTIONS]) < 0.1
    )


def test_terms_of_contractions_are_unknown_without_them():
    terms, _ = read(RATE, None, 60)
    assert [term for term in terms if terms[term] == "unknown"] == list(NEED_CONTRACTIONS)


def test_a_tocogram_on_its_floor_rules_nothing_out():
    terms, _ = read(RATE, lambda t: np.where(t < 900, UTERUS(t), 1 + np.sin(t)), 45)
    assert terms["tachysystole"] == "unknown"


def test_a_state_goes_on_across_short_gaps():
    def rate(t):
        return 140 + bump(t, 600, 900, -65)

    terms, _ = read(rate, None, 40, lambda t: (rate(t) < 100) & (t % 60 > 30))
    assert terms["bradycardia"] == terms["baseline_under_100"] == "present"


def test_a_gap_may_hide_the_return_that_parts_two_long_falls():
    def rate(t):
        return 130 + bump(t, 600, 500, -55) + bump(t, 1115, 500, -55)

    assert read(rate, None, 40)[0]["deceleration_over_5_min"] == "present"
    assert (
        read(rate, None, 40, lambda t: abs(t - 1107) < 15)[0]["deceleration_over_5_min"] != "absent"
    )


def test_a_record_that_ends_unseen_gives_the_last_rate():
    terms, cautions = read(lambda t: 140 + bump(t, 900, 900, -80, 30), None, 25, lambda t: t > 960)
    ending = cautions["ends_without_rate"]
    assert (ending.start_s, ending.duration_s) == pytest.approx((960, 540), abs=1)
    assert "was 60 bpm" in ending.sentence
    assert {"lost_in_fall", "signal_loss"} < set(cautions)
    assert terms["prolonged_deceleration"] == terms["bradycardia"] == "unknown"


def test_a_short_record_that_is_low_throughout_has_a_caution():
    assert "at 70 bpm" in read(lambda t: 70 + 0 * t, None, 4)[1]["ends_low"].sentence


def test_signal_lost_in_each_contraction_may_hide_decelerations():
    terms, cautions = read(RATE, UTERUS, 30, lambda t: UTERUS(t) > 40)
    assert terms["repetitive_decelerations"] == "unknown"
    assert "9 of 9" in cautions["lost_in_contractions"].sentence


def test_a_wave_has_a_caution_before_it_has_the_term():
    terms, cautions = read(lambda t: 140 + wave(t, 16, 15), None, 15)
    assert (terms["sinusoidal"], cautions["sinusoidal"].duration_s) == ("too short", 900)


def test_a_fall_that_is_withheld_as_the_mothers_is_not_absent():
    def rate(t):
        return 140 + bump(t, 400, 300, -62, 20)

    readings = readings_of(
        lambda t: None if rate(t) < 90 else rate(t), 80, 1200, reason=Status.SAME_AS_MOTHER
    )
    summary = summarize(without(beats_of(rate, 1200), 416, 684), end_s=1200, readings=readings)
    assert summary.terms["prolonged_deceleration"] == "unknown"
    assert {"coincidence", "lost_in_fall"} <= {each.kind for each in summary.cautions}


@pytest.mark.parametrize(
    ("second_s", "names"),
    [((1190, 2400), [["a", "b"]]), ((0, 2400), [["a"], ["b"]]), ((300, 400), [["a"], ["b"]])],
)
def test_rates_that_seldom_overlap_are_one_fetus(second_s, names):
    t = np.arange(9600) / 4
    first = np.where(t < 1200, 140, np.nan)
    second = np.where((t >= second_s[0]) & (t < second_s[1]), 70, np.nan)
    found = fetuses([("a", first), ("b", second)])
    assert [each.names for each in found] == names
    assert np.isnan(found[0].bpm).mean() == (0 if len(names) == 1 else 0.5)


def test_twins_with_one_rate_may_be_one_heart():
    (caution,) = summary_of(traced(RATE, None, 15), [traced(RATE, None, 15)]).cautions
    assert "recorded twice" in caution.sentence
