import re
from importlib.resources import files

import pytest

from fetalbeat.plots import palette

PAGE = files("fetalbeat.monitor") / "page"


@pytest.mark.parametrize("name", ["fetal", "maternal", "uterine", "ink"])
def test_the_monitor_follows_the_palette(name):
    light, dark = re.findall(rf"--{name}: (#\w+);", (PAGE / "theme.css").read_text())
    assert light == getattr(palette, name.upper()) != dark


def test_no_other_curve_has_the_colour_of_a_heart():
    assert not {palette.FETAL, palette.MATERNAL} & set(palette.SERIES)
