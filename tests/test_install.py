"""A wheel, and an install from git, work with no checkout in reach."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from fetalbeat.device.firmware.arduino import library_files
from tests.support.pregnancy import save_pregnancy
from tests.support.tools import require

ROOT = Path(__file__).parents[1]
# With this environment's own packages, so that no network is needed.
PIP_INSTALL = ("-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation")


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel_from_the_sdist(folder):
    output_of(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    return wheel


def git_url(_folder):
    require("git")
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module", params=[wheel_from_the_sdist, git_url])
def installed(request, tmp_path_factory):
    """Runs the installed command, in a folder that holds a record."""
    folder = tmp_path_factory.mktemp("install")
    site = folder / "site"
    output_of(sys.executable, *PIP_INSTALL, "--target", site, request.param(folder))
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(site)}}
    source = output_of(sys.executable, "-c", "import fetalbeat as f; print(f.__file__)", **options)
    assert source.startswith(str(site))
    (script,) = site.glob("*/fetalbeat.exe" if os.name == "nt" else "bin/fetalbeat")
    return lambda *arguments: output_of(script, *arguments, **options)


@pytest.fixture(scope="module")
def belly(tmp_path_factory):
    return save_pregnancy(tmp_path_factory.mktemp("record") / "belly.edf", 15)


def test_the_demo_shows_rates(installed):
    assert re.search(r"fetal +1\d\d\.\d bpm", installed("demo", "--speed", 50))


def test_analyze_finds_the_fetus(installed, belly):
    result = json.loads(installed("analyze", belly, "--json"))
    assert result["fetal_bpm"] == pytest.approx(140, abs=5)


def test_the_arduino_library_is_whole(installed, tmp_path):
    installed("arduino", "--out", tmp_path / "a.zip")
    names = zipfile.ZipFile(tmp_path / "a.zip").namelist()
    assert names == sorted(f"Fetalbeat/{name}" for name in library_files(1, 0))


def test_the_firmware_builds_and_runs(installed, belly):
    require("arm-none-eabi-gcc", "qemu-system-arm")
    replayed = installed("replay", belly, "--port", "qemu", "--json")
    assert replayed == installed("analyze", belly, "--json")
