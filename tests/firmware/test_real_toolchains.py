"""Debian's Arduino core for the Uno, and its compiler for Xtensa."""

import zipfile

import numpy as np
import pytest

from fetalbeat.device.firmware.arduino import write_library
from tests.support.programs import INCLUDES, KERNEL_SOURCES, ROOT, WARNINGS, run
from tests.support.tools import needs


@needs("arduino-builder", "simavr", "gcc")
def test_the_sampler_links_for_an_uno_and_keeps_its_pace_in_a_simulator(tmp_path):
    write_library(tmp_path / "library.zip", 1, 0)
    zipfile.ZipFile(tmp_path / "library.zip").extractall(tmp_path / "libraries")
    (build := tmp_path / "build").mkdir()
    builder = ["arduino-builder", "-compile", "-fqbn=arduino:avr:uno", f"-build-path={build}"]
    builder += ["-hardware=/usr/share/arduino/hardware", "-hardware=/usr/share/arduino-builder"]
    builder += ["-tools=/usr/bin", f"-libraries={tmp_path}/libraries"]
    builder += ["-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]
    run([*builder, tmp_path / "libraries/Fetalbeat/examples/Sampler/Sampler.ino"], tmp_path)
    run(["gcc", "-O1", ROOT / "tests/support/arduino/uno.c", "-lsimavr", "-o", "uno"], tmp_path)
    run([tmp_path / "uno", build / "Sampler.ino.elf", "sent.txt"], tmp_path)
    lines = (tmp_path / "sent.txt").read_text().split("\n")[:-1]
    assert len(lines) == pytest.approx(1000, abs=2)
    assert lines.index("!") == pytest.approx(875, abs=2) and set(lines[878:]) == {"!"}
    millivolts = 1000 + 2 * np.arange(1, 871)
    assert np.array(lines[:870], int) == pytest.approx(millivolts * 1023 / 5000, abs=1.5)


@needs("xtensa-lx106-elf-gcc")
def test_the_kernels_compile_for_xtensa(tmp_path):
    flags = ["-std=c11", "-Os", *WARNINGS]
    run(["xtensa-lx106-elf-gcc", *flags, *INCLUDES, "-c", *KERNEL_SOURCES], tmp_path)
    assert " T fb_pipeline_push" in run(["xtensa-lx106-elf-nm", "pipeline.o"], tmp_path)
