"""Captures whose true clock is known: every row must come back at its own place."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fetalbeat.formats.clock import places, placing
from fetalbeat.formats.read import read_record
from tests.support.files import refusal, saved

EPOCH_S = 1.7e9
N = np.arange(6030)
LEAD = np.random.default_rng(0).integers(-999, 999, len(N)).astype(float)
COUNTERS = {
    "byte": N % 256,
    "nibble": N % 16,
    "from one": N % 100 + 1,
    "endless": N + 7,
    "in twos": 2 * N % 256,
    "each twice": N // 2 % 100,
    "each twice, from 100": N // 2 % 100 + 100,
    "zero, then each twice": (N % 201 + 1) // 2,
    "zero, then from 101": np.where(N % 201, (N % 201 + 1) // 2 + 100, 0),
}


def arrivals(burst, rate_hz=250, rows=N):
    """Stamps as a host gives them: all the rows of a burst just after its last."""
    late = np.random.default_rng(1).exponential(0.001, len(rows))[rows // burst]
    return EPOCH_S + (rows // burst + 1) * burst / rate_hz + late + rows % burst * 1e-5


STAMPS = {
    "none": None,
    "exact": EPOCH_S + N / 250,
    "bursts of 10": arrivals(10),
    "bursts of 120": arrivals(120),
    "whole seconds": EPOCH_S + N // 250,
}


def capture(folder, counter=None, stamps=None, kept=N, stated="250", lead=LEAD):
    columns = {"index": counter, "ecg": lead, "timestamp": stamps}
    columns = {name: column[kept] for name, column in columns.items() if column is not None}
    np.savez(
        folder / "x.npz",
        x=np.column_stack(list(columns.values())),
        names=list(columns),
        **({"fs": float(stated)} if stated else {}),
    )
    return folder / "x.npz"


def assert_placed(record, kept=N):
    assert_array_equal(record.read()[:, 0], np.where(np.isin(N, kept), LEAD, np.nan))


def told(record, words):
    return any(words in note for note in record.notes)


def scattered(share=0.05):
    lost = np.random.default_rng(2).random(len(N) // 2) < share
    lost[:2] = lost[-2:] = False
    return N[~lost.repeat(2)]


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("counter", COUNTERS)
def test_every_kind_of_counter_shows_its_losses(tmp_path, counter, stamps):
    kept = scattered()
    record = read_record(capture(tmp_path, COUNTERS[counter], STAMPS[stamps], kept))
    assert record.length == len(N)
    if "zero" in counter:  # a lone row of a pair may be the first or the second
        assert np.mean(record.read()[kept, 0] == LEAD[kept]) > 0.96
    else:
        assert_placed(record, kept)
    assert not told(record, "disagree") and not told(record, "damaged")


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("counter", ["byte", "endless", "each twice"])
def test_damaged_numbers_make_no_gap(tmp_path, counter, stamps):
    numbers = COUNTERS[counter].copy()
    numbers[[700, 1501, 2200, 2201, 3000, -1]] = 77, 0, 9, 60, 99999, 3
    kept = np.delete(N, np.s_[1502:1506])
    record = read_record(capture(tmp_path, numbers, STAMPS[stamps], kept))
    assert_placed(record, kept)
    assert told(record, "The counter is damaged")


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("lap", [256, 10**6])
def test_a_counter_that_starts_again_makes_no_gap(tmp_path, lap, stamps):
    numbers = np.concatenate([N[:1100], N[:2000], N[: len(N) - 3100]]) % lap
    record = read_record(capture(tmp_path, numbers, STAMPS[stamps]))
    assert_placed(record)
    assert told(record, "starts again 2 time(s), first at row 1101")


@pytest.mark.parametrize("stamps", ["exact", "bursts of 10"])
@pytest.mark.parametrize("skipped", [0, 90])
def test_the_stamps_overrule_the_counter_and_say_so(tmp_path, stamps, skipped):
    kept = np.delete(N, np.s_[3000:3040])
    numbers = (N - (N >= 3000) * (40 - skipped)) % 256
    record = read_record(capture(tmp_path, numbers, STAMPS[stamps], kept))
    assert record.length == pytest.approx(len(N), abs=1)
    assert told(record, "disagree 1 time(s), first at row 3001")


@pytest.mark.parametrize("stamps", ["exact", "bursts of 10", "bursts of 120"])
@pytest.mark.parametrize("lost", [300, 1000])
def test_the_stamps_show_whole_laps(tmp_path, stamps, lost):
    kept = np.delete(N, np.s_[2003 : 2003 + lost])
    assert_placed(read_record(capture(tmp_path, N % 256, STAMPS[stamps], kept)), kept)


@pytest.mark.parametrize("burst", [60, 120])
def test_several_laps_show_though_they_cut_bursts_short(tmp_path, burst):
    kept = np.delete(N, np.r_[1203:1463, 3010:3290, 4500:4770])
    record = read_record(capture(tmp_path, N % 256, arrivals(burst), kept, stated=None))
    assert_placed(record, kept)
    assert record.rate_hz == 250 and not told(record, "stray")


@pytest.mark.parametrize("burst", [1, 10, 120])
def test_losses_that_nothing_can_show_are_warned_of(tmp_path, burst):
    stamps, kept = arrivals(burst), scattered()
    bare = read_record(capture(tmp_path, None, stamps, kept, stated=None))
    assert told(bare, "If rows were lost")
    assert not told(read_record(capture(tmp_path, N % 256, stamps, kept, stated=None)), "If rows")
    assert not told(read_record(capture(tmp_path, None, stamps)), "If rows")


def test_times_that_are_only_rounded_need_no_warning(tmp_path):
    record = read_record(capture(tmp_path, None, (N / 360).round(3), stated=None))
    assert record.rate_hz == 360 and not told(record, "If rows")


@pytest.mark.parametrize("counter", [None, N % 256])
@pytest.mark.parametrize("stamps", list(STAMPS)[1:])
def test_bursts_and_a_stall_are_no_loss_and_give_the_rate(tmp_path, counter, stamps):
    times = STAMPS[stamps].copy()
    times[3100:3500] = times[3500]
    record = read_record(capture(tmp_path, counter, times, stated=None))
    assert record.rate_hz == pytest.approx(250, rel=0.001)
    assert_placed(record)


def test_a_long_loss_shows_in_bursts_without_a_counter(tmp_path):
    kept = np.delete(N, np.s_[2000:2500])
    record = read_record(capture(tmp_path, None, arrivals(10), kept, stated=None))
    assert (record.rate_hz, record.length) == (250, pytest.approx(len(N), abs=1))


@pytest.mark.parametrize("wrong", [0, 7e8, 9e9, np.nan])
def test_one_wrong_stamp_is_passed_over(tmp_path, wrong):
    times = np.where(N == 2000, wrong, STAMPS["exact"])
    assert_placed(read_record(capture(tmp_path, None, times, stated=None)))


@pytest.mark.parametrize("first", ["96,556\n", "9312000,556\n", "56\n"])
@pytest.mark.parametrize("headings", ["time_ms,ecg\n", ""])
def test_a_cut_first_line_is_left_out(tmp_path, headings, first):
    text = headings + first + "".join(f"{312004 + 4 * n},{LEAD[n]:g}\n" for n in N)
    record = read_record(saved(tmp_path, text), rate_hz=250)
    assert_placed(record)
    assert told(record, "left out")


def test_rows_from_before_a_reset_do_not_hide_the_rate(tmp_path):
    times = np.where(N < 20, 55 + N / 250, N / 250)
    record = read_record(capture(tmp_path, None, times, stated=None))
    assert (record.rate_hz, record.length) == (250, len(N))
    assert told(record, "The times go back 1 time(s), first at row 21")


def test_a_rate_that_the_stamps_contradict_is_never_used_silently(tmp_path):
    slow = arrivals(10, 243)
    assert told(read_record(capture(tmp_path, N % 256, slow)), "give 243 Hz and 24.81 s")
    path = capture(tmp_path, None, slow)
    assert '250 Hz in "fs" but 243 Hz' in refusal(path)
    assert told(read_record(path, rate_hz=250), "give 243 Hz")
    assert not told(read_record(capture(tmp_path, N % 256, arrivals(10, 250.5))), "Hz")


def test_a_stated_rate_tells_regular_losses_from_rounding(tmp_path):
    kept = N[N % 5 != 2]
    assert_placed(read_record(capture(tmp_path, None, N / 250, kept)), kept)


@pytest.mark.parametrize("form", ["%Y-%m-%d %T.%f", "%d/%m/%Y %T.%f", "%d %b %Y %T.%f"])
def test_a_jump_of_a_day_is_refused_with_the_way_to_each_part(tmp_path, form):
    moments = np.datetime64("2026-03-01T10:00") + (4 * N + (N >= 1500) * 86_400_000).astype(
        "m8[ms]"
    )
    lines = (f"{t:{form}},{value}\n" for t, value in zip(moments.tolist(), LEAD, strict=True))
    path = saved(tmp_path, "time,ecg\n" + "".join(lines))
    assert "`duration_s` 6, or the part after with `start_s` 86406." in refusal(path)
    assert_array_equal(read_record(path, duration_s=6).read()[:, 0], LEAD[:1500])
    assert_array_equal(read_record(path, start_s=86406).read()[:, 0], LEAD[1500:])


@pytest.mark.parametrize("stamps", ["exact", "bursts of 120"])
def test_blocks_leave_no_trace(tmp_path, monkeypatch, stamps):
    monkeypatch.setattr(placing, "BLOCK_ROWS", 1500)
    monkeypatch.setattr(places, "_RUNS_PER_MARK", 7)
    kept = np.setdiff1d(scattered(), N[3100:3400])
    record = read_record(capture(tmp_path, N % 256, STAMPS[stamps], kept))
    assert_placed(record, kept)
    pieces = [record.read(start, start + 97) for start in range(0, len(N), 97)]
    assert_array_equal(np.vstack(pieces), record.read())
