import matplotlib
import pytest

from fetalbeat.plots.figures import Curve, Figure, Panel


@pytest.mark.filterwarnings("error")
def test_every_string_is_drawn_as_text_whatever_the_users_settings(tmp_path):
    names = [rf"_{place}_$5_to_$6 \x" for place in "abcde"]
    title, heading, unit, axis, label = names
    figure = Figure(title, [Panel(heading, unit, [Curve(label, [0, 1], [0, 1])], axis)])
    with matplotlib.rc_context({"text.usetex": True}):
        figure.save(tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert [name for name in names if f"<!-- {name} -->" not in drawn] == []
