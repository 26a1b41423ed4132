"""Every build of the kernels gives the same bits, and none has undefined behaviour."""

import numpy as np
import pytest

from fetalbeat.stream import Canceller, Settings
from tests.support import jobs
from tests.support.counts import daisy_counts
from tests.support.equality import assert_same_bits
from tests.support.programs import (
    CORTEX_M0_PLUS,
    CORTEX_M4,
    KERNEL_SOURCES,
    PROGRAMS,
    WARNINGS,
    build_and_run,
)
from tests.support.tools import needs, needs_qemu

SANITIZERS = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
BUILDS = [
    pytest.param(
        ["gcc", *SANITIZERS, "-DFB_PORTABLE"], id="portable, sanitized", marks=needs("gcc")
    ),
    pytest.param(["clang", *SANITIZERS], id="vectors, sanitized", marks=needs("clang")),
    pytest.param([*CORTEX_M4, "-O2"], id="cortex-m4", marks=needs_qemu),
    pytest.param([*CORTEX_M0_PLUS, "-Os"], id="cortex-m0+", marks=needs_qemu),
]


@pytest.fixture(scope="module")
def made_up_jobs():
    return [
        *jobs.arithmetic_jobs(),
        *jobs.adaptive_jobs(),
        *jobs.pan_tompkins_jobs(),
        *jobs.filter_jobs(),
        *jobs.pipeline_jobs(),
        jobs.uterus_job(),
    ]


def assert_jobs_pass(compiler, to_run, folder):
    for number, job in enumerate(to_run):
        job.words().tofile(folder / f"{number}.in")
    build_and_run([*compiler, *WARNINGS], [PROGRAMS / "run_jobs.c", *KERNEL_SOURCES], folder)
    for number, job in enumerate(to_run):
        name, words = (
            f"{job.kernel.name} {job.settings}",
            np.fromfile(folder / f"{number}.out", "<u4"),
        )
        assert_same_bits({name: words}, {name: jobs.as_words(job.expected)})


@pytest.mark.parametrize("compiler", BUILDS)
def test_each_kernel_and_the_pipeline_on_hard_signals(compiler, made_up_jobs, tmp_path):
    assert_jobs_pass(compiler, made_up_jobs, tmp_path)


@needs("gcc")
def test_the_sanitized_pipeline_on_a_record(data, tmp_path):
    frames = np.tile(daisy_counts(data).astype(np.int32).repeat(2, axis=0), (3, 1))
    to_run = [jobs.pipeline_job(Settings(5, 3, canceller), frames) for canceller in Canceller]
    assert_jobs_pass(["gcc", *SANITIZERS], to_run, tmp_path)
