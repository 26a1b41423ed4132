"""Boots the firmware under Renode and replays a record through it: `make renode`.

Unlike QEMU, Renode has the clock tree and the watchdog, so the image takes a real board's path.
Its models of the chip are not ours. ARGS may name a record and a number of seconds.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from fetalbeat import analyze, read_record
from fetalbeat.analysis.replay import replay
from fetalbeat.device.board import Board
from fetalbeat.device.firmware.build import build_firmware
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.device.protocol.codes import BoardKind
from fetalbeat.feed.frames import Feed

PATIENCE_S = 180
CLOCK_HZ = 84_000_000
SCRIPT = """
mach create
machine LoadPlatformDescription @{folder}/chip.repl
logLevel 3
cpu PerformanceInMips 10
emulation SetGlobalQuantum "0.001"
emulation CreateUartPtyTerminal "line" "{folder}/line"
connector Connect sysbus.usart2 line
sysbus LoadELF @{elf}
cpu VectorTableOffset 0x08000000
start
"""


def chip_description(renode):
    """Renode's own STM32F4, with our timer's clock, and without the line that downloads a file."""
    home = Path(renode).resolve().parent
    folders = [home, *home.parent.glob("*/renode*"), Path("/opt/renode")]
    for path in (folder / "platforms/cpus/stm32f4.repl" for folder in folders):
        if path.is_file():
            text = re.sub(r".*ApplySVD.*\n", "", path.read_text())
            return f"{text}\ntimer2:\n    frequency: {CLOCK_HZ}\n"
    sys.exit(f"Error: found no platforms/cpus/stm32f4.repl near {renode}.")


@contextmanager
def booted(renode, folder):
    (folder / "chip.repl").write_text(chip_description(renode))
    (folder / "boot.resc").write_text(SCRIPT.format(folder=folder, elf=build_firmware()))
    log, line = folder / "log", folder / "line"
    # With --console its monitor is on standard input. Otherwise it would listen on the network.
    command = [renode, "--console", "--disable-gui", "--plain", folder / "boot.resc"]
    with (
        log.open("wb") as output,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output) as process,
    ):
        try:
            deadline = time.monotonic() + PATIENCE_S
            while not line.exists():
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"Error: Renode did not start:\n{log.read_text()}")
                time.sleep(0.2)
            with Board(SerialPort(str(line)), "Renode", PATIENCE_S) as board:
                yield board
        finally:
            try:
                process.communicate(b"quit\n", timeout=20)
            except subprocess.TimeoutExpired:
                process.kill()


def main(name="adfecgdb/r01", seconds="20"):
    renode = shutil.which("renode") or sys.exit(
        "Error: renode is not on the PATH. Install it from renode.io, or `renode-cli` from"
        " conda-forge."
    )
    record = read_record(name, duration_s=float(seconds))
    feed = Feed(record)
    with tempfile.TemporaryDirectory() as folder, booted(renode, Path(folder)) as board:
        before = board.hello()
        if before.kind is BoardKind.QEMU or before.clock_hz != CLOCK_HZ:
            sys.exit(f"Error: it did not start on the PLL: {before}")
        print(f"Booted at {before.clock_hz / 1e6:g} MHz.", flush=True)
        result = replay(feed, board, feed.settings())
        if board.hello().boot_id != before.boot_id:
            sys.exit(f"Error: it restarted: {board.identity.reset_reason}.")
    if result.to_json() != analyze(record).to_json():
        sys.exit("Error: the board's result differs from the host's.")
    print(
        f"{len(result.fetal_beats_s)} fetal beats and {len(result.readings)} readings in"
        f" {record.duration_s:g} s of {record.name} equal the host's."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
