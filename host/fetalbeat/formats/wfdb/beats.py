"""WFDB annotation files, as the manual page annot(5) defines them, and reference beats in them.

The wfdb package cannot write a file with no beats, and loops for ever on some notes in one.
"""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fetalbeat.errors import RecordError
from fetalbeat.files import created, unreadable
from fetalbeat.formats.decoding import decode
from fetalbeat.records.limits import check_loaded_size
from fetalbeat.records.record import Record

Heart = Literal["fetal", "maternal"]

# Each word holds a 6-bit code above a 10-bit number: for a label, the time since the last one.
_NUMBER_BITS = 10
NORMAL, NOISE, COMMENT = 1, 14, 22
UNREADABLE = -1
"""The subtype of a `NOISE` label from which no signal can be read, until the next such label."""
REVIEWED = "reviewed"
"""The note of a first `NOISE` label, in a file that marks all lost signal as `UNREADABLE`."""
_SKIP, _SUBTYPE, _AUX = 59, 61, 63
_BEAT_CODES = {*range(1, 14), 25, 30, 34, 35, 38, 41}  # N L R a V F J A S E j / Q B ? e n f r
_RESOLUTION = b"## time resolution: "


class Label(NamedTuple):
    sample: int
    code: int = NORMAL
    subtype: int = 0
    note: str = ""


@dataclass(frozen=True)
class Reference:
    heart: Heart
    """An adult's own beats count as maternal."""
    beats_s: NDArray[np.float64]
    """The beats within the record or excerpt, on the clock of the whole record."""
    path: Path


def reference_files(record: Record) -> dict[Path, Heart]:
    """Return the annotation files beside a record, fetal ones first, and whose beats each has."""
    path = record.path
    if path is None:
        return {}
    # NIFECGDB's .qrs files mark the mother. Its lead names give it away even when it is renamed.
    names = [lead.name for lead in record.leads]
    nifecgdb = path.stem.startswith("ecgca") or names[:3] == ["Thorax_1", "Thorax_2", "Abdomen_1"]
    qrs: Heart = "maternal" if nifecgdb else "fetal"
    candidates: dict[str, Heart] = {
        f"{path.stem}.fqrs": "fetal",
        f"{path.stem}.fqrs.txt": "fetal",
        f"{path.name}.qrs": qrs,
        f"{path.stem}.qrs": qrs,
        f"{path.stem}.mqrs": "maternal",
        f"{path.stem}.atr": "maternal",
    }
    files = {path.with_name(name): heart for name, heart in candidates.items()}
    return {file: heart for file, heart in files.items() if file.is_file()}


def read_reference(record: Record, heart: Heart | None = None) -> Reference | None:
    """Return the reference beats of one heart, by default the fetus's if there are any."""
    for path, whose in reference_files(record).items():
        if heart in (None, whose):
            samples, rate_hz = read_beats(path)
            # A rate that only repeats the record's is overridden along with it.
            if not rate_hz or rate_hz == record.stated_rate_hz:
                rate_hz = record.rate_hz
            beats_s = samples / rate_hz
            inside = (beats_s >= record.start_s) & (beats_s < record.start_s + record.duration_s)
            return Reference(whose, beats_s[inside], path)
    return None


def read_beats(path: Path) -> tuple[NDArray[np.int64], float | None]:
    """Return the sample numbers of a file's beat labels, and their rate if the file states it."""
    try:
        check_loaded_size(path, path.stat().st_size)
        data = path.read_bytes()
        if path.suffix == ".txt":
            beats = _listed_beats(path, data)
        else:
            beats = [label.sample for label in decode_labels(data) if label.code in _BEAT_CODES]
        samples = np.sort(np.array(beats, np.int64))
    except OSError as error:
        raise unreadable(path, error) from error
    except (ValueError, OverflowError, struct.error) as error:
        raise RecordError(
            f"{path} is cut short, or is not a file of beat annotations. Get it again."
        ) from error
    stated = re.search(_RESOLUTION + rb"(\d+(\.\d+)?)", data[:256])
    return samples, float(stated[1]) if stated else None


def _listed_beats(path: Path, data: bytes) -> list[int]:
    beats = []
    for word in decode(data).split():
        # MATLAB and NumPy write whole numbers as 3.55e+02.
        if not re.fullmatch(r"\d+(\.\d*)?(e\+?\d+)?", word) or not float(word).is_integer():
            raise RecordError(
                f'{path}: "{word[:40]}" is no sample number. Give one whole number for each beat, '
                "and nothing else."
            )
        beats.append(int(float(word)))
    return beats


def decode_labels(data: bytes) -> list[Label]:
    labels: list[Label] = []
    position = time = 0
    while data and (word := struct.unpack_from("<H", data, position)[0]):
        code, number = divmod(word, 1 << _NUMBER_BITS)
        position += 2
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", data, position)
            time += (high << 16) + low
            position += 4
        elif code == _AUX:
            if labels:
                note = data[position : position + number].decode(errors="replace")
                labels[-1] = labels[-1]._replace(note=note)
            position += number + number % 2
        elif code == _SUBTYPE and labels:
            labels[-1] = labels[-1]._replace(subtype=(number + 128) % 256 - 128)  # a signed byte
        elif code < _SKIP:
            time += number
            labels.append(Label(time, code))
    return labels


def write_beats(path: Path, beats_s: ArrayLike, rate_hz: float) -> None:
    """Write beats, or none, as annotations at a record's rate."""
    samples = np.rint(np.sort(np.asarray(beats_s, np.float64)) * rate_hz).astype(np.int64)
    write_labels(path, map(Label, samples.tolist()), rate_hz)


def write_labels(path: Path, labels: Iterable[Label], rate_hz: float) -> None:
    """Write labels, which are in order of time."""
    data = bytearray(_word(COMMENT, 0) + _note(_RESOLUTION + f"{rate_hz:.12g}".encode()))
    previous = 0
    for sample, code, subtype, note in labels:
        interval, previous = sample - previous, sample
        while not 0 <= interval < 1 << _NUMBER_BITS:
            skip = min(interval, 2**31 - 1)
            data += _word(_SKIP, 0) + struct.pack("<hH", skip >> 16, skip & 0xFFFF)
            interval -= skip
        data += _word(code, interval)
        if subtype:
            data += _word(_SUBTYPE, subtype % (1 << _NUMBER_BITS))
        if note:
            data += _note(note.encode())
    with created(path) as file:
        file.write(data + _word(0, 0))


def _note(text: bytes) -> bytes:
    return _word(_AUX, len(text)) + text + bytes(len(text) % 2)


def _word(code: int, number: int) -> bytes:
    return struct.pack("<H", code << _NUMBER_BITS | number)
