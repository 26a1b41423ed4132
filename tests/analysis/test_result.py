import json
import pickle
from dataclasses import asdict, replace

import pandas
import pytest
from matplotlib import pyplot

import fetalbeat
from tests.support.cli import run
from tests.support.pregnancy import save_pregnancy


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return save_pregnancy(tmp_path_factory.mktemp("result") / "belly.edf")


@pytest.fixture(scope="module")
def result(path):
    return fetalbeat.analyze(path)


def test_save_and_the_frame_give_what_out_does(path, result, tmp_path):
    run("analyze", path, "--out", tmp_path / "command")
    saved = result.save(str(tmp_path / "python"))
    assert {file.name: file.read_bytes() for file in saved} == {
        file.name: file.read_bytes() for file in (tmp_path / "command").iterdir()
    }
    table = pandas.read_csv(tmp_path / "command" / "belly.readings.csv")
    pandas.testing.assert_frame_equal(result.to_frame(), table)


def test_it_prints_as_the_command_does(path, result):
    head, *lines = repr(result).splitlines()
    assert head.startswith("belly: 20 s, from Abdomen_1")
    assert lines == run("analyze", path).stdout.splitlines()


def test_the_plot_holds_any_rate_that_was_shown(result):
    fast = replace(result, readings=[replace(each, fetal_bpm=290) for each in result.readings])
    figure = fast.plot()
    pyplot.close(figure)
    axes = figure.axes[0]
    assert set(axes.lines[0].get_ydata()) == {290}
    assert axes.get_ylim()[1] > 290


def test_a_result_is_still_plain_data(result, tmp_path):
    assert json.loads(json.dumps(asdict(result)))["fetal_beats_s"] == result.fetal_beats_s
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    with pytest.raises(fetalbeat.FetalbeatError, match="pickled"):
        copy.save(tmp_path)
