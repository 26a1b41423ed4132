import http.client
import json
import re
import socket
import subprocess
import sys

import pytest

from tests.support.bdf import read_strictly
from tests.support.cli import error_of, run
from tests.support.monitor import PATIENCE_S, until
from tests.support.pregnancy import save_pregnancy


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        yield taken.getsockname()[1]


def test_a_busy_port_gets_a_clear_message(busy_port, tmp_path):
    record = save_pregnancy(tmp_path / "belly.edf")
    message = error_of("monitor", record, "--http-port", busy_port, "--no-browser")
    assert f"HTTP port {busy_port} is already in use" in message


def test_demo_opens_the_browser_and_steps_aside_from_a_busy_port(busy_port, monkeypatch):
    opened = []
    monkeypatch.setattr("fetalbeat.cli.commands.monitor.HTTP_PORT", busy_port)
    monkeypatch.setattr("webbrowser.open", lambda url: opened.append(url) or True)
    outcome = run("demo", "--browser", "--duration", 5, "--speed", 20)
    assert "takes another" in outcome.stderr
    assert until(lambda: opened) == re.findall(r"http://127\.0\.0\.1:\d+/", outcome.stdout)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["belly.edf", "--port", "virtual"], "--port is for a live board"),
        (["--port", "virtual", "--start", 5], "--start is for a recording"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(arguments, words):
    assert words in run("monitor", *arguments, status=2).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_stopping_the_monitor_ends_its_recording_whole(tmp_path):
    options = ["--port", "virtual", "--abdominal", "2,3", "--http-port", "0", "--no-browser"]
    command = [sys.executable, "-m", "fetalbeat", "monitor", *options]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(re.search(r":(\d+)/", process.stdout.readline())[1])
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)
            start = json.dumps({"action": "record", "value": True})
            connection.request("POST", "/control", start, {"Content-Type": "application/json"})
            assert connection.getresponse().status == 200
            connection.close()
        finally:
            process.terminate()
    assert process.returncode == 0
    (path,) = tmp_path.iterdir()
    counts, annotations = read_strictly(path)
    assert (counts.shape[1], annotations[-1][2]) == (2, "recording ends")
