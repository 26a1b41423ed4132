"""Tells a file's format from its first bytes, and hands it to its reader."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.arrays.mat import HDF5_MAGIC, read_mat
from fetalbeat.formats.arrays.npy import NPY_MAGIC, read_numpy
from fetalbeat.formats.decoding import decode
from fetalbeat.formats.edf.header import ANNOTATION_LABELS, is_edf
from fetalbeat.formats.edf.reader import read_edf
from fetalbeat.formats.instruments.biopac import read_acq
from fetalbeat.formats.instruments.cyton_card import card_channels, read_card
from fetalbeat.formats.instruments.fhrma import RATES_BY_SUFFIX, read_fhrma
from fetalbeat.formats.instruments.opensignals import read_opensignals
from fetalbeat.formats.instruments.xdf import XDF_MAGIC, read_xdf
from fetalbeat.formats.tables.interpret import table_contents
from fetalbeat.formats.tables.table import Table
from fetalbeat.formats.text.reader import read_ends, read_text
from fetalbeat.formats.wfdb.reader import read_wfdb
from fetalbeat.formats.workbooks.reader import is_workbook, read_workbook
from fetalbeat.records.file_contents import Contents
from fetalbeat.records.limits import check_signal_count, check_text_size

_FORMATS = "Give a WFDB, EDF, BDF, CSV, workbook, MAT, NumPy, XDF, .acq or .fhr recording."
_OTHER_KINDS = {
    rb"PK\x03\x04|\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf": "an archive. Unpack it first.",
    rb"%PDF-": f"a PDF document. {_FORMATS}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture. {_FORMATS}",
    rb"RIFF|ID3|OggS|fLaC": f"a sound or video file. {_FORMATS}",
    rb"(?i:\s*<(!doctype|html|\?xml))": f"a web page or XML. {_FORMATS}",
    rb'\s*(\{\s*"|\[\s*[\[{])': f"JSON. {_FORMATS}",
    rb"# Created by Octave": "in Octave's text format. Save it again with save -v7.",
    rb"version https://git-lfs": "a Git LFS pointer. Get the file itself with git lfs pull.",
}
_ANNOTATION_SUFFIXES = (".fqrs", ".mqrs", ".qrs", ".atr", ".fqrs.txt", ".mqrs.txt")
_QUICK_BYTES = 2**22

Glimpse = Callable[[Table, float], None]
"""Takes the table of a long text's two ends, and about how many rows it has in all."""


def open_container(
    path: Path, array: str | None, check_early: Glimpse, named: Sequence[str] = ()
) -> Table | Contents:
    """Return a table, whose leads and clock are yet to be found, or a format's own frames.

    `check_early` may refuse a long text before it is parsed. `named` are signals that the user has
    named, and that may be variables of the file.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise RecordError(f"{path} is empty. Give a file that holds a recording.")
    suffix = path.suffix.lower()
    if start.startswith(NPY_MAGIC) or (start.startswith(b"PK") and b".npy" in start[:300]):
        return read_numpy(path, array, named)
    if start.startswith(HDF5_MAGIC) and array is None and (table := read_opensignals(path)):
        return table
    # Version 4 has no magic number, but begins with small binary integers.
    if start.startswith((b"MATLAB ", HDF5_MAGIC)) or (suffix == ".mat" and b"\0\0" in start[:4]):
        return read_mat(path, start, array, named)
    if is_workbook(path, start):
        return read_workbook(path, start, array)
    if start.startswith(XDF_MAGIC):
        return read_xdf(path, array)
    if array is not None:
        raise SettingsError(
            f"--array is for MAT and NumPy files, workbooks and XDF, and {path} is none. "
            "Leave it out."
        )
    if is_edf(start):
        return read_edf(path)
    if suffix in RATES_BY_SUFFIX:
        return read_fhrma(path)
    if suffix == ".acq":
        return read_acq(path)
    _refuse_other_kinds(path, start)
    if suffix == ".hea":
        return read_wfdb(path)
    check_text_size(path, size := path.stat().st_size)
    if channels := card_channels(decode(start)):
        return read_card(path, channels)
    if size > _QUICK_BYTES:
        try:
            ends, rows = read_ends(path)
        except RecordError:
            pass  # the whole file will show the fault, with the right line number
        else:
            check_early(ends, rows)
    return read_text(path)


def as_contents(path: Path, stored: Table | Contents, rate_hz: float | None) -> Contents:
    """Put a table's leads on their clock. `rate_hz` is the user's."""
    contents = table_contents(path, stored, rate_hz) if isinstance(stored, Table) else stored
    return _without_annotations(path, contents)


def _refuse_other_kinds(path: Path, start: bytes) -> None:
    for magic, kind in _OTHER_KINDS.items():
        if re.match(magic, start, re.DOTALL):
            raise RecordError(f"{path} is not a recording: it is {kind}")
    if path.name.lower().endswith(_ANNOTATION_SUFFIXES):
        raise RecordError(f"{path} holds beat annotations, not leads. Name the record beside it.")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", decode(start).rstrip("\0") or "\0\0\0")) > 2:
        if path.suffix.lower() == ".dat":
            raise RecordError(
                f"{path} is binary data with no header. If it is a WFDB signal file, put "
                f"{path.stem}.hea beside it."
            )
        raise RecordError(f"{path} is not a recording: it is binary, of no known kind. {_FORMATS}")


def _without_annotations(path: Path, contents: Contents) -> Contents:
    """Leave out the annotations of an EDF+ file that an export has kept as if they were samples."""
    kept = [n for n, signal in enumerate(contents.signals) if signal.name not in ANNOTATION_LABELS]
    if len(kept) == len(contents.signals):
        return contents
    check_signal_count(path, len(kept))
    return replace(
        contents,
        signals=[contents.signals[n] for n in kept],
        read=lambda first, last: [
            column for n, column in enumerate(contents.read(first, last)) if n in kept
        ],
        notes=[*contents.notes, 'The row "EDF Annotations" is no signal and was left out.'],
    )
