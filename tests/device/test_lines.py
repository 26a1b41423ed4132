"""`--board lines`: what sketches print, over a real pty."""

import math
import re

import numpy as np
import pytest

from fetalbeat import open_board, read_record
from fetalbeat.device.ports.serial_port import SerialPort
from fetalbeat.device.samplers.lines import Lines
from fetalbeat.live.update import LinkState
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.boards import fake_usb, needs_pty, usb_port
from tests.support.cli import error_of, run, run_json
from tests.support.samplers import Played
from tests.support.sessions import Seen

CODES = Simulation().frames(0, 10_000)[:, 0] // 16 + 2048


def sample(number):
    return b"ECG:%d\r\n" % CODES[number % len(CODES)]


def rows_of(data, size):
    lines = Lines()
    batches = [lines.add(data[at : at + size]) for at in range(0, len(data), size)]
    batches = [batch for batch in batches if batch]
    return np.vstack([one.rows for one in batches]).tolist(), sum(one.unreadable for one in batches)


@pytest.mark.parametrize("size", [1, 7, 10_000])
@pytest.mark.parametrize(
    ("line", "row"),
    [
        (b"512\r\n", [512]),
        (b"-1.5,2\n", [-1.5, 2]),
        (b"1\t2\r", [1, 2]),
        (b"a:1 b:2\r\n\r\n", [1, 2]),
        (b">b:2\n>a:1\n", [1, 2]),
    ],
)
def test_lines_become_rows_whatever_surrounds_them(line, row, size):
    greeting = b"12\n\xff\x00ets Jun  8 2016\r\nrate:500\r\n"
    strays = b"BPM:72\r\n" + b"1" * 2000 + b"\n!\r\n"
    rows, unreadable = rows_of(greeting + line * 20 + strays + line * 2, size)
    assert rows[:10] == [row] * 10
    assert [one for one in rows if one != row] == [[math.inf] * len(row)]
    assert unreadable == 2


def test_a_sketch_may_start_with_its_electrodes_off():
    rows, _ = rows_of(b"!\n" * 20 + b"512\n" * 20, 5)
    assert (rows[0], rows[-1]) == ([math.inf], [512])


@needs_pty
def test_live_measures_a_slow_sketch_and_records_it(tmp_path):
    with Played(sample, 430, tmp_path / "tty") as sketch:
        options = "--rate", 500, "--duration", 4, "--record", tmp_path / "a.bdf"
        result = run("live", "--board", "lines", "--port", sketch.name, *options)
    measured = re.search(r"sends ([\d.]+) samples a second, against 500", result.stderr)
    assert float(measured[1]) == pytest.approx(430, rel=0.05)
    assert len(result.stdout.splitlines()) == 16
    assert [lead.name for lead in read_record(tmp_path / "a.bdf").leads] == ["Abdomen_1"]


@needs_pty
def test_a_pulled_cable_clears_the_reading_and_leaves_a_gap(tmp_path):
    with (
        Played(sample, 500, tmp_path / "tty") as sketch,
        open_board(sketch.name, board="lines", rate_hz=500) as session,
    ):
        seen = Seen(session)
        seen.until(lambda update: update.reading)
        sketch.unplug()
        assert seen.until(lambda update: update.link is LinkState.UNPLUGGED).reading is None
        sketch.plug()
        seen.until(lambda update: update.gap)
        seen.until(lambda update: len(update.frames) and not update.gap)
    assert seen.gaps == {"unplugged"}
    seen.assert_unbroken()


@needs_pty
@pytest.mark.parametrize(
    ("printed", "words"),
    [
        (b"", "is silent"),
        (b"\x80\x00\xf8x\xfe", "wrong baud rate. Give --baud"),
        (b"Heart rate is 72\r\n", "prints 'Heart rate is 72', which is no sample"),
        (b"512,", "with Serial.println"),
    ],
)
def test_a_port_with_no_samples_names_the_cause(tmp_path, monkeypatch, printed, words):
    monkeypatch.setattr("fetalbeat.device.samplers.listener.PATIENCE_S", 0.5)
    with Played(lambda _: printed, 200, tmp_path / "tty") as sketch:
        assert words in error_of("live", "--board=lines", "--port", sketch.name, "--rate=500")


@needs_pty
def test_a_busy_or_missing_port_names_the_cause(tmp_path):
    live = "live", "--board=lines", "--rate=500", "--port", tmp_path / "tty"
    assert "no such port" in error_of(*live)
    with Played(sample, 500, tmp_path / "tty") as sketch:
        other = SerialPort(sketch.name)
        assert "another program is using it" in error_of(*live)
        other.close()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--board lines", "Give it with --rate"),
        ("--board lines --rate nan", "--rate takes 100 to"),
        ("--board lines --rate 500 --baud 0", "--baud takes"),
        ("--board lines --rate 500 --units kg", "not a unit of voltage"),
        ("--board lines --rate 500 --gain 2", "for our own firmware"),
        ("--board lines --rate 500", "no port looks like"),
        ("--rate 500", "are for --board lines"),
    ],
)
def test_options_that_do_not_fit_are_refused(monkeypatch, options, words):
    fake_usb(monkeypatch, [])
    assert words in error_of("live", *options.split())


def test_ports_suggests_a_board_for_what_it_recognises(monkeypatch):
    identities = [(0x0403, 0x6015), (0x2458, 1), (0x1A86, 0x7523), (0x1234, 1)]
    fake_usb(monkeypatch, [usb_port(f"COM{n}", None, *one) for n, one in enumerate(identities)])
    assert [one["board"] for one in run_json("ports")["ports"]] == [
        "cyton",
        "ganglion",
        "lines",
        None,
    ]
    assert "fetalbeat live --board cyton --port COM0" in run("ports").stderr
    assert "--board lines --port COM2" in error_of("live")
