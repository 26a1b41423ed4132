"""The Arduino library's sketches, against a stand-in for a core: here and on two small cores."""

import re
import zipfile

import numpy as np
import pytest

from fetalbeat import open_board, read_record
from fetalbeat.device.board import Board
from fetalbeat.device.firmware.arduino import library_files
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.feed.frames import Feed
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.stream import Settings
from fetalbeat.version import __version__
from tests.support.arduino.builds import (
    CORES,
    OFF,
    TARGETS,
    Library,
    codes_of,
    frames_of,
    on_pty,
    printed,
)
from tests.support.arduino.emulated import Emulated
from tests.support.boards import needs_pty
from tests.support.cli import error_of, run, run_json
from tests.support.programs import ROOT
from tests.support.sessions import Seen
from tests.support.tools import require

RECORD = "adfecgdb/r01.edf"
SECONDS = 24
BLOCK_NS = 100  # about 60 million instructions a second
THREE_LEADS = "{{A0, 4, 5}, {A0 + 1}, {A0 + 2}}"


@pytest.fixture(scope="module")
def here(tmp_path_factory):
    require("gcc", "g++")
    return Library(tmp_path_factory.mktemp("here"), abdominal=2, chest=1)


@pytest.fixture(scope="module", params=TARGETS)
def small(request, tmp_path_factory):
    require(TARGETS[request.param][0][0], "arm-none-eabi-gcc")
    return Library(tmp_path_factory.mktemp("small"), request.param)


@pytest.fixture(scope="module")
def codes(data):
    codes = codes_of(data / RECORD, SECONDS, leads=3)
    codes[-1500:, 0] |= OFF
    return codes


def lines_of(frames, chest=0):
    """What the sketch Rates should print."""

    def rate(bpm):
        return f"{bpm:.1f}" if bpm else "---"

    settings = Settings(frames.shape[1] - chest, chest)
    return [
        f"fetal {rate(one.fetal_bpm)}  mother {rate(one.maternal_bpm)}  {one.status}"
        for one in Pipeline(settings).process(frames).readings
    ]


def assert_all_but_the_last(lines, expected):
    """A run may end a frame short."""
    assert lines[: len(expected) - 1] == expected[:-1]


def test_the_command_writes_one_library_from_the_projects_own_sources(tmp_path):
    run("arduino", "--out", tmp_path / "a.zip", "--leads", 3, "--chest-leads", 1, "--no-uterus")
    archive = zipfile.ZipFile(tmp_path / "a.zip")
    assert {name.split("/")[0] for name in archive.namelist()} == {"Fetalbeat"}
    assert f"\nversion={__version__}\n".encode() in archive.read("Fetalbeat/library.properties")
    assert b"MIT" in archive.read("Fetalbeat/LICENSE")
    for source in (ROOT / "kernels_c/src").iterdir():
        assert archive.read(f"Fetalbeat/src/kernels/{source.name}") == source.read_bytes()
    header = archive.read("Fetalbeat/src/fetalbeat/stream.h").decode()
    assert re.findall(r"#define FB_(?:MAX|WITH)_\w+ (\d+)", header) == ["3", "1", "1", "0"]


def test_each_sketch_warns_of_the_mains():
    sketches = [text for name, text in library_files(1, 0).items() if name.endswith(".ino")]
    assert [b"Never attach electrodes" in text for text in sketches] == [True] * 3


def test_bad_choices_are_refused_and_leave_no_file(tmp_path):
    assert "--leads takes 1 to 5" in error_of("arduino", "--out", tmp_path / "a.zip", "--leads=6")
    assert "End it in .zip" in error_of("arduino", "--out", tmp_path / "a")
    assert "cannot write" in error_of("arduino", "--out", tmp_path / "no/a.zip")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("core", [core for core in CORES if core != "unknown"])
def test_each_cores_timer_keeps_the_pace_through_the_pipelines_bursts(here, codes, core):
    lines = printed(here.build("Rates", core), codes, BLOCK_NS)
    span_mv = 3600 if core == "nRF52" else 3300
    assert_all_but_the_last(lines, lines_of(frames_of(codes[:, :1], span_mv)))
    assert any(line.endswith("ok") for line in lines)
    assert re.fullmatch("fetal ---  mother .* lead off", lines[-1])


def test_no_rate_can_be_told_under_ofast(tmp_path, codes):
    require("gcc", "g++")
    lines = printed(Library(tmp_path, level="-Ofast").build("Rates", "nRF52"), codes)
    assert lines[0].startswith("fetal ---  mother ---")
    assert_all_but_the_last(lines, lines_of(frames_of(codes[:, :1], 3600)))


def test_a_blue_pill_is_refused_at_compile_time_and_a_larger_chip_is_not(small):
    small.compile("link.cpp", "-DSTM32F1xx", "-DSTM32F103xE")
    with pytest.raises(AssertionError, match="too little RAM"):
        small.compile("link.cpp", "-DSTM32F1xx", "-DSTM32F103xB")


def test_without_a_timer_a_slow_core_loses_samples_and_the_sketch_says_so(here, codes):
    program = here.build("Rates", "unknown")
    assert_all_but_the_last(printed(program, codes), lines_of(frames_of(codes[:, :1])))
    assert "lost samples" in printed(program, codes, 10 * BLOCK_NS)[-1]


def test_more_leads_and_one_on_the_chest(here, codes):
    def edit(text, chest=1):
        return text.replace("{{A0, 4, 5}}", THREE_LEADS).replace("SCALE);", f"SCALE, {chest});")

    lines = printed(here.build("Rates", edit=edit), codes)
    assert_all_but_the_last(lines, lines_of(frames_of(codes), chest=1))
    too_many = here.build("Rates", edit=lambda text: edit(text, chest=0))
    assert "--leads" in printed(too_many, codes)[0]


@pytest.mark.parametrize("busy_s", [2, 12])
def test_a_sketch_that_is_busy_has_no_stale_rate_and_counts_its_losses(here, codes, busy_s):
    busy = f"""
        static bool done;
        if (!done && hearts.status() == FB_STATUS_OK) {{
            done = true;
            delay({busy_s * 1000});
            printRate("stale ", hearts.hasFetalRate(), hearts.fetalBpm());
        }}
        Serial.println();"""
    program = here.build("Rates", edit=lambda text: text.replace("Serial.println();", busy))
    lines = printed(program, np.tile(codes, (2, 1)))
    assert [line.partition("stale ")[2] for line in lines if "stale" in line] == ["---"]
    assert int(lines[-1].split()[-1]) == pytest.approx(busy_s * 500 - 256, abs=2)


def test_the_sketch_in_the_manual_runs(here, codes):
    page = (ROOT / "docs/arduino.md").read_text(encoding="utf-8")
    sketch = re.search(r"```cpp\n(.*?)```", page, re.DOTALL)[1]
    lines = printed(here.build("Rates", edit=lambda _: sketch), codes)
    assert lines[0] == "searching"
    assert any(re.fullmatch(r"1\d\d\.\dok", line) for line in lines)


def test_beats_come_with_their_samples_numbers(here, codes):
    handler = '[](bool fetal, uint32_t n) { Serial.print(n); Serial.println(fetal ? "f" : "m"); }'
    begin = "Serial.begin(115200);"
    program = here.build(
        "Rates", edit=lambda text: text.replace(begin, f"hearts.onBeat({handler});")
    )
    lines = printed(program, codes)
    output = Pipeline(Settings(1, 0)).process(frames_of(codes[:-1, :1]))
    for heart, beats in (("f", output.fetal_beats), ("m", output.maternal_beats)):
        found = [int(line[:-1]) for line in lines if re.fullmatch(rf"\d+{heart}", line)]
        assert found == beats != []


@needs_pty
def test_live_and_replay_work_with_the_protocol_sketch(here, codes, data):
    with on_pty(here.build("Protocol"), codes[:-1500], speed=10) as port:
        with open_board(port) as session:
            seen = Seen(session)
            seen.until_rate()
            session.stop()
            seen.updates += session
        record = data / RECORD, "--duration=15", "--abdominal=2,3"
        assert run_json("replay", *record, "--port", port) == run_json("analyze", *record)
        assert "at most 2 abdominal" in error_of("replay", data / RECORD, "--port", port)
        assert "has inputs 1 to 1" in error_of("live", "--port", port, "--abdominal=2")
        assert "no test signal" in error_of("live", "--port", port, "--check")
    assert (session.lead_names, session.front_end, session.gain) == (("Abdomen_1",), "ADC", 1100)
    assert seen.frames.tobytes() in np.tile(frames_of(codes[:-1500, 0]), 30).tobytes()
    seen.assert_unbroken()
    seen.assert_equal_to_host()


@needs_pty
def test_a_replay_survives_repeats_that_overflow_the_receive_buffer(here, codes, tmp_path):
    class Impatient(SerialPort):
        def write(self, data):
            super().write(2 * data)  # the second copy comes while the board works

    frames, settings = frames_of(codes[:5000, :2]), Settings(2, 0)
    with (
        (tmp_path / "lost").open("w") as losses,
        on_pty(here.build("Protocol"), codes, 10, BLOCK_NS, losses) as port,
        Board(Impatient(port), port, 30) as board,
    ):
        assert board.replay(settings).process(frames) == Pipeline(settings).process(frames)
    assert (tmp_path / "lost").stat().st_size > 1000


@needs_pty
def test_the_bare_sampler_prints_each_sample_for_board_lines(here, codes):
    program = here.build("Sampler", "unknown")
    expected = ["!" if code & OFF else str(code) for code in codes[:, 0]]
    assert_all_but_the_last(printed(program, codes), expected)
    with on_pty(program, codes) as port, open_board(port, board="lines", rate_hz=500) as session:
        assert float(session.scale.split()[0]) == pytest.approx(500, rel=0.05)


def test_a_small_core_prints_the_hosts_rates(small, codes):
    board, text = Emulated(small.build("Rates"), codes), b""
    for _ in range(4 * SECONDS):
        board.quarter_second()
        text += board.read()
    assert text.decode().splitlines() == lines_of(frames_of(codes[:, :1]))


def test_a_small_core_replays_a_record_bit_for_bit(small, codes, data):
    emulated = Emulated(small.build("Protocol"), codes)
    frames = Feed(read_record(data / RECORD)).frames(0, SECONDS * 500)[:, :1].copy()
    board, host = Board(emulated, "unicorn", 60).replay(Settings(1, 0)), Pipeline(Settings(1, 0))
    output = host.process(frames)
    assert output.fetal_beats
    assert (board.process(frames), board.flush()) == (output, host.flush())
    assert small.build("Sampler").exists()


def test_one_lead_fits_32_kib(small, codes):
    board = Emulated(small.build("Rates"), codes)
    for _ in range(4 * 12):
        board.quarter_second()
    reserved = re.search(rb"STACK_BYTES = (\d+) \* 1024", library_files(1, 0)["src/library/ram.h"])
    assert board.stack_bytes + 512 <= 1024 * int(reserved[1])  # with an interrupt on top
    assert board.static_bytes + board.stack_bytes <= 32 * 1024
