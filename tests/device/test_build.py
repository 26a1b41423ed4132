import re
import subprocess

import pytest

from fetalbeat.device.firmware import build
from fetalbeat.errors import DeviceError
from tests.support.tools import needs_arm_gcc


@pytest.fixture
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _name: folder)
    return folder


@needs_arm_gcc
def test_a_folder_with_spaces_and_accents_gives_the_same_image(tmp_path):
    image, _ = build.build_project(build.read_sources(), tmp_path / "Zoë's cache")
    assert image.read_bytes() == build.build_firmware().with_suffix(".bin").read_bytes()


@needs_arm_gcc
@pytest.mark.parametrize("function", ["memcpy", "memset"])
def test_memory_is_moved_a_word_at_a_time(function):
    command = ["arm-none-eabi-objdump", f"--disassemble={function}", build.build_firmware()]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert re.search(r"\t(str|strd|stmia)(\.w)?\t", listing)


@needs_arm_gcc
def test_only_a_change_to_the_sources_builds_again(cache, monkeypatch):
    builds = []

    def copy_source(sources, project):
        builds.append(sources)
        for name in ("firmware.bin", "firmware.elf"):
            (project / name).write_bytes(sources["main.c"])
        return project / "firmware.bin", project / "firmware.elf"

    monkeypatch.setattr(build, "build_project", copy_source)
    for source in (b"old", b"old", b"new", b"old"):
        monkeypatch.setattr(build, "read_sources", lambda source=source: {"main.c": source})
        assert build.build_firmware().read_bytes() == source
    assert len(builds) == 2


@needs_arm_gcc
def test_a_failed_build_quotes_the_compiler_and_keeps_nothing(cache, monkeypatch):
    sources = build.read_sources() | {"firmware/app/app.c": b"#include <absent.h>\n"}
    monkeypatch.setattr(build, "read_sources", lambda: sources)
    with pytest.raises(DeviceError, match=r"(?s)absent\.h: No such file.*libnewlib"):
        build.build_firmware()
    assert not [path for path in cache.rglob("*") if path.is_file()]


@needs_arm_gcc
def test_a_cache_that_cannot_be_written_is_named(cache):
    cache.write_text("a file in the folder's place")
    with pytest.raises(DeviceError, match=re.escape(str(cache))):
        build.build_firmware()


@needs_arm_gcc
def test_a_missing_platformio_names_the_extra(cache, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _name: None)
    with pytest.raises(DeviceError, match=r"fetalbeat\[firmware\]"):
        build.build_firmware()


def test_a_missing_compiler_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(DeviceError, match="apt-get install gcc-arm-none-eabi"):
        build.build_firmware()
