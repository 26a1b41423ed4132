"""Reads and writes files with errors that name the cause. A file appears whole or not at all."""

import hashlib
import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from fetalbeat.errors import RecordError


def read_bytes(path: Path, offset: int, count: int) -> bytes:
    """Read a stretch of a file. Unlike a memory map, this leaves nothing resident."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            data = file.read(count)
    except OSError as error:
        raise unreadable(path, error) from error
    if len(data) < count:
        raise RecordError(f"{path} became shorter while it was read. Try again on a copy.")
    return data


def sha256_of(paths: Sequence[Path]) -> str | None:
    """Return the digest of the files, one after another, or None if there is none to read."""
    digest = hashlib.sha256()
    try:
        for path in dict.fromkeys(paths):
            with path.open("rb") as file:
                while block := file.read(2**20):
                    digest.update(block)
    except OSError:
        return None
    return digest.hexdigest() if paths else None


def cause_of(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def unreadable(path: Path, error: OSError) -> RecordError:
    name = error.filename or path
    return RecordError(
        f"cannot read {name}: {cause_of(error)}. Check its path and its permissions."
    )


def lock(file: BinaryIO) -> None:
    """Hold a file until it is closed, or raise `BlockingIOError` if another holds it.

    Windows has no such lock, but refuses to delete a file that is open.
    """
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:
            pass  # a file system without locks can still be written to


@contextmanager
def created(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that takes the place of `path` once it is complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise RecordError(
            f"cannot write {path}: {cause_of(error)}. Choose a folder that "
            "exists, has room and may be written to."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


class Closing(ABC):
    """Lets `with` call `close`."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
