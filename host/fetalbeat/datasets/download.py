"""Downloads public recordings into the data folder. A file appears only once it is verified."""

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

from fetalbeat.datasets.catalog import DATA_SETS, data_folder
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


class Download(NamedTuple):
    url: str
    path: Path
    sha256: str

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
    files = _files_of(data_set, mirror and mirror.rstrip("/"))
    held = sorted({file.record for file in files})
    if unknown := sorted(records - {"", *held}):
        raise SettingsError(
            f"{data_set} has no record {unknown[0]}. Its {len(held)} record(s) go from {held[0]} "
            f"to {held[-1]}."
        )
    chosen = [file for file in files if "" in records or file.record in records]
    return sorted(chosen, key=lambda file: (file.record, file.path.suffix in (".hea", ".edf")))


def _files_of(data_set: str, mirror: str | None) -> list[Download]:
    known, folder = DATA_SETS[data_set], data_folder() / data_set
    if known.project is None:
        url = f"{mirror or DAISY_URL}/{_DAISY_FILE}.gz"
        return [Download(url, folder / _DAISY_FILE, _DAISY_SHA256)]
    base = f"{mirror or PHYSIONET_URL}/{known.project}"
    listing = _get(f"{base}/SHA256SUMS.txt").decode(errors="replace")
    files = [
        Download(f"{base}/{name}", folder / name.rpartition("/")[2], sha256)
        for sha256, name in re.findall(r"^([0-9a-f]{64}) +\*?(?:\./)?(\S+)", listing, re.MULTILINE)
        if re.fullmatch(known.files, name, re.ASCII)
    ]
    if not files:
        raise RecordError(
            f"{base}/SHA256SUMS.txt lists no recordings. Check the address, and that the network "
            "is not asking you to log in."
        )
    return files


def download(file: Download) -> None:
    """Fetch a file, unless the data folder already has it with the right checksum."""
    import pooch

    if file.path.name == _DAISY_FILE:
        return _download_daisy(file)
    pooch.get_logger().setLevel(logging.WARNING)
    name = file.path.name
    store = pooch.Pooch(file.path.parent, "", {name: file.sha256}, {name: file.url}, _RETRIES)
    with _explained(file.url):
        store.fetch(name, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_S, chunk_size=2**16))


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

    with _explained(url):
        response = requests.get(url, timeout=_TIMEOUT_S)
        response.raise_for_status()
        return response.content


@contextmanager
def _explained(url: str) -> Iterator[None]:
    from requests import exceptions

    again = "Run the command again; finished files are kept."
    try:
        yield
    except (OSError, ValueError, EOFError, zlib.error) as error:
        if isinstance(error, exceptions.HTTPError) and error.response is not None:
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
