"""Serves the page and its data to browsers on this computer, and to nobody else."""

import errno
import json
import socketserver
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from fetalbeat.errors import FetalbeatError, SettingsError
from fetalbeat.monitor.page_frame import compose
from fetalbeat.monitor.review.session import Review
from fetalbeat.monitor.source import Source

LOOPBACK = "127.0.0.1"
FRAME_EVERY_S = 0.2
MAX_COMMAND_BYTES = 1024

_TEXT = "text/plain; charset=utf-8"
_PAGE_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Reply(NamedTuple):
    body: bytes
    content_type: str = _TEXT
    status: HTTPStatus = HTTPStatus.OK


_NOT_FOUND = _Reply(b"There is no such page.", status=HTTPStatus.NOT_FOUND)
_FOREIGN = _Reply(b"The monitor answers only its own page.", status=HTTPStatus.FORBIDDEN)


class PortBusyError(SettingsError):
    """Another program listens on the HTTP port."""


class Server(socketserver.ThreadingTCPServer):
    """Takes its port when it is made, and answers while in `serving`."""

    daemon_threads = True
    # A page loads all its modules at once.
    request_queue_size = 64
    # A restarted monitor needs its old port at once. On Windows it can have that anyway, and the
    # option would let two programs share the port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, source: Source | Review, port: int) -> None:
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            advice = "Choose another with --http-port, or 0 for any free one."
            if error.errno == errno.EADDRINUSE:
                raise PortBusyError(f"HTTP port {port} is already in use. {advice}") from error
            raise SettingsError(
                f"cannot use HTTP port {port}: {error.strerror}. {advice}"
            ) from error
        self.source = source
        self.port = self.server_address[1]
        self.url = f"http://{LOOPBACK}:{self.port}/"
        # A browser leaves out HTTP's own port.
        suffix = "" if self.port == 80 else f":{self.port}"
        self.hosts = {LOOPBACK + suffix, "localhost" + suffix}
        self.page = _load_page("/review.html" if isinstance(source, Review) else "/index.html")
        self.stopped = False
        self.printing = threading.Lock()

    @contextmanager
    def serving(self) -> Iterator[None]:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            self.stopped = True
            self.shutdown()
            self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A tab that closes in mid-reply is no fault."""
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):
            super().handle_error(request, client_address)


def _json(value: object) -> _Reply:
    return _Reply(json.dumps(value, separators=(",", ":")).encode(), "application/json")


def _load_page(home: str) -> dict[str, _Reply]:
    """Read the page's files once, so that no request ever names a file."""
    page = {
        f"/{path.name}": _Reply(path.read_bytes(), _PAGE_TYPES[path.suffix])
        for path in Path(__file__).with_name("page").iterdir()
        if path.suffix in _PAGE_TYPES
    }
    page["/"] = page[home]
    return {path: reply for path, reply in page.items() if not path.endswith(".html")}


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 30

    def do_GET(self) -> None:
        self._answer(self._get)

    def do_POST(self) -> None:
        self._answer(self._post)

    def log_message(self, format: str, *args: Any) -> None:
        """Five requests a second would flood the terminal."""

    def _answer(self, route: Callable[[], _Reply]) -> None:
        if self.server.stopped:
            self.close_connection = True
            return
        try:
            reply = route() if self._is_own() else _FOREIGN
        except FetalbeatError as error:
            reply = _Reply(str(error).encode(errors="replace"), status=HTTPStatus.BAD_REQUEST)
        self.send_response(reply.status)
        headers = {"Content-Type": reply.content_type, "Content-Length": str(len(reply.body))}
        if reply.status is not HTTPStatus.OK:
            # The refused request may have a body that was never read.
            headers["Connection"] = "close"
        for name, value in (headers | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body)

    def _is_own(self) -> bool:
        """Refuse other sites' pages, also those whose name has been pointed at this computer."""
        hosts = [host.lower() for host in self.headers.get_all("Host", [])]
        if len(hosts) != 1 or hosts[0] not in self.server.hosts:
            return False
        if any(origin != f"http://{hosts[0]}" for origin in self.headers.get_all("Origin", [])):
            return False
        # A link from anywhere may open the page, but only the page may ask for data.
        site = self.headers.get("Sec-Fetch-Site", "none")
        return self.path == "/" or site in ("same-origin", "none")

    def _get(self) -> _Reply:
        path, _, query = self.path.partition("?")
        options = dict(parse_qsl(query))
        source = self.server.source
        if isinstance(source, Review):
            routes = {"/view": source.view, "/overview": source.overview, "/doubt": source.doubt}
            if path in routes:
                return _json(routes[path](options))
        elif path == "/frame":
            time.sleep(FRAME_EVERY_S)
            return _json(compose(source, options))
        elif path == "/report.pdf":
            with self.server.printing:
                pdf = source.report(options.get("paper", ""), options.get("grid", ""))
            return _Reply(pdf, "application/pdf")
        return self.server.page.get(path, _NOT_FOUND)

    def _post(self) -> _Reply:
        if self.path != "/control":
            return _NOT_FOUND
        match self._json_body():
            case {"action": action, **rest}:
                message = self.server.source.command(action, rest.get("value"))
                return _Reply(message.encode(errors="replace"))
        raise SettingsError("A command is a short JSON object with an action.")

    def _json_body(self) -> object:
        try:
            length = int(self.headers.get("Content-Length", ""))
            is_json = self.headers.get_content_type() == "application/json"
            if is_json and 0 < length <= MAX_COMMAND_BYTES:
                return json.loads(self.rfile.read(length))
        except (ValueError, RecursionError):
            pass
        return None
