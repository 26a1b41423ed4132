"""The kernels as a library in other people's firmware."""

import json
import re
import shutil
import sys

import numpy as np
import pytest

from evaluation.library.generate import generated
from fetalbeat.device.firmware.build import _offline_environment
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.version import __version__
from tests.support.programs import (
    CORTEX_M0_PLUS,
    INCLUDES,
    KERNEL_SOURCES,
    ROOT,
    RV32,
    WARNINGS,
    run,
)
from tests.support.tools import needs, needs_arm_gcc

LIBRARY = ROOT / "kernels_c"
HEADERS = sorted((LIBRARY / "include/fetalbeat").rglob("*.h"))
MEMORY_AND_INTEGER_HELPERS = (
    r"mem(cpy|move|set)|__\w+[sd]i[23]|__aeabi_(u?[il]div(mod)?|lmul|lasr|lls[lr])|__gnu_thumb1_\w+"
)
# Stands in for PlatformIO's `native` platform, which would be downloaded.
NATIVE_BUILDER = """
from SCons.Script import Default, DefaultEnvironment

env = DefaultEnvironment()
env.Replace(CC="gcc", CXX="g++")
Default(env.BuildProgram())
"""


@pytest.mark.parametrize(
    "compiler",
    [
        pytest.param(CORTEX_M0_PLUS, id="cortex-m0+", marks=needs_arm_gcc),
        pytest.param(RV32, id="rv32", marks=needs(RV32[0], "arm-none-eabi-gcc")),
    ],
)
def test_small_cores_need_no_heap_floating_point_or_global_state(compiler, tmp_path):
    flags = ["-std=c11", "-Os", "-r", "-nostdlib", *WARNINGS, *INCLUDES]
    run([*compiler, *flags, *KERNEL_SOURCES, "-o", "kernels.o"], tmp_path)
    listing = run([compiler[0].replace("gcc", "nm"), "kernels.o"], tmp_path)
    symbols = [line.split()[-2:] for line in listing.splitlines()]
    assert ["T", "fb_pipeline_push"] in symbols
    for kind, name in symbols:
        assert kind not in "bBdDcCsSgG", f"{name} is mutable"
        assert kind != "U" or re.fullmatch(MEMORY_AND_INTEGER_HELPERS, name), f"it needs {name}"
        assert kind not in "TR" or name.startswith("fb_"), f"{name} could clash with a user's name"


@needs("g++")
@pytest.mark.parametrize("header", HEADERS, ids=lambda header: header.name)
def test_each_header_stands_alone_in_cpp_with_c_linkage(header, tmp_path):
    functions = re.findall(r"^\w[\w *]*\b(fb_\w+)\(", header.read_text(), flags=re.MULTILINE)
    uses = "".join(f"auto use_{name} = {name};\n" for name in functions)
    (tmp_path / "use.cpp").write_text(f'#include "{header}"\n{uses}')
    run(["g++", "-std=c++11", *WARNINGS, INCLUDES[0], "-c", "use.cpp"], tmp_path)
    assert run(["nm", "-uj", "use.o"], tmp_path).split() == sorted(functions)


def test_the_generated_files_are_up_to_date():
    for path, text in generated():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: make generate"


def test_the_manifest_matches_the_package():
    manifest = json.loads((LIBRARY / "library.json").read_text())
    assert manifest["version"] == __version__
    assert all((LIBRARY / "include" / name).is_file() for name in manifest["headers"])


@needs("gcc", "g++")
def test_the_example_builds_as_its_own_project_and_finds_both_rates(tmp_path):
    pytest.importorskip("platformio")
    shutil.copytree(LIBRARY, tmp_path / "library", ignore=shutil.ignore_patterns(".pio"))
    project, native = tmp_path / "library/examples/rates", tmp_path / "core/platforms/native"
    environment = _offline_environment(tmp_path / "core")
    (native / "builder").mkdir(parents=True)
    (native / "builder/main.py").write_text(NATIVE_BUILDER)
    (native / "platform.json").write_text(
        json.dumps({"name": "native", "title": "Native", "version": "1.0.0"})
    )
    run([sys.executable, "-m", "platformio", "run"], project, env=environment)
    frames = Simulation(abdominal=4, chest=0, fetal_uv=50).frames(0, 30 * 500)
    text = "\n".join(" ".join(map(str, frame)) for frame in frames)
    lines = run([project / ".pio/build/native/program"], project, input=text).splitlines()
    assert (len(lines), lines[0]) == (120, "fetus --, mother --")
    rates = np.array(re.findall(r"fetus ([\d.]+), mother ([\d.]+)", "\n".join(lines)), dtype=float)
    assert np.median(rates, axis=0) == pytest.approx([140, 80], abs=3)


@needs("gcc")
def test_the_c_in_the_manual_compiles(tmp_path):
    page = (ROOT / "docs/porting.md").read_text(encoding="utf-8")
    snippets = re.findall(r"```c\n(.*?)```", page, flags=re.DOTALL)
    assert snippets
    for code in snippets:
        run(["gcc", "-std=c11", *WARNINGS, INCLUDES[0], "-c", "-xc", "-"], tmp_path, input=code)
