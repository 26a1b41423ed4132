"""A user's C, written against release 8233a64, still builds as `docs/porting.md` says."""

from pathlib import Path

from tests.support.programs import ROOT, WARNINGS, run
from tests.support.tools import needs


@needs("gcc")
def test_the_promised_headers_keep_their_names_values_and_types(tmp_path):
    library = [f"-I{ROOT}/kernels_c/include", *sorted(ROOT.glob("kernels_c/src/*.c"))]
    user = Path(__file__).with_name("user.c")
    run(["gcc", "-std=c11", *WARNINGS, *library, user, "-o", "user"], tmp_path)
    run([tmp_path / "user"], tmp_path)
