"""The two ways to prove a port: the self-test, and a record's vectors."""

import re
import subprocess

import pytest

from evaluation.library.generate import self_test_results
from fetalbeat.formats.write import save_record
from fetalbeat.simulation.pregnancy import Simulation
from tests.support import cli
from tests.support.programs import (
    CORTEX_M0_PLUS,
    CORTEX_M4,
    INCLUDES,
    KERNEL_SOURCES,
    PROGRAMS,
    WARNINGS,
    build_and_run,
    run,
)
from tests.support.tools import needs, needs_qemu, require

MAIN = PROGRAMS / "self_test_main.c"
LEAN = ["-DFB_MAX_ABDOMINAL=1", "-DFB_MAX_CHEST=0", "-DFB_WITH_CLASSIC=0", "-DFB_WITH_UTERUS=0"]
TWO_LEADS = ["-DFB_MAX_ABDOMINAL=2", "-DFB_MAX_CHEST=1"]
SANITIZED = ["gcc", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
GCC = ["gcc", "-std=c11", "-O1", *INCLUDES]
# A kernel, and a fault that a compiler or a port could bring into it.
FLOORS = r"\bfb_round_shift(32|64)\(", "FLOORED("
HALVES = r"(?<=[\w)]) / (?=[\w(])", " / 2 / "
MUTATIONS = [
    ("lead_condition.c", *FLOORS),
    ("maternal_template.c", *FLOORS),
    ("fetal_noise.c", *HALVES),
    ("fetal_tracker.c", *FLOORS),
    ("adaptive.c", *FLOORS),
    ("pan_tompkins.c", *FLOORS),
    ("savgol.c", *FLOORS),
    ("uterus_activity.c", *FLOORS),
    ("beat_rate.c", *HALVES),
    ("fetal_rate.c", *HALVES),
]


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    require("gcc", "g++")
    folder = tmp_path_factory.mktemp("objects")
    run([*GCC, "-c", *KERNEL_SOURCES], folder)
    return {path.stem: path for path in folder.glob("*.o")}


def test_the_signal_has_a_fetus_and_a_contraction_that_are_found():
    results = self_test_results()
    assert [each.fetal_bpm_x10 / 10 for each in results[:4]] == pytest.approx([140] * 4, abs=3)
    assert results[0].uterine_activity > 30


@pytest.mark.parametrize(
    "compiler",
    [
        pytest.param([*SANITIZED, *LEAN], id="lean, sanitized", marks=needs("gcc")),
        pytest.param([*CORTEX_M4, "-O2"], id="cortex-m4", marks=needs_qemu),
        pytest.param([*CORTEX_M0_PLUS, "-Os", *TWO_LEADS], id="cortex-m0+", marks=needs_qemu),
    ],
)
def test_right_builds_pass(compiler, tmp_path):
    assert "passed" in build_and_run([*compiler, *WARNINGS], [MAIN, *KERNEL_SOURCES], tmp_path)


@pytest.mark.parametrize(("name", "right", "wrong"), MUTATIONS, ids=[m[0] for m in MUTATIONS])
def test_a_wrong_kernel_fails(objects, name, right, wrong, tmp_path):
    (source,) = (path for path in KERNEL_SOURCES if path.name == name)
    text, count = re.subn(right, wrong, source.read_text())
    assert count
    (tmp_path / name).write_text(f"#define FLOORED(value, shift) ((value) >> (shift))\n{text}")
    others = [path for stem, path in objects.items() if stem != source.stem]
    run([*GCC, MAIN, name, *others, "-o", "mutant"], tmp_path)
    assert "failed" in run([tmp_path / "mutant"], tmp_path)


@pytest.mark.parametrize("setting", LEAN)
def test_a_program_with_other_settings_than_the_library_does_not_link(objects, setting, tmp_path):
    (pipeline,) = (path for path in KERNEL_SOURCES if path.name == "pipeline.c")
    run([*GCC, setting, "-c", pipeline], tmp_path)
    (tmp_path / "user.c").write_text(
        "#include <fetalbeat/pipeline.h>\nfb_pipeline state;\n"
        "int main(void) { return !fb_pipeline_init(&state, &(fb_settings){1}, 0); }\n"
    )
    others = [path for stem, path in objects.items() if stem not in ("pipeline", "self_test")]
    for flags, library in (([setting], objects["pipeline"]), ([], "pipeline.o")):
        command = [*GCC, *flags, "user.c", library, *others]
        linked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert linked.returncode and "undefined reference to `fb_pipeline_init" in linked.stderr
    run([*GCC, setting, "user.c", "pipeline.o", *others], tmp_path)


def test_a_records_vectors_pass_and_a_changed_event_is_found(objects, tmp_path):
    record, header = tmp_path / "a ?.csv", tmp_path / "vectors.h"
    save_record(record, Simulation(abdominal=2, chest=1, fetal_uv=50).record(15))
    cli.run("vectors", record, "--out", header)
    (tmp_path / "check.c").write_text(
        '#include <stdio.h>\n#include "vectors.h"\nstatic fb_pipeline state;\n'
        "int main(void) { size_t n; bool same = fb_vector_check(&state, &n);"
        ' printf("%d %zu", same, n); }\n'
    )

    def checked(compiler):
        run([*compiler, *WARNINGS, "check.c", "-xnone", *objects.values(), "-o", "check"], tmp_path)
        return list(map(int, run([tmp_path / "check"], tmp_path).split()))

    result = cli.run_json("analyze", record)
    events = sum(len(result[key]) for key in ("readings", "fetal_beats_s", "maternal_beats_s"))
    assert result["fetal_beats_s"]
    assert checked(GCC) == checked(["g++", "-std=c++11", *INCLUDES]) == [1, events]
    header.write_text(header.read_text().replace("{375, 2, {", "{376, 2, {"))
    assert checked(GCC) == [0, 2]
    assert "End it in .h" in cli.error_of("vectors", record, "--out", record)
