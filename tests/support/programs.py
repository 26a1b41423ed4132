"""Builds small C programs around the kernels, and runs them here or in QEMU."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "tests/kernels/programs"
KERNEL_SOURCES = sorted((ROOT / "kernels_c/src").glob("*.c"))
INCLUDES = [f"-I{ROOT}/kernels_c/include", f"-I{ROOT}/kernels_c/src"]
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wvla", "-Werror"]
CORTEX_M4 = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft"]
CORTEX_M0_PLUS = ["arm-none-eabi-gcc", "-mcpu=cortex-m0plus", "-mthumb"]
# Debian's RISC-V compiler has no C library, so it borrows newlib's headers.
RV32 = ["riscv64-unknown-elf-gcc", "-march=rv32imc", "-mabi=ilp32", "-isystem/usr/include/newlib"]
FOR_QEMU = ["--specs=rdimon.specs", f"-T{PROGRAMS}/qemu.ld", "-Wl,--gc-sections"]
QEMU = [
    *("qemu-system-arm", "-M", "netduinoplus2", "-display", "none", "-monitor", "none"),
    *("-serial", "null", "-semihosting-config", "enable=on,target=native"),
]


def run(command, folder, **options):
    """Run a command that must succeed, and return what it printed."""
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def build_and_run(compiler, sources, folder, qemu_options=()):
    """Compile a program and run it in `folder`: in QEMU if the compiler is for ARM."""
    program, emulated = folder / "program", compiler[0] == CORTEX_M4[0]
    linking = FOR_QEMU if emulated else []
    run([*compiler, "-std=c11", *INCLUDES, *sources, *linking, "-o", program], folder)
    return run([*QEMU, *qemu_options, "-kernel", program] if emulated else [program], folder)
