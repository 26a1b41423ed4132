import gzip
import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from fetalbeat.datasets import download
from fetalbeat.datasets.catalog import DATA_SETS
from fetalbeat.formats.locate import locate
from tests.support.cli import error_of, run, run_json

SET_A = "/challenge-2013/1.0.0/set-a"
A01 = ["a01.dat", "a01.fqrs", "a01.hea"]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        body = self.server.files.get(self.path)
        if body is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        cut = self.server.asked.count(self.path) <= self.server.cuts.get(self.path, 0)
        self.wfile.write(body[: len(body) // 2] if cut else body)

    def log_message(self, *_):
        pass


def publish(server, project, files):
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    files = files | {"SHA256SUMS.txt": sums.encode()}
    server.files |= {f"/{project}/{name}": body for name, body in files.items()}


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Stands in for every real address, on loopback."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.cuts, server.asked = {}, {}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(download, "PHYSIONET_URL", server.url)
        monkeypatch.setattr(download, "DAISY_URL", server.url)
        monkeypatch.setattr(time, "sleep", lambda _seconds: None)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("FETALBEAT_DATA", str(tmp_path / "cache"))
        files = {f"set-a/{name}": name.encode() * 999 for name in [*A01, "a02.hea", "a02.dat"]}
        publish(
            server, "challenge-2013/1.0.0", files | {"set-b/b01.hea": b"", "set-a/../x.dat": b""}
        )
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def kept(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_one_record_comes_with_its_citation(tmp_path):
    assert "Silva et al." in run("fetch", "cinc2013/a01").stdout
    assert kept(tmp_path) == A01


def test_a_whole_set_takes_only_what_is_missing_or_damaged(tmp_path, server):
    run("fetch", "cinc2013/a01")
    (tmp_path / "cache/cinc2013/a01.fqrs").write_text("damaged")
    server.asked.clear()
    run("fetch", "cinc2013")
    assert server.asked[1:] == [f"{SET_A}/{name}" for name in ("a01.fqrs", "a02.dat", "a02.hea")]
    assert kept(tmp_path) == [*A01, "a02.dat", "a02.hea"]


def test_a_cut_off_download_is_tried_again(tmp_path, server):
    server.cuts[f"{SET_A}/a01.dat"] = 2
    run("fetch", "cinc2013/a01")
    assert (tmp_path / "cache/cinc2013/a01.dat").read_bytes() == b"a01.dat" * 999


def test_a_download_that_stays_cut_off_leaves_no_half_record(tmp_path, server):
    server.cuts[f"{SET_A}/a01.fqrs"] = 3
    assert "cut off" in error_of("fetch", "cinc2013/a01")
    assert kept(tmp_path) == ["a01.dat"]
    run("fetch", "cinc2013/a01")
    assert kept(tmp_path) == A01


def test_a_wrong_checksum_is_discarded(tmp_path, server):
    server.files[f"{SET_A}/a01.dat"] = b"something else"
    server.files["/foetal_ecg.dat.gz"] = gzip.compress(b"1 2 3")
    assert "wrong checksum" in error_of("fetch", "cinc2013/a01")
    assert "wrong checksum" in error_of("fetch", "daisy")
    assert kept(tmp_path) == []


def test_each_failure_names_its_cause(tmp_path, server):
    assert "Choose from cinc2013" in error_of("fetch", "cinc2031")
    assert "from a01 to a02" in error_of("fetch", "cinc2013/a99")
    assert "answered 404" in error_of("fetch", "cinc2013", "--mirror", f"{server.url}/other/")
    server.files["/mitdb/1.0.0/SHA256SUMS.txt"] = b"<html>Log in</html>"
    assert "lists no recordings" in error_of("fetch", "mitdb")
    (tmp_path / "cache").write_text("a file")
    assert "set FETALBEAT_DATA" in error_of("fetch", "cinc2013")


@pytest.mark.parametrize(
    ("name", "page", "listing"),
    [
        ("cinc2013/a01", "other", ""),
        ("cinc2013", "set-a/RECORDS", "a01\r\n../x\r\n"),
        ("cinc2013", "RECORDS", "set-a/a01\nset-b/b01\n"),
        ("cinc2013", "set-a/", '<a href="../">..</a> <a href="a01.hea">a01.hea</a>'),
    ],
)
def test_a_set_without_checksums_is_fetched_and_said_to_be_unverified(
    tmp_path, server, name, page, listing
):
    del server.files["/challenge-2013/1.0.0/SHA256SUMS.txt"]
    server.files[f"/challenge-2013/1.0.0/{page}"] = listing.encode()
    server.cuts[f"{SET_A}/a01.dat"] = 1
    output = run("fetch", name).stdout
    assert "Could not verify" in output and "verified" not in output
    assert kept(tmp_path) == A01
    assert (tmp_path / "cache/cinc2013/a01.dat").read_bytes() == b"a01.dat" * 999


def test_without_checksums_only_annotations_may_be_absent_and_no_web_page_is_kept(tmp_path, server):
    server.files |= {f"/nstdb/1.0.0/{name}": b"1" for name in ("bw.dat", "bw.hea", "em.hea")}
    server.files["/nstdb/1.0.0/ma.dat"] = b"<!DOCTYPE html>Log in"
    run("fetch", "nstdb/bw")
    assert "answered 404" in error_of("fetch", "nstdb/em")
    assert "a web page" in error_of("fetch", "nstdb/ma")
    assert kept(tmp_path) == ["bw.dat", "bw.hea"]


def test_a_server_that_hangs_up_is_reported(monkeypatch):
    monkeypatch.setattr(Handler, "do_GET", lambda _self: None)
    assert "does not answer" in error_of("fetch", "cinc2013")


def test_no_name_lists_the_sets(server):
    output = run("fetch").stdout
    assert all(name in output for name in DATA_SETS)
    assert not server.asked


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("cinc2013/a01", "set-a/"),
        ("adfecgdb/r01", ""),
        ("nifecgdb/ecgca102", ""),
        ("ninfea/12", "wfdb_format_ecg_and_respiration/"),
        ("nifeadb/ARR_07", ""),
        ("tpehgt/tpehgt_p001", ""),
        ("ctu_uhb/1001", ""),
        ("mitdb/100", ""),
        ("ptb/s0010_re", "patient001/"),
        ("nstdb/em", ""),
    ],
)
def test_a_fetched_record_is_whole_and_opens_by_name(data, tmp_path, server, name, folder):
    files = {folder + path.name: path.read_bytes() for path in data.glob(f"{name}.*")}
    publish(server, DATA_SETS[name.partition("/")[0]].project, files)
    run("fetch", name)
    assert kept(tmp_path) == sorted(file.removeprefix(folder) for file in files)
    assert locate(name).is_relative_to(tmp_path)


def test_daisy_is_unpacked_and_verified(data, server):
    text = (data / "daisy/foetal_ecg.dat").read_bytes()
    server.files["/foetal_ecg.dat.gz"] = gzip.compress(text.replace(b"\n", b"\r\n"))
    server.cuts["/foetal_ecg.dat.gz"] = 1
    assert "cut off" in error_of("fetch", "daisy")
    run("fetch", "daisy")
    run("fetch", "daisy")
    assert len(server.asked) == 2
    assert run_json("info", "daisy/foetal_ecg")["rate_hz"] == 250
