"""Builds the firmware with PlatformIO and the ARM compiler on PATH, with no network."""

import hashlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import platformdirs

from fetalbeat.errors import DeviceError

COMPILER = "arm-none-eabi-gcc"
BUILD_LIMIT_S = 600

_SOURCES = (
    "platformio.ini",
    "kernels_c/include/fetalbeat/**/*.h",
    "kernels_c/src/*.[ch]",
    "firmware/app/*.[ch]",
    "firmware/drivers/*.[ch]",
    "firmware/boards/stm32f4/*",
    "firmware/pio/platform.json",
    "firmware/pio/builder/*.py",
)
_INSTALL_COMPILER = (
    "Debian, Ubuntu: `apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi`; macOS:"
    " `brew install --cask gcc-arm-embedded`; Windows: the Arm GNU Toolchain from developer.arm.com"
)
_ERROR_LINES = 12


def build_firmware() -> Path:
    """Return the firmware's ELF. Its image for flash memory lies beside it, as `.bin`.

    It is built once for each set of sources and compiler, and kept in the user's cache.
    """
    sources = read_sources()
    digest = hashlib.sha256(repr((_compiler_version(), sources)).encode()).hexdigest()
    folder = platformdirs.user_cache_path("fetalbeat") / "firmware" / digest[:16]
    elf = folder / "firmware.elf"
    try:
        if not (elf.exists() and elf.with_suffix(".bin").exists()):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                # Whole files appear at once, so that two builds at a time do no harm.
                for built in build_project(sources, Path(scratch)):
                    built.replace(folder / built.name)
    except OSError as error:
        raise DeviceError(
            f"cannot build the firmware in {folder}: {error.strerror}. Make sure that the folder"
            " can be written and that its disk has room."
        ) from error
    return elf


def read_sources(patterns: Iterable[str] = _SOURCES) -> dict[str, bytes]:
    """Return the firmware's files, by relative path: the wheel's copy, or else the checkout's."""
    package = Path(__file__).resolve().parents[2]
    root = package / "_project" if (package / "_project").is_dir() else package.parents[1]
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for pattern in patterns
        for path in sorted(root.glob(pattern))
    }


def build_project(sources: dict[str, bytes], project: Path) -> tuple[Path, Path]:
    """Write the sources into an empty folder, build them there, and return the image and ELF."""
    if not all(importlib.util.find_spec(name) for name in ("platformio", "SCons")):
        raise DeviceError(
            "building the firmware needs PlatformIO. Install it with"
            ' `pip install "fetalbeat[firmware]"`, or in a checkout `pip install -e ".[firmware]"`.'
        )
    for name, content in sources.items():
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).write_bytes(content)
    try:
        build = subprocess.run(
            [sys.executable, "-m", "platformio", "run", "--silent", "--environment", "offline"],
            cwd=project,
            env=_offline_environment(project / ".pio" / "core"),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=BUILD_LIMIT_S,
        )
    except subprocess.TimeoutExpired as error:
        raise DeviceError(
            f"the firmware was not built within {BUILD_LIMIT_S} s. Try again on an idle computer."
        ) from error
    if build.returncode != 0:
        said = "\n".join((build.stderr or build.stdout).strip().splitlines()[:_ERROR_LINES])
        raise DeviceError(
            f"the firmware did not build:\n{said}\nIf a standard header or library is missing,"
            f" install the compiler with its C library ({_INSTALL_COMPILER})."
        )
    elf = project / ".pio" / "build" / "offline" / "firmware.elf"
    return elf.with_suffix(".bin"), elf


def _compiler_version() -> bytes:
    compiler = shutil.which(COMPILER)
    if compiler is None:
        raise DeviceError(
            f"building the firmware needs {COMPILER}, which is not on the PATH. Install it"
            f" ({_INSTALL_COMPILER}). --port virtual needs no tools."
        )
    return subprocess.run([compiler, "--version"], capture_output=True, check=False).stdout


def _offline_environment(core: Path) -> dict[str, str]:
    """Give PlatformIO its own home, where pip's SCons stands in for the one it downloads."""
    package = {"name": "tool-scons", "version": "4.41101.0"}  # what PlatformIO 6.2.0 asks for
    spec = {"owner": "platformio", "name": package["name"]}
    stub = core / "packages" / package["name"]
    stub.mkdir(parents=True)
    (stub / "package.json").write_text(json.dumps(package))
    (stub / ".piopm").write_text(json.dumps({"type": "tool", **package, "spec": spec}))
    (stub / "scons.py").write_text("from SCons.Script import main\n\nmain()\n")
    inherited = {key: text for key, text in os.environ.items() if not key.startswith("PLATFORMIO_")}
    return inherited | {
        "PLATFORMIO_CORE_DIR": str(core),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
    }
