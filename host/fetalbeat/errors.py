"""The errors that fetalbeat raises. Each message names the thing, the cause and the next step.

Messages and notes are written with the command's flags. A Python caller gets them with the
arguments' names instead: errors see to that themselves, and notes go through `for_caller`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_SAME_NAME = (
    "abdominal chest units array canceller detector rule engine port board baud gain adc step"
)
_ARGUMENTS = {name: name for name in _SAME_NAME.split()} | {
    "rate": "rate_hz",
    "start": "start_s",
    "duration": "duration_s",
}
# A whole command in backticks is meant for the shell, whoever reads it.
_FLAG = re.compile(rf"`fetalbeat [^`]*`|(?<![^\s(`])`?--({'|'.join(_ARGUMENTS)})(?![\w-]|\.\w)`?")
_flags_kept = False


def flags_kept() -> bool:
    return _flags_kept


@contextmanager
def keeping_flags(keep: bool = True) -> Iterator[None]:
    """Word messages for the command line, in all threads."""
    global _flags_kept
    earlier, _flags_kept = _flags_kept, keep
    try:
        yield
    finally:
        _flags_kept = earlier


def for_caller(message: str) -> str:
    """Return a message that names flags on the command line, and arguments in Python."""
    if _flags_kept:
        return message
    return _FLAG.sub(lambda flag: f"`{_ARGUMENTS[flag[1]]}`" if flag[1] else flag[0], message)


class FetalbeatError(Exception):
    """The base of every error that bad input or a missing tool can cause."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(for_caller(a) if isinstance(a, str) else a for a in arguments))


class SettingsError(FetalbeatError, ValueError):
    """An option or argument is out of range, or does not suit the record."""


class KindError(FetalbeatError, TypeError):
    """A Python caller passed the wrong kind of thing."""


class RecordError(FetalbeatError):
    """A recording cannot be read, fetched or written."""


class DeviceError(FetalbeatError):
    """A board, its port, the emulator or the firmware's toolchain failed."""
