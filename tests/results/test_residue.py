import numpy as np
import pytest

from fetalbeat.feed.frames import Feed
from fetalbeat.formats.read import read_record
from fetalbeat.report.record_chart import chart_record
from fetalbeat.results.residue import clearest_lead
from tests.support.cli import run


@pytest.mark.filterwarnings("error")
def test_the_clearest_lead_is_not_the_largest_or_a_dead_one():
    residues = np.random.default_rng(0).normal(size=(1000, 4)) * [0, 30, 2, 2]
    residues[50::100] += [0, 100, -40, 10]
    beats_s = 7 + np.arange(50, 1000, 100) / 250
    assert clearest_lead(residues, 7, beats_s, 3) == 2
    assert clearest_lead(residues, 99, beats_s, 3) == 3


def test_plots_and_reports_show_the_clearest_lead(data, tmp_path):
    feed = Feed(read_record(data / "adfecgdb/r01", duration_s=20))
    assert chart_record(feed, feed.settings()).ecg[1].label == "Fetal ECG, from Abdomen_4"
    run("analyze", data / "adfecgdb/r01", "--duration", 20, "--plot", tmp_path / "a.svg")
    assert "Fetal ECG, from Abdomen_4" in (tmp_path / "a.svg").read_text(encoding="utf-8")
