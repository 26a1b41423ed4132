"""Reads MATLAB files: up to version 7 through scipy, and 7.3, which is HDF5, through h5py."""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import FetalbeatError, RecordError
from fetalbeat.formats.arrays.atm import atm_contents
from fetalbeat.formats.arrays.variables import Variables, array_table
from fetalbeat.formats.libraries import library_for
from fetalbeat.formats.tables.table import Table
from fetalbeat.records.file_contents import Contents
from fetalbeat.records.limits import MAX_SIGNALS, check_loaded_size

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSET = 512  # MATLAB's own header comes first
_HEADER_BYTES = 128
_COMPRESSED = 15

Named = Iterator[tuple[str, NDArray[Any]]]


def read_mat(
    path: Path, start: bytes, choice: str | None, named: Sequence[str]
) -> Table | Contents:
    """Open the file whose first bytes are `start`."""
    check_loaded_size(path, path.stat().st_size)
    hdf5 = start.startswith(HDF5_MAGIC) or start.startswith(HDF5_MAGIC, _HDF5_OFFSET)
    try:
        variables = _load_hdf5(path) if hdf5 else _load_classic(path)
    except FetalbeatError:
        raise
    except Exception as error:  # both libraries raise almost any kind for a damaged file
        raise RecordError(
            f"{path} is cut short, or is not a MAT file ({error}). "
            "Save the leads again as a plain matrix, with save(..., '-v7')."
        ) from error
    if list(variables) == ["val"] and path.with_suffix(".info").is_file():
        return atm_contents(path.with_suffix(".info"), variables["val"])
    if {"data", "datastart", "dataend"} <= set(variables) and variables["datastart"].size > 1:
        raise RecordError(
            f"{path} is LabChart's MAT export, which joins its channels and blocks end to end. "
            "Export one block as text instead."
        )
    return array_table(path, "MAT v7.3" if hdf5 else "MAT", variables, choice, named)


def _load_classic(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    check_loaded_size(path, _unpacked_bytes(path))
    check_loaded_size(path, sum(8 * math.prod(shape) for _, shape, _ in whosmat(path)))
    loaded = loadmat(path, simplify_cells=True)
    return dict(
        item for name in loaded if not name.startswith("__") for item in _flat(name, loaded[name])
    )


def _unpacked_bytes(path: Path) -> int:
    """Add up the sizes that the compressed variables claim, which a struct's shape hides."""
    total = 0
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
                total += struct.unpack(f"{order}II", inner)[1]
            file.seek(end)
    return total


def _flat(name: str, value: Any) -> Named:
    """Yield the plain arrays in a variable, a struct or a cell array."""
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _flat(f"{name}.{field}", item)
    elif not isinstance(value, list) and np.asarray(value).dtype != object:
        yield name, np.asarray(value)
    elif isinstance(value, list | np.ndarray):
        cells = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(cell, str) for cell in cells):
            yield name, np.array(cells, str)
        elif len(cells) <= MAX_SIGNALS:
            for number, cell in enumerate(cells, 1):
                yield from _flat(f"{name}{{{number}}}", cell)


def _load_hdf5(path: Path) -> Variables:
    h5py = library_for(path, "h5py")

    def value(dataset: Any) -> Any:
        array = np.asarray(dataset[()]).T  # MATLAB stores its dimensions in reverse
        if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)]).squeeze()[()]
        if h5py.check_ref_dtype(dataset.dtype):
            cells = (dataset.file[cell] for cell in array.ravel()[:MAX_SIGNALS])
            return [value(cell) for cell in cells if isinstance(cell, h5py.Dataset)]
        return array

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        datasets = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        check_loaded_size(path, sum(8 * (dataset.size or 0) for dataset in datasets.values()))
        return dict(
            item
            for name, dataset in datasets.items()
            if not name.startswith("#")
            for item in _flat(name.replace("/", "."), value(dataset))
        )
