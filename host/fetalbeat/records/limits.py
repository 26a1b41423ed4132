"""How large and how fast a record may be."""

from pathlib import Path

from fetalbeat.errors import RecordError

MAX_SIGNALS = 512
MIN_RATE_HZ = 100
MAX_RATE_HZ = 50_000
MAX_DAYS = 7
MAX_FRAME_SAMPLES = 2**23
"""Over all signals. A frame is read whole, so this bounds the memory that streaming takes."""
MAX_LOADED_BYTES = 2**30
"""For the formats that are read whole: the size of the file, and of its samples in memory."""
MAX_TEXT_BYTES = 2**32
MAX_GAP_S = 1800
MAX_GAP_RATIO = 10
"""A table's gaps may pass one of these two, in seconds or over its samples' time, but not both."""


def check_signal_count(path: Path, count: int) -> None:
    if count < 1:
        raise RecordError(f"{path} holds no signals. Give a recording of ECG leads.")
    if count > MAX_SIGNALS:
        raise RecordError(
            f"{path} claims {count} signals, and the limit is {MAX_SIGNALS}. "
            "Save it again with only the leads that you need."
        )


def check_days(path: Path, duration_s: float) -> None:
    if duration_s > MAX_DAYS * 86400:
        raise RecordError(
            f"{path} spans {duration_s / 86400:.1f} days, and the limit is {MAX_DAYS}. "
            "Take a part of it with --start and --duration."
        )


def check_text_size(path: Path, size_bytes: int) -> None:
    if size_bytes > MAX_TEXT_BYTES:
        raise RecordError(
            f"{path} is too large: the limit for text is {MAX_TEXT_BYTES / 2**30:g} GiB. Split "
            "it, or save it as EDF or WFDB."
        )


def check_loaded_size(path: Path, size_bytes: int) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise RecordError(
            f"{path} is too large: this format is read whole, up to a limit of "
            f"{MAX_LOADED_BYTES / 2**30:g} GiB. Split it, or save it as EDF or WFDB, which stream."
        )
