"""Writes kernels_c/parameters.toml as fixed-point C and Python: `make parameters`.

The C asks for a value by its section, its name and the unit that it wants: `[tracker] final_ms` is
TRACKER_FINAL_FRAMES. Only the names that the C uses are written.
"""

import math
import re
import textwrap
import tomllib
from pathlib import Path

from fetalbeat.stream import INPUT_RATE_HZ, TICK_RATE_HZ

ROOT = Path(__file__).parents[2]
FILE = ROOT / "kernels_c/parameters.toml"
HEADER = ROOT / "kernels_c/src/parameters.h"
MODULE = ROOT / "host/fetalbeat/model/parameters.py"
NOTICE = "Written by `make parameters` from kernels_c/parameters.toml, which gives the reasons."
PER_SECOND = {
    "FRAMES": INPUT_RATE_HZ,
    "TICKS": TICK_RATE_HZ,
    "STEPS": TICK_RATE_HZ / 2,
    "BLOCKS": TICK_RATE_HZ / 32,
}
IN_C_UNITS = {
    "_nats_per_s": lambda nats: nats / PER_SECOND["BLOCKS"],
    "_nats": lambda nats: nats,
    "_ms": lambda ms: ms / 1000,
    "_bpm": lambda bpm: 60 / bpm,
    "_uv": lambda uv: uv / 0.2,
    "_hz": lambda hz: 2 * math.sin(math.pi * hz / TICK_RATE_HZ),
    "": lambda plain: plain,
}


def read():
    return tomllib.loads(FILE.read_text())


def constants(parameters):
    sources = "".join(path.read_text() for path in sorted(HEADER.parent.glob("*.c")))
    found = {}
    for section, values in parameters.items():
        for key, value in values.items() if section != "verdict" else ():
            suffix = next(suffix for suffix in IN_C_UNITS if key.endswith(suffix))
            stem = f"{section}_{key.removesuffix(suffix)}".upper()
            timed = suffix in ("_ms", "_bpm")
            unit = f"_({'|'.join(PER_SECOND)})" if timed else r"(?:_(Q\d+))?"
            if not (used := re.search(rf"\b{stem}{unit}\b", sources)):
                raise SystemExit(f"The C does not use [{section}] {key}.")
            scale = PER_SECOND[used[1]] if timed else 2 ** int((used[1] or "Q0")[1:])
            found[used[0]] = round(IN_C_UNITS[suffix](value) * scale)
    return found


def weights(verdict):
    """The members of an fb_verdict_weights, in order."""

    def fixed(values, bits):
        if isinstance(values, list):
            return [fixed(value, bits) for value in values]
        return round(values * 2**bits)

    fitted = verdict["fitted"]
    return [
        *(fixed(fitted["hidden"], 10), fixed(fitted["biases"], 8), fixed(fitted["outputs"], 10)),
        fixed(fitted["output_biases"], 8),
        *fixed([verdict[f"{name}_nats"] for name in ("accept", "keep", "show")], 8),
    ]


def texts():
    """What each generated file should hold."""
    parameters = read()
    values = constants(parameters).items()
    table = textwrap.wrap(str(weights(parameters["verdict"])), 92)
    header = [
        f"/* {NOTICE} */",
        "#ifndef FETALBEAT_PARAMETERS_H\n#define FETALBEAT_PARAMETERS_H\n",
        *(f"#define {name} {value if value >= 0 else f'({value})'}" for name, value in values),
        "\n/* clang-format off */",
        " \\\n    ".join(["#define VERDICT_WEIGHTS", *table]).replace("[", "{").replace("]", "}"),
        "/* clang-format on */\n\n#endif\n",
    ]
    module = [
        f'"""{NOTICE}"""\n\nfrom typing import Any\n',
        *(f"{name} = {value}" for name, value in values),
        "\nVERDICT_WEIGHTS: list[Any] = (",
        *(f"    {line}" for line in table),
        ")  # fmt: skip\n",
    ]
    return {HEADER: "\n".join(header), MODULE: "\n".join(module)}


def write():
    for path, text in texts().items():
        path.write_text(text)


if __name__ == "__main__":
    write()
