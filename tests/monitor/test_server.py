import http.client
import json
import re
import socket

import pytest

from fetalbeat.monitor.server import PortBusyError, Server
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.monitor import PATIENCE_S, playback_of, serving

JSON = {"Content-Type": "application/json"}
PLAY = json.dumps({"action": "pause", "value": False})


@pytest.fixture(scope="module")
def server():
    with serving(playback_of(Simulation().record(20))) as server:
        yield server


def ask(server, path, body=None, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE_S)
    connection.request("GET" if body is None else "POST", path, body, headers or {})
    with connection.getresponse() as response:
        response.text = response.read().decode()
    connection.close()
    return response


def test_listens_on_loopback_only(server):
    assert server.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost", "LOCALHOST"])
def test_serves_the_page_under_its_own_names(server, name):
    response = ask(server, "/", headers={"Host": f"{name}:{server.port}"})
    assert response.status == 200
    assert "not a medical device" in response.text
    assert "default-src 'self'" in response.getheader("Content-Security-Policy")


def test_the_page_names_no_address_on_the_internet(server):
    text = b"".join(reply.body for reply in server.page.values()).decode()
    assert re.findall(r"https?://[^\s\"']+", text) == ["http://www.w3.org/2000/svg"]


@pytest.mark.parametrize(
    "header",
    [
        "Host: example.test:{port}",
        "Host: localhost.example.test:{port}",
        "Host: 127.0.0.1",
        "Origin: http://example.test",
        "Origin: http://127.0.0.1:1",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
        "Sec-Fetch-Site: same-site",
    ],
)
def test_refuses_other_sites(server, header):
    foreign = dict([header.format(port=server.port).split(": ")])
    assert ask(server, "/frame", headers=foreign).status == 403
    assert ask(server, "/control", PLAY, JSON | foreign).status == 403
    assert server.source.moment().state == "Paused"


def test_a_link_on_another_site_may_open_the_page(server):
    assert ask(server, "/", headers={"Sec-Fetch-Site": "cross-site"}).status == 200


@pytest.mark.parametrize(
    "path", ["/../server.py", "/%2e%2e/server.py", "/server.py", "/page/", "/page/main.js"]
)
def test_serves_nothing_but_its_page_and_data(server, path):
    assert ask(server, path).status == 404


@pytest.mark.parametrize(
    "body",
    [
        "",
        "{",
        "[]",
        "[" * 1000,
        '{"action": "record", "value": true}',
        '{"action": "seek", "value": NaN}',
        '{"action": "seek", "value": -1}',
        '{"action": "speed", "value": 1000}',
        '{"action": "canceller", "value": "reference"}',
        '{"action": "detector", "value": []}',
        PLAY + " " * 1024,
    ],
    ids=lambda body: body[:45],
)
def test_a_bad_command_is_refused_and_changes_nothing(server, body):
    before = server.source.moment()
    assert ask(server, "/control", body, JSON).status == 400
    assert server.source.moment() == before


def test_a_form_cannot_send_a_command(server):
    assert ask(server, "/control", PLAY, {"Content-Type": "text/plain"}).status == 400


@pytest.mark.parametrize("query", ["from_s=x&to_s=1", "from_s=0&to_s=nan", "from_s=-1&to_s=1"])
def test_a_bad_time_is_refused(server, query):
    response = ask(server, f"/frame?{query}")
    assert response.status == 400
    assert "must be a time" in response.text


def test_a_viewer_that_never_reads_holds_up_nobody(server):
    request = f"GET /frame HTTP/1.1\r\nHost: 127.0.0.1:{server.port}\r\n\r\n".encode()
    with socket.create_connection(("127.0.0.1", server.port)) as idle:
        idle.sendall(3 * request + request[:20])
        assert json.loads(ask(server, "/frame").text)["name"] == "simulated"


def test_a_busy_port_is_named_with_the_remedy(server):
    with pytest.raises(PortBusyError, match=f"port {server.port} is already in use.*--http-port"):
        Server(server.source, server.port)
