"""The NLMS of CMSIS-DSP, from its source package on PyPI, as a peer on the Cortex-M4."""

import sys
import tarfile
from pathlib import Path

from tests.support.nlms_cost import Cost, nlms_cost
from tests.support.programs import ROOT, run

VERSION = "1.10.3"
HOME = ROOT / "build/peers"
SOURCES = (
    "FilteringFunctions/arm_lms_norm_q15.c",
    "FilteringFunctions/arm_lms_norm_init_q15.c",
    "CommonTables/arm_common_tables.c",
)
# The package lacks CMSIS-Core. Without these it would lose its DSP instructions.
COMPILER_HEADER = """
#include <arm_acle.h>
#include <stdint.h>
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(n) __attribute__((aligned(n)))
#define __SSAT __ssat
#define __USAT __usat
#define __QADD __qadd
#define __QSUB __qsub
#define __SMLALD __smlald
#define __CLZ(x) ((x) ? __builtin_clz(x) : 32)
"""


def _fetch() -> Path:
    folder = HOME / f"cmsisdsp-{VERSION}"
    if not (folder / "Include/cmsis_compiler.h").exists():
        HOME.mkdir(parents=True, exist_ok=True)
        download = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary", "cmsisdsp"]
        run([*download, f"cmsisdsp=={VERSION}"], HOME)
        with tarfile.open(f"{folder}.tar.gz") as package:
            package.extraction_filter = getattr(tarfile, "data_filter", None)
            package.extractall(HOME)
        (folder / "Include/cmsis_compiler.h").write_text(COMPILER_HEADER)
    return folder


def best_cost(scratch):
    """Its best figure of each kind, unrolled, over optimisation levels and steps."""
    folder = _fetch()
    sources = [folder / "Source" / name for name in SOURCES]
    flags = ["-DPEER", "-DARM_MATH_LOOPUNROLL", "-fdata-sections"]
    flags += [f"-I{folder}/Include", f"-I{folder}/PrivateInclude"]
    trials = [("-O2", 0.1), *(("-Ofast", step) for step in (0.03, 0.1, 0.3, 0.6, 0.99))]
    costs = [nlms_cost(scratch, sources, [level, *flags], step) for level, step in trials]
    by_sample, by_block, cancellation_db = zip(*costs, strict=True)
    return Cost(min(by_sample), min(by_block), max(cancellation_db))
