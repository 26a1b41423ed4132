"""Packs the kernels, the app and their Arduino wrapper as an Arduino library."""

import re
import zipfile
from pathlib import Path

from fetalbeat.device.firmware.build import read_sources
from fetalbeat.errors import SettingsError
from fetalbeat.files import created
from fetalbeat.stream import MAX_ABDOMINAL, MAX_CHEST

NAME = "Fetalbeat"

# A folder of the project, its place in the library, and which of its files go there. Arduino
# compiles all that is under `src`, which is also the only folder on the include path.
_PLACES = (
    ("", "", "LICENSE"),
    ("firmware/arduino/", "", "**/*.*"),
    ("kernels_c/include/", "src/", "**/*.h"),
    ("kernels_c/src/", "src/kernels/", "*.[ch]"),
    ("firmware/", "src/", "app/*.[ch]"),
    ("firmware/", "src/", "drivers/scale.[ch]"),
)
_LIMITS = "src/fetalbeat/stream.h"


def library_files(
    abdominal: int, chest: int, classic: bool = True, uterus: bool = True
) -> dict[str, bytes]:
    """Return the library for at most so many leads, by relative path."""
    if not (1 <= abdominal <= MAX_ABDOMINAL and 0 <= chest <= MAX_CHEST):
        raise SettingsError(
            f"--leads takes 1 to {MAX_ABDOMINAL} and --chest-leads 0 to {MAX_CHEST}, not"
            f" {abdominal} and {chest}."
        )
    files = {
        place + name.removeprefix(folder): content
        for folder, place, pattern in _PLACES
        for name, content in read_sources([folder + pattern]).items()
    }
    # The Arduino IDE cannot give a library a flag, so the choice goes into its header.
    names = b"MAX_ABDOMINAL", b"MAX_CHEST", b"WITH_CLASSIC", b"WITH_UTERUS"
    for name, value in zip(names, (abdominal, chest, classic, uterus), strict=True):
        files[_LIMITS] = re.sub(rb"(#define FB_%b) \d+" % name, rb"\1 %d" % value, files[_LIMITS])
    return files


def write_library(
    path: Path, abdominal: int, chest: int, classic: bool = True, uterus: bool = True
) -> None:
    """Write the library as a ZIP file. The same sources give the same bytes."""
    if path.suffix.lower() != ".zip":
        raise SettingsError(
            f"cannot write the library to {path}: it is a ZIP file. End it in .zip."
        )
    files = library_files(abdominal, chest, classic, uterus)
    with created(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(f"{NAME}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
