"""Unpacks the library and compiles it as Arduino does: all of `src`, with only that to include."""

import os
import subprocess
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fetalbeat import read_record
from fetalbeat.device.firmware.arduino import write_library
from fetalbeat.feed.frames import Feed
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL
from tests.support.programs import CORTEX_M0_PLUS, RV32, run

CORE = Path(__file__).with_name("core")
OFF = 0x8000
COUNTS_PER_CODE = 3.3e6 / 4096 / 1100 * 20
CORES = {
    "ESP32": ["-DARDUINO_ARCH_ESP32"],
    "Pico": ["-DARDUINO_ARCH_RP2040"],
    "Mbed": ["-DARDUINO_ARCH_MBED", "-DARDUINO_ARCH_RP2040"],
    "nRF52": ["-DARDUINO_NRF52_ADAFRUIT"],
    "Teensy": ["-DTEENSYDUINO"],
    "STM32": ["-DARDUINO_ARCH_STM32"],
    "unknown": [],
}
TARGETS = {"Cortex-M0+": (CORTEX_M0_PLUS, "Pico"), "RV32IMC": (RV32, "ESP32")}
_WARNINGS = ["-Wall", "-Wextra", "-Werror"]
_CPP = ["-std=gnu++11", "-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics"]
_BARE = ["-nostdlib", "-Wl,--gc-sections,-u,quarter_second,-u,serve", f"-T{CORE}/bare.ld", "-lgcc"]


class Library:
    """The library, compiled for this computer or for one of `TARGETS`."""

    def __init__(self, folder, target=None, abdominal=1, chest=0, level="-O1"):
        self.folder, self._target = folder, target
        write_library(folder / "fetalbeat.zip", abdominal, chest)
        zipfile.ZipFile(folder / "fetalbeat.zip").extractall(folder)
        self._root = folder / "Fetalbeat"
        compiler, self._core = TARGETS[target] if target else (["gcc"], "ESP32")
        flags = ["-Os", "-ffunction-sections", "-fdata-sections"] if target else [level]
        flags = [*compiler[1:], *flags, *_WARNINGS, f"-I{CORE}", f"-I{self._root}/src"]
        self._cpp = [compiler[0].replace("gcc", "g++"), *flags, *_CPP]
        timed = [] if target else ["-fsanitize-coverage=trace-pc"]
        run([compiler[0], *flags, "-std=gnu99", *timed, "-c", *self._root.rglob("*.c")], folder)
        self._by_core = [self._root / f"src/library/{name}.cpp" for name in ("stack", "timer")]
        shared = [path for path in self._root.rglob("*.cpp") if path not in self._by_core]
        shared += [CORE / "core.cpp", CORE / ("bare.cpp" if target else "host.cpp")]
        run([*self._cpp, "-fno-builtin", "-c", *shared], folder)

    def compile(self, name, *flags):
        run([*self._cpp, *flags, "-fsyntax-only", self._root / "src/library" / name], self.folder)

    def build(self, example, core=None, edit=str):
        """Return the program of an example, whose text `edit` may change."""
        text = (self._root / f"examples/{example}/{example}.ino").read_text()
        (self.folder / "sketch.cpp").write_text(f"#include <Arduino.h>\n{edit(text)}")
        sources = ["sketch.cpp", *self._by_core, *self.folder.glob("*.o")]
        program = self.folder / f"{example}.elf"
        linking = _BARE if self._target else []
        run(
            [*self._cpp, *CORES[core or self._core], *sources, *linking, "-o", program], self.folder
        )
        return program


def codes_of(path, seconds, leads=1):
    """A record's first leads as a 12-bit ADC gives them behind a gain of 1100."""
    frames = Feed(read_record(path)).frames(0, seconds * 500)[:, :leads]
    codes = np.where(frames == SAMPLE_MISSING, 0, np.rint(frames / COUNTS_PER_CODE))
    return (codes + 2048).clip(1, 4094).astype("<u2")


def frames_of(codes, span_mv=3300):
    """What the pipeline should get for these codes."""
    counts = np.rint((codes.astype(int) - 2048) * COUNTS_PER_CODE * span_mv / 3300)
    return np.where(codes & OFF, SAMPLE_RAIL, counts).astype(np.int32)


def _command(program, codes, speed, block_ns):
    codes.tofile(program.with_suffix(".codes"))
    return [program, program.with_suffix(".codes"), *map(str, (codes.shape[1], speed, block_ns))]


def printed(program, codes, block_ns=0):
    """The lines that a program for this computer prints for these codes."""
    return run(_command(program, codes, 0, block_ns), program.parent).splitlines()


@contextmanager
def on_pty(program, codes, speed=1, block_ns=0, losses=None):
    """Yield the port of a program for this computer, which plays these codes over and over."""
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    command = _command(program, codes, speed, block_ns)
    with subprocess.Popen(command, stdin=master, stdout=master, stderr=losses) as board:
        try:
            yield os.ttyname(slave)
        finally:
            board.kill()
            os.close(master)
            os.close(slave)
