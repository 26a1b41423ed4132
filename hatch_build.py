"""Compiles the kernels, the virtual board and the host's inner loops into `fetalbeat._native`.

Hatchling calls this as a build hook. Run it by hand to rebuild in place after a change to the C.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from cffi import FFI
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent
INCLUDE_DIRS = [ROOT / "kernels_c/include", ROOT / "kernels_c/src", ROOT / "firmware"]
SOURCES = [
    "kernels_c/src/*.c",
    "firmware/app/*.c",
    "firmware/boards/virtual/*.c",
    "host/fetalbeat/*/c/*.c",
]
HEADERS = [
    "kernels_c/include/fetalbeat/*.h",
    "firmware/boards/virtual/*.h",
    "host/fetalbeat/*/c/*.h",
]
FIRMWARE_PROJECT = ["LICENSE", "platformio.ini", "firmware", "kernels_c/include", "kernels_c/src"]


def _matching(patterns: list[str]) -> list[Path]:
    return [path for pattern in patterns for path in sorted(ROOT.glob(pattern))]


def _declarations(header: Path, seen: set[Path]) -> str:
    """A header, after those it includes, in the subset of C that cffi parses."""
    if header in seen:
        return ""
    seen.add(header)
    text = re.sub(r"/\*.*?\*/", "", header.read_text(encoding="utf-8"), flags=re.DOTALL)
    included = [
        folder / name
        for name in re.findall(r'#include "(.+)"', text)
        for folder in [header.parent, *INCLUDE_DIRS]
        if (folder / name).is_file()
    ]
    constants = re.findall(r"^#define ([A-Z]\w*) +\S", text, flags=re.MULTILINE)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    text = re.sub(r"^#(?:.*\\\n)*.*", "", text, flags=re.MULTILINE)
    text = re.sub(r"\[[^\]]+\]", "[...]", text)  # the compiler knows each array's length
    earlier = "".join(_declarations(path, seen) for path in included)
    return earlier + "".join(f"#define {name} ...\n" for name in constants) + text


def build_extension() -> Path:
    """Compile the extension into the package's folder and return its path."""
    ffi = FFI()
    seen: set[Path] = set()
    headers = _matching(HEADERS)
    ffi.cdef("".join(_declarations(header, seen) for header in headers))
    ffi.set_source(
        "fetalbeat._native",
        "".join(f'#include "{header.as_posix()}"\n' for header in headers),
        sources=[str(path) for path in _matching(SOURCES)],
        include_dirs=[str(path) for path in INCLUDE_DIRS],
        libraries=[] if sys.platform == "win32" else ["m"],
        extra_compile_args=["/std:c11"] if sys.platform == "win32" else ["-std=c11", "-O3", "-g0"],
    )
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(ffi.compile(tmpdir=scratch))
        target = ROOT / "host/fetalbeat" / built.name
        target.unlink(missing_ok=True)  # a running process may have the old one mapped
        shutil.copy(built, target)
    return target


class ExtensionHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build_data["pure_python"] = False
        build_data["infer_tag"] = True
        build_data["artifacts"].append(build_extension().relative_to(ROOT).as_posix())
        if version != "editable":  # which builds the firmware from the checkout
            for name in FIRMWARE_PROJECT:
                build_data["force_include"][str(ROOT / name)] = f"fetalbeat/_project/{name}"


if __name__ == "__main__":
    build_extension()
