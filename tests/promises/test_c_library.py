"""A user's C and a user's sketch, written against a release, still build and run."""

from pathlib import Path

import numpy as np

from tests.support.arduino.builds import Library, printed
from tests.support.programs import ROOT, WARNINGS, run
from tests.support.tools import needs


@needs("gcc")
def test_the_promised_headers_keep_their_names_values_and_types(tmp_path):
    library = [f"-I{ROOT}/kernels_c/include", *sorted(ROOT.glob("kernels_c/src/*.c"))]
    user = Path(__file__).with_name("user.c")
    run(["gcc", "-std=c11", *WARNINGS, *library, user, "-o", "user"], tmp_path)
    run([tmp_path / "user"], tmp_path)


@needs("gcc", "g++")
def test_the_arduino_classes_keep_their_members(tmp_path):
    sketch = Path(__file__).with_name("user.ino").read_text()
    program = Library(tmp_path, level="-O0").build("Rates", edit=lambda _: sketch)
    assert set(printed(program, np.full((1000, 1), 2048, "<u2"))) == {"no rate"}
