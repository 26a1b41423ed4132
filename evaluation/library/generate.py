"""Writes the self-test's checksums, and the version where it cannot be imported: `make generate`.

The checksums come from the extension, which the tests hold to the Python model bit for bit.
"""

import re
from pathlib import Path

from fetalbeat._native import ffi, lib

from fetalbeat.version import __version__

ROOT = Path(__file__).parents[2]
_PARTS = dict(zip(("MAJOR", "MINOR", "PATCH"), __version__.split("."), strict=True))
_VERSIONS = {
    "CITATION.cff": {"\nversion: ": __version__},
    "kernels_c/include/fetalbeat/version.h": {f"FB_VERSION_{k} ": v for k, v in _PARTS.items()},
    "kernels_c/library.json": {'"version": "': __version__},
    "firmware/arduino/library.properties": {"\nversion=": __version__},
}


def self_test_results():
    pipeline = ffi.new("fb_pipeline *")
    results = [ffi.new("fb_self_test_result *") for _ in range(lib.FB_SELF_TEST_CASES)]
    for number, result in enumerate(results):
        assert lib.fb_self_test_run(pipeline, number, result), f"case {number} is refused"
    return results


def generated():
    """Yield each file's path, and the text that it should have."""
    for name, values in _VERSIONS.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        for before, value in values.items():
            text, count = re.subn(rf"(?<={before})[\d.]+", value, text)
            assert count == 1, f"{name} has no one place for the version"
        yield ROOT / name, text
    rows = (f"    {{{r.checksum:#010x}, {r.uterine_checksum:#010x}}}," for r in self_test_results())
    lines = [
        "/* The host's checksums for the self-test. `make generate` writes this file. */",
        "static const uint32_t HOST_CHECKSUMS[FB_SELF_TEST_CASES][2] = {",
        *(f"{row} /* case {number} */" for number, row in enumerate(rows)),
        "};\n",
    ]
    yield ROOT / "kernels_c/src/self_test_checksums.h", "\n".join(lines)


if __name__ == "__main__":
    for path, text in generated():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")
            print(f"Wrote {path.relative_to(ROOT)}")
