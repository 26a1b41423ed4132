"""Marks that skip a test whose tools are missing, and give the line that installs them."""

import shutil

import pytest

DEBIAN_PACKAGES = {
    "arduino-builder": "arduino-builder arduino-core-avr arduino-ctags",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "chromium": "chromium",
    "clang": "clang libclang-rt-dev",
    "cmake": "cmake make",
    "g++": "g++",
    "gcc": "gcc",
    "git": "git",
    "pdftoppm": "poppler-utils",
    "qemu-system-arm": "qemu-system-arm",
    "riscv64-unknown-elf-gcc": "gcc-riscv64-unknown-elf",
    "simavr": "simavr libsimavr-dev libelf-dev",
    "xtensa-lx106-elf-gcc": "gcc-xtensa-lx106 picolibc-xtensa-lx106-elf",
}


def needs(*programs):
    """A mark for a test, or a module's `pytestmark`, that runs these programs."""
    missing = [program for program in programs if not shutil.which(program)]
    packages = " ".join(DEBIAN_PACKAGES[program] for program in missing)
    reason = f"needs {', '.join(missing)}: sudo apt-get install {packages}"
    return pytest.mark.skipif(bool(missing), reason=reason)


def require(*programs):
    """The same as `needs`, from inside a fixture."""
    mark = needs(*programs).mark
    if mark.args[0]:
        pytest.skip(mark.kwargs["reason"])


needs_arm_gcc = needs("arm-none-eabi-gcc")
needs_qemu = needs("arm-none-eabi-gcc", "qemu-system-arm")
