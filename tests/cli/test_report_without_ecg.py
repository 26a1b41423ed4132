import numpy as np
import pytest
import wfdb

from evaluation.scenes.traces import bump
from fetalbeat.ctg.summary import summarize
from tests.support.cli import error_of, run, run_json
from tests.support.pdf import page_texts

T = np.arange(2400) / 4
FHR = np.where((T < 130) | ((T >= 500) & (T < 530)), 0, 140 + bump(T, 300, 60, -40))
UC = bump(T, 290, 80, 60, ramp_s=30)


def saved(folder, heading, *columns, cell="{:g}".format, separator=",", encoding="utf-8"):
    rows = (separator.join(map(cell, row)) for row in zip(*columns, strict=True))
    (path := folder / "trace.csv").write_text("\n".join([heading, *rows, ""]), encoding=encoding)
    return path


def empty_for_zero(value):
    return f"{value:g}" if value else ""


def test_a_table_of_rates_gives_the_same_keys_and_pages(tmp_path):
    mother = np.where((T > 400) & (T < 460), 138, 80)
    path = saved(tmp_path, "time,FHR,UC,MHR", T, FHR, UC, mother)
    summary = run_json("report", path, "--out", tmp_path / "trace.pdf")
    assert list(summary) == list(summarize([]).to_json())
    assert (summary["duration_s"], summary["baseline_bpm"]) == (600, 140)
    assert summary["signal_loss_percent"] == pytest.approx(100 * 160 / 600, abs=1.3)
    assert summary["coincidence_s"] == pytest.approx(60, abs=1)
    assert [each["timing"] for each in summary["decelerations"]] == ["variable"]
    assert [each["peak_s"] for each in summary["contractions"]] == pytest.approx([330], abs=1)
    assert (summary["contractions_per_10_min"], summary["premature_beats_s"]) == (1, None)
    (text,) = page_texts((tmp_path / "trace.pdf").read_bytes())
    assert "Baseline 140 bpm" in text and "Contractions 1" in text


SECONDS, UNEVEN = slice(None, None, 4), np.cumsum(np.resize([1, 2, 2, 3], 1199))
WAYS = {
    "empty cells": lambda d: saved(d, "time,FHR", T + 1, FHR, cell=empty_for_zero),
    "an empty column": lambda d: saved(d, "time,FHR,MHR", T + 1, FHR, 0 * T, cell=empty_for_zero),
    "rows left out": lambda d: saved(d, "time,FHR", *(x[(FHR > 0) | (T < 1)] for x in (T, FHR))),
    "each second": lambda d: saved(d, "time,FHR", T[SECONDS] + 0.5, FHR[SECONDS]),
    "uneven": lambda d: saved(d, "time,FHR", T[UNEVEN] - 0.25, FHR[UNEVEN]),
    "whole seconds": lambda d: saved(d, "time,FHR", T // 1, FHR),
    "milliseconds": lambda d: saved(d, "Time (ms),FHR1 (bpm),FHR2 (bpm)", 1000 * T, 0 * T, FHR),
    "a spreadsheet": lambda d: saved(
        d,
        "Ward 3\n\nTime;fhr;Toco",
        *(T, FHR, UC),
        cell=lambda value: f"{value:g}".replace(".", ","),
        separator=";",
        encoding="utf-16",
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_rates_are_read_as_people_save_them(tmp_path, way):
    summary = run_json("report", WAYS[way](tmp_path))
    assert summary["duration_s"] == pytest.approx(600, abs=1)
    assert summary["valid_s"] == pytest.approx(440, abs=10)
    (fall,) = summary["decelerations"]
    assert (fall["start_s"], fall["amplitude_bpm"]) == pytest.approx((300, 40), abs=1.5)


def test_a_wfdb_record_of_rates_and_an_excerpt_of_it(tmp_path):
    signals = np.column_stack([FHR, UC])
    wfdb.wrsamp("ctg", 4, ["bpm", "nd"], ["FHR", "UC"], signals, write_dir=str(tmp_path))
    summary = run_json("report", tmp_path / "ctg", "--start", 150, "--duration", 300)
    assert (summary["duration_s"], summary["signal_loss_percent"]) == (300, 0)
    assert summary["decelerations"][0]["start_s"] == pytest.approx(300, abs=1)
    assert "fetalbeat report" in error_of("analyze", tmp_path / "ctg")


def test_a_flat_tocogram_is_unknown_and_not_a_quiet_uterus(tmp_path):
    path = saved(tmp_path, "time,FHR,UC", T, FHR, 0 * T)
    assert run_json("report", path)["contractions"] is None
    assert "UC is flat" in run("report", path).stderr


def test_an_ecg_with_a_column_of_rates_is_still_an_ecg(tmp_path):
    t = np.arange(3000) / 250
    path = saved(tmp_path, "time,FHR,lead", t, 140 + 0 * t, np.sin(40 * t))
    assert "abdominal: lead" in run("report", path).stderr


@pytest.mark.parametrize(
    ("heading", "columns", "options", "cause"),
    [
        ("time,FHR", (1000 * T, FHR), (), "time_ms"),
        ("time,FHR", (T % 400, FHR), (), "goes back after 399.75 s"),
        ("time,FHR", (np.append(T[:-1], 1e9), FHR), (), "the limit is 7"),
        ("FHR,UC", (FHR, UC), (), "--rate"),
        ("time,FHR", (T, FHR), ("--start", 700), "outside"),
        ("time,FHR", (T, FHR), ("--detector", "tracker"), "--detector is for an ECG"),
        ("time,EHG1", (T / 5, FHR), (), "--units"),
        ("time,EHG1,TOCO", (T / 5, FHR, UC), ("--abdominal", "TOCO"), "only its EHG leads"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, heading, columns, options, cause):
    assert cause in error_of("report", saved(tmp_path, heading, *columns), *options)


def test_a_table_with_no_times_takes_a_rate(tmp_path):
    assert run_json("report", saved(tmp_path, "FHR,UC", FHR, UC), "--rate", 4)["duration_s"] == 600


def test_uterine_leads_give_contractions_that_owe_nothing_to_the_tocogram(data, tmp_path):
    name = data / "tpehgt" / "tpehgt_p004"
    summary = run_json("report", name, "--out", tmp_path / "ehg.pdf")
    assert len(summary["contractions"]) > 2
    assert (summary["baseline_bpm"], summary["decelerations"]) == (None, None)
    assert "holds no fetal rate" in page_texts((tmp_path / "ehg.pdf").read_bytes())[0]
    leads = wfdb.rdrecord(str(name), channel_names=["EHG1", "EHG2", "EHG3"]).p_signal
    heading = "time,EHG1 (mV),EHG2 (mV),EHG3 (mV)"
    path = saved(tmp_path, heading, np.arange(len(leads)) / 20, *leads.T, cell="{:.17g}".format)
    assert run_json("report", path)["contractions"] == summary["contractions"]


def test_a_real_cardiotocogram(data):
    summary = run_json("report", data / "ctu_uhb" / "1001")
    assert 130 < summary["baseline_bpm"] < 150
    assert 3 < summary["contractions_per_10_min"] < 6
    assert summary["terms"]["prolonged_deceleration"] == "present"
