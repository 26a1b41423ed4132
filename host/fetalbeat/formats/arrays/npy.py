"""Reads NumPy's .npy and .npz files. Pickled objects are never loaded."""

import math
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError
from fetalbeat.formats.arrays.variables import array_table
from fetalbeat.formats.tables.table import Table
from fetalbeat.records.limits import check_loaded_size

NPY_MAGIC = b"\x93NUMPY"
_DAMAGE = (ValueError, EOFError, MemoryError, TokenError, zipfile.BadZipFile, zlib.error)


def read_numpy(path: Path, choice: str | None, named: Sequence[str]) -> Table:
    check_loaded_size(path, path.stat().st_size)
    try:
        with path.open("rb") as file:
            if file.read(len(NPY_MAGIC)) == NPY_MAGIC:
                check_loaded_size(path, _loaded_bytes(file))
            file.seek(0)
            loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                variables = {"array": loaded}
            else:
                check_loaded_size(path, sum(member.file_size for member in loaded.zip.infolist()))
                members = [name for name in loaded.zip.namelist() if name.endswith(".npy")]
                check_loaded_size(path, sum(_loaded_bytes(loaded.zip.open(m)) for m in members))
                variables = {name: np.asarray(loaded[name]) for name in loaded.files}
    except _DAMAGE as error:
        raise RecordError(
            f"{path} is cut short, damaged, or holds Python objects ({error}). "
            "Save the leads again as a plain array of numbers."
        ) from error
    for name, array in list(variables.items()):
        if fields := [f for f in array.dtype.names or () if array.dtype[f].kind in "iufmM"]:
            variables[name] = np.column_stack([_as_numbers(array[field]) for field in fields])
            names = ["time" if array.dtype[field].kind in "mM" else field for field in fields]
            variables["names"] = np.array(names)
        else:
            variables[name] = _as_numbers(array)
    return array_table(path, "NumPy", variables, choice, named)


def _loaded_bytes(file: IO[bytes]) -> int:
    """What an array's samples will take, from its header alone."""
    file.seek(0)
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, kind = read(file)
    return 8 * math.prod(shape) * max(1, len(kind.names or ()))


def _as_numbers(array: NDArray[Any]) -> NDArray[Any]:
    """Dates and durations become seconds from the first."""
    if array.dtype.kind in "mM" and array.size:
        array = (array - array.flat[0]) / np.timedelta64(1, "s")
    return array
