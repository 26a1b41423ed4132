"""Loads the library that a format needs, and turns its failures into our errors."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from fetalbeat.errors import FetalbeatError, RecordError


def library_for(path: Path, module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.replace("_", "-")
        raise RecordError(
            f"{path} needs the library {package}. Install it with: pip install {package}"
        ) from error


@contextmanager
def reading_as(path: Path, kind: str, logger: str = __name__) -> Iterator[list[logging.LogRecord]]:
    """Yield the errors that a library logs, which it would otherwise print."""
    log, kept = logging.getLogger(logger), BufferingHandler(2**20)
    kept.setLevel(logging.ERROR)
    earlier = log.handlers, log.propagate
    log.handlers, log.propagate = [kept], False
    try:
        yield kept.buffer
    except FetalbeatError:
        raise
    except Exception as error:  # these libraries raise almost any kind for a damaged file
        raise RecordError(
            f"{path} is cut short, damaged, or not {kind} ({str(error)[:200]}). Export it again."
        ) from error
    finally:
        log.handlers, log.propagate = earlier
