from datetime import datetime, timedelta

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from fetalbeat.errors import FetalbeatError
from fetalbeat.formats.slow import read_slow
from fetalbeat.records.names import Kind, kind_of
from tests.support.cli import error_of, run_json
from tests.support.files import saved

ROWS = np.arange(2400)
FHR = np.rint(4 * (140 + 10 * np.sin(ROWS / 50))) / 4
UC = np.rint(30 + 20 * np.sin(ROWS / 100))


def table(folder, heading, *columns):
    lines = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return saved(folder, "\n".join([heading, *lines, ""]).lstrip())


def assert_is_the_trace(record):
    assert record.duration_s == pytest.approx(600)
    assert record.sampled(record.of_kind(Kind.FETAL)[0], 4) == pytest.approx(FHR)
    assert record.sampled(record.of_kind(Kind.TOCOGRAM)[0], 4) == pytest.approx(UC)


def stamps(style, start=datetime(2020, 1, 31, 23, 54, 40)):
    return [format(start + timedelta(seconds=row / 4), style) for row in ROWS]


@pytest.mark.parametrize("heading", ["seconds", "timestamp", "Time (s)", "time_ms", "n"])
@pytest.mark.parametrize("first", [0, 1, 5000])
def test_row_numbers_are_no_clock(tmp_path, heading, first):
    path = table(tmp_path, f"{heading},FHR,UC", ROWS + first, FHR, UC)
    assert "--rate" in error_of("report", path)
    assert_is_the_trace(read_slow(path, 4))


def test_row_numbers_yield_to_a_true_clock_and_to_a_stated_rate(tmp_path):
    path = table(tmp_path, "time,elapsed,FHR,UC", ROWS, ROWS / 4, FHR, UC)
    assert_is_the_trace(read_slow(path))
    assert_is_the_trace(read_slow(table(tmp_path, "# fs = 4\nseconds,FHR,UC", ROWS, FHR, UC)))


def test_rows_that_were_left_out_stay_a_gap_under_a_given_rate(tmp_path):
    kept = (ROWS < 400) | (ROWS >= 800)
    record = read_slow(table(tmp_path, "seconds,FHR", ROWS[kept], FHR[kept]), 4)
    assert record.duration_s == 600
    assert np.isnan(record.sampled(record.signals[0], 4)[410:800]).all()


def test_dates_and_unix_times_prove_a_rate_of_one_a_second(tmp_path):
    for times in (stamps("%H:%M:%S")[::4], 1_700_000_000 + ROWS[:600]):
        assert read_slow(table(tmp_path, "time,FHR", times, FHR[::4])).duration_s == 600


@pytest.mark.parametrize(
    "style",
    ["%m/%d/%Y %H:%M", "%d.%m.%y %H:%M", "%Y-%m-%d %H:%M:00", "%I:%M %p", "%H:%M", "%M:%S"],
)
def test_coarse_times_keep_the_true_length(tmp_path, style):
    assert_is_the_trace(read_slow(table(tmp_path, "Time,FHR,UC", stamps(style), FHR, UC)))


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", ROWS / 240),  # minutes
        ("time", 43831 + ROWS / 4 / 86400),  # a spreadsheet's days
        ("# fs = 2\ntime", ROWS / 4),
    ],
)
def test_a_doubtful_clock_asks_for_the_rate(tmp_path, heading, times):
    path = table(tmp_path, f"{heading},FHR,UC", times, FHR, UC)
    with pytest.raises(FetalbeatError, match="rate_hz"):
        read_slow(path)
    assert_is_the_trace(read_slow(path, 4))


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (Kind.FETAL, ["Fhr1", "FHR (US2)", "fhr_b", "Fetal Heart Rate", "FCF", "胎心率"]),
        (Kind.TOCOGRAM, ["Uc(TOCO)", "TOCO [%]", "Uterine activity", "IUP (mmHg)", "UA_raw"]),
        (Kind.MATERNAL, ["MHR", "Maternal pulse", "mother_hr"]),
        (None, ["FHR baseline", "FHR_quality", "EHG1_Butter-4", "fECG", "value", "HR", ""]),
    ],
)
def test_names_say_what_a_signal_is(kind, names):
    assert [kind_of(name) for name in names] == [kind] * len(names)


def test_flags_name_what_headings_do_not(tmp_path):
    path = table(tmp_path, "time_sec,pressure,value", ROWS / 4, UC, FHR)
    for command in ("report", "analyze"):
        message = error_of(command, path)
        assert "--fhr" in message and "2 value (130 to 150)" in message
        assert "--rate" not in message and "sampling" not in message
    assert_is_the_trace(read_slow(path, named={Kind.FETAL: "value", Kind.TOCOGRAM: 1}))
    assert run_json("report", path, "--fhr", "value")["duration_s"] == 600
    assert "Check --fhr" in read_slow(path, named={Kind.FETAL: "pressure"}).notes[-1]
    assert "two things" in error_of("report", path, "--fhr", 2, "--toco", 2)
    bare = table(tmp_path, "", FHR, UC)
    assert "--fhr" in error_of("report", bare, "--rate", 4)
    facts = run_json("info", bare, "--rate", 4, "--fhr", 1, "--toco", 2)
    assert [lead["role"] for lead in facts["leads"]] == ["fetal rate", "tocogram"]


@pytest.mark.parametrize("save", [savemat, lambda path, held: np.savez(path, **held)])
def test_variables_hold_a_trace(tmp_path, save):
    path = tmp_path / ("ctg.mat" if save is savemat else "ctg.npz")
    save(path, {"fhr": FHR, "fhr2": FHR / 2, "uc": UC, "quality": UC, "fs": 4, "t": ROWS})
    assert_is_the_trace(read_slow(path))
    assert len(read_slow(path).of_kind(Kind.FETAL)) == 2
    save(path, {"x": FHR, "y": UC, "fs": 4})
    assert "--fhr" in error_of("report", path)
    assert_is_the_trace(read_slow(path, named={Kind.FETAL: ["x"], Kind.TOCOGRAM: ["y"]}))


def test_fhrma(tmp_path):
    words = np.column_stack([4 * FHR, 0 * FHR, 2 * UC]).astype("<u2")
    assert_is_the_trace(read_slow(saved(tmp_path, bytes(4) + words.tobytes(), "a.fhr")))
    assert "FHRMA's layout" in error_of("report", saved(tmp_path, "time,FHR\n" * 99, "b.fhr"))


def test_uterine_leads_are_known_by_their_filtered_copies(tmp_path):
    names = ["S1", "S1_DOCFILT-4-0.08-5", "S2", "S2_DOCFILT-4-0.08-5"]
    leads = np.column_stack([UC] * 4)
    wfdb.wrsamp("ehg", 20, ["mV"] * 4, names, leads, write_dir=str(tmp_path))
    assert [each.name for each in read_slow(tmp_path / "ehg").of_kind(Kind.EHG)] == ["S1", "S2"]
