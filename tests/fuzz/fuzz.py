"""Builds and runs the firmware's fuzzer. `make fuzz` calls this with libFuzzer's options."""

import struct
import subprocess
import sys
from pathlib import Path

from fetalbeat.device.protocol import messages
from fetalbeat.device.protocol.codes import Type
from fetalbeat.device.protocol.framing import PAYLOAD_BYTES, Message, encode_frame
from fetalbeat.feed.settings import choose_settings
from fetalbeat.simulation.pregnancy import Simulation
from hatch_build import INCLUDE_DIRS, ROOT, SOURCES

RAW, MESSAGE, SAMPLE, OVERRUN = range(4)


def step(kind, data):
    return struct.pack("<BH", kind, len(data)) + data


def seeds():
    """Frames at and past the longest, and short sessions that go as they should."""
    settings = choose_settings(2, 1, "reference")
    _, block = messages.encode_block(Simulation(abdominal=2, chest=1).frames(0, 130), 0)
    replay = [
        Message(Type.REPLAY_FULL, 1, messages.encode_replay(settings, 0, True)),
        Message(Type.BLOCK, 2, block),
        Message(Type.FLUSH, 3),
        Message(Type.USAGE, 4),
    ]
    live = messages.encode_live(choose_settings(2, 0), 2**32 - 9, messages.FrontSettings((1, 2)))
    for length in (PAYLOAD_BYTES, PAYLOAD_BYTES + 2):
        yield step(RAW, encode_frame(Message(Type.BLOCK, 1, b"\xff" * length)))
    yield b"".join(step(RAW, encode_frame(message)) for message in replay)
    yield b"".join(step(MESSAGE, bytes(message[:2]) + message.payload) for message in replay)
    yield (
        step(MESSAGE, bytes([Type.LIVE, 1]) + live)
        + step(OVERRUN, bytes(3))
        + step(SAMPLE, bytes(range(130)))
        + step(MESSAGE, bytes([Type.STOP, 2]))
    )


def build(folder):
    """Return the command that fuzzes. The corpus, and any input that fails, stay in `folder`."""
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = "-std=c11 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all"
    # Tracing the pipeline's comparisons would take most of the time, and guides nothing.
    flags += " -fno-sanitize-coverage=trace-cmp"
    sources = [path for pattern in SOURCES for path in sorted(ROOT.glob(pattern))]
    program = folder / "fuzz_app"
    includes = [f"-I{path}" for path in INCLUDE_DIRS]
    target = Path(__file__).with_name("fuzz_app.c")
    subprocess.run(
        ["clang", *flags.split(), *includes, target, *sources, "-o", program], check=True
    )
    return [program, corpus, f"-artifact_prefix={folder}/", "-max_len=2048", "-timeout=20"]


if __name__ == "__main__":
    sys.exit(subprocess.call([*build(ROOT / "build/fuzz"), *sys.argv[1:]]))
