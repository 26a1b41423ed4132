"""Downloads public recordings into the data folder. A file appears only once it is whole."""

import gzip
import hashlib
import io
import logging
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fetalbeat.datasets.catalog import DATA_SETS, DataSet, data_folder
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.files import created

PHYSIONET_URL = "https://physionet.org/files"
DAISY_URL = "https://ftp.esat.kuleuven.be/pub/SISTA/data/biomedical"

_DAISY_FILE = "foetal_ecg.dat"
# DaISy publishes no checksum. This one is of its numbers, so blanks and line ends do not count.
_DAISY_SHA256 = "c9dba637ad32c81d5332348226aa90ea160aeeb466f60ac857622423e04448d6"
_DAISY_MAX_BYTES = 2**20
_TIMEOUT_S = 30
_RETRIES = 2
_ABSENT = (403, 404, 410)  # a mirror in a storage bucket forbids what it does not have
_CHECK_ADDRESS = "Check the address, and that the network is not asking you to log in."


class Download(NamedTuple):
    url: str
    path: Path
    sha256: str | None
    """None if the set publishes no checksums."""

    @property
    def record(self) -> str:
        return self.path.name.partition(".")[0]


def group_by_set(names: Sequence[str]) -> dict[str, set[str]]:
    """Sort names such as "daisy" and "adfecgdb/r01" by set. An empty name stands for all of one."""
    wanted: dict[str, set[str]] = {}
    for name in names:
        data_set, _, record = name.replace("\\", "/").partition("/")
        if data_set not in DATA_SETS:
            raise SettingsError(
                f'"{data_set}" is no known set of recordings. Choose from {", ".join(DATA_SETS)}.'
            )
        wanted.setdefault(data_set, set()).add(record.partition(".")[0])
    return wanted


def list_downloads(data_set: str, records: set[str], mirror: str | None = None) -> list[Download]:
    """Return the files of some records, each record's main file last: half a record never opens."""
    known, folder = DATA_SETS[data_set], data_folder() / data_set
    mirror = mirror and mirror.rstrip("/")
    if known.project is None:
        url = f"{mirror or DAISY_URL}/{_DAISY_FILE}.gz"
        files = [Download(url, folder / _DAISY_FILE, _DAISY_SHA256)]
    else:
        base = f"{mirror or PHYSIONET_URL}/{known.project}"
        sums = _checksums(base, known)
        stems = {name.partition(".")[0] for name in sums} or _unverified(base, known, records)
        files = [
            Download(f"{base}/{name}", folder / name.rpartition("/")[2], sums.get(name))
            for stem in sorted(stems, key=lambda stem: stem.rpartition("/")[2])
            for suffix in known.suffixes
            if (name := stem + suffix) in sums or not sums
        ]
    held = sorted({file.record for file in files})
    if unknown := sorted(records - {"", *held}):
        raise SettingsError(
            f"{data_set} has no record {unknown[0]}. Its {len(held)} record(s) go from {held[0]} "
            f"to {held[-1]}."
        )
    return [file for file in files if "" in records or file.record in records]


def _checksums(base: str, known: DataSet) -> dict[str, str]:
    """Return the checksum of each file that we need, or nothing if the project gives none."""
    listing = _text_if_there(f"{base}/SHA256SUMS.txt")
    sums = re.findall(r"^([0-9a-f]{64}) +\*?(?:\./)?(\S+)", listing, re.MULTILINE)
    if listing and not sums:
        raise RecordError(f"{base}/SHA256SUMS.txt lists no recordings. {_CHECK_ADDRESS}")
    needed = rf"{known.folder}\w+({'|'.join(map(re.escape, known.suffixes))})"
    return {name: sha256 for sha256, name in sums if re.fullmatch(needed, name, re.ASCII)}


def _unverified(base: str, known: DataSet, records: set[str]) -> set[str]:
    """Return the paths of records, without suffixes, where no list of checksums names them."""
    one_folder = "\\" not in known.folder
    folder = known.folder if one_folder else ""
    if one_folder and all(re.fullmatch(r"\w+", name, re.ASCII) for name in records):
        return {folder + name for name in records}
    line = r"(?m)^([\w/-]+)(?:\.edf)?\r?$"
    link = rf'href="(\w+){re.escape(known.suffixes[-1])}"'
    for place, page, entry in (
        (folder, "RECORDS", line),
        ("", "RECORDS", line),
        (folder, "", link),
    ):
        names = (
            place + name for name in re.findall(entry, _text_if_there(f"{base}/{place}{page}"))
        )
        if stems := {name for name in names if re.fullmatch(rf"{known.folder}\w+", name, re.ASCII)}:
            return stems
    raise RecordError(
        f"cannot list {base}: the server answered 404 or named no records. Check the address, or "
        "fetch the records by name, as SET/RECORD."
    )


def download(file: Download) -> None:
    """Fetch a file, unless the data folder already has it, with the right checksum if known."""
    import pooch

    if file.path.name == _DAISY_FILE:
        return _download_daisy(file)

    def transfer(url: str, partial: str, store: object) -> None:
        pooch.HTTPDownloader(timeout=_TIMEOUT_S, chunk_size=2**16)(url, partial, store)
        with Path(partial).open("rb") as arrived:
            if not file.sha256 and re.match(rb"(?i)\s*<(!doctype|html)", arrived.read(256)):
                raise RecordError(f"{url} gives a web page. {_CHECK_ADDRESS}")

    pooch.get_logger().setLevel(logging.WARNING)
    name = file.path.name
    store = pooch.Pooch(file.path.parent, "", {name: file.sha256}, {name: file.url}, _RETRIES)
    # Only a list of checksums tells which records have annotations.
    optional = not file.sha256 and file.path.suffix == ".atr"
    with _explained(file.url, may_be_absent=optional):
        store.fetch(name, downloader=transfer)


def _download_daisy(file: Download) -> None:
    with _explained(file.url):
        if file.path.is_file() and _checksum_of_numbers(file.path.read_bytes()) == file.sha256:
            return
        text = _get(file.url)
        if text.startswith(b"\x1f\x8b"):  # some servers have it unpacked on the way
            text = gzip.GzipFile(fileobj=io.BytesIO(text)).read(_DAISY_MAX_BYTES)
        if _checksum_of_numbers(text) != file.sha256:
            raise ValueError(file.url)
        file.path.parent.mkdir(parents=True, exist_ok=True)
    with created(file.path) as output:
        output.write(text)


def _checksum_of_numbers(text: bytes) -> str | None:
    try:
        numbers = np.array([round(float(word) * 10_000) for word in text.split()], "<i8")
    except (ValueError, OverflowError):
        return None
    return hashlib.sha256(numbers.tobytes()).hexdigest()


def _get(url: str) -> bytes:
    import requests

    response = requests.get(url, timeout=_TIMEOUT_S)
    response.raise_for_status()
    return response.content


def _text_if_there(url: str) -> str:
    with _explained(url, may_be_absent=True):
        return _get(url).decode(errors="replace")
    return ""


@contextmanager
def _explained(url: str, *, may_be_absent: bool = False) -> Iterator[None]:
    from requests import exceptions

    again = "Run the command again; finished files are kept."
    try:
        yield
    except (OSError, ValueError, EOFError, zlib.error) as error:
        if isinstance(error, exceptions.HTTPError) and error.response is not None:
            if may_be_absent and error.response.status_code in _ABSENT:
                return
            cause = f"the server answered {error.response.status_code}. Try later, or a --mirror."
        elif isinstance(error, exceptions.ChunkedEncodingError | EOFError):
            cause = f"the download was cut off. {again}"
        elif isinstance(error, exceptions.SSLError):
            cause = "the server's certificate cannot be verified. Try another network."
        elif isinstance(error, exceptions.ConnectionError | exceptions.Timeout):
            cause = f"the server does not answer. Check the network. {again}"
        elif isinstance(error, exceptions.RequestException):
            cause = "that is no usable address. Give --mirror one that starts with https://."
        elif isinstance(error, OSError) and error.errno:
            cause = (
                f"{data_folder()} cannot be written to ({error.strerror}). Make room, or set "
                "FETALBEAT_DATA to another folder."
            )
        else:
            cause = f"what arrived has the wrong checksum, and was discarded. {again}"
        raise RecordError(f"cannot fetch {url}: {cause}") from error
