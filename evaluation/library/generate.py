"""Copies the version to the files that cannot import it: `make generate`."""

import re
from pathlib import Path

from fetalbeat.version import __version__

ROOT = Path(__file__).parents[2]
_PARTS = dict(zip(("MAJOR", "MINOR", "PATCH"), __version__.split("."), strict=True))
_VERSIONS = {
    "kernels_c/include/fetalbeat/version.h": {f"FB_VERSION_{k} ": v for k, v in _PARTS.items()},
    "kernels_c/library.json": {'"version": "': __version__},
    "firmware/arduino/library.properties": {"\nversion=": __version__},
}


def generated():
    """Yield each file's path, and the text that it should have."""
    for name, values in _VERSIONS.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        for before, value in values.items():
            text, count = re.subn(rf"(?<={before})[\d.]+", value, text)
            assert count == 1, f"{name} has no one place for the version"
        yield ROOT / name, text


if __name__ == "__main__":
    for path, text in generated():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")
            print(f"Wrote {path.relative_to(ROOT)}")
