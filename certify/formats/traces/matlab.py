"""A script: write the numeric variables of a .mat file to standard output, as an .npz file.

It exits with 2 after writing a message for the user.
"""

import io
import math
import sys
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

_MAX_BYTES = 3 * 2**30


def _refuse(message: str) -> NoReturn:
    sys.stdout.write(message)
    sys.exit(2)


def _numeric(name: str, value: Any) -> dict[str, np.ndarray]:
    """A struct gives its fields, and a cell array of vectors gives one row for each."""
    array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if array.dtype.names:
        fields = {
            key: array[key].item() if array.size == 1 else array[key] for key in array.dtype.names
        }
        return {key: a for field in fields.items() for key, a in _numeric(*field).items()}
    if array.dtype.hasobject:
        with suppress(ValueError):
            array = np.stack([np.ravel(cell) for cell in array.ravel()])
    return {name: array} if array.dtype.kind in "iufc" else {}


def _convert(path: str, limit: int) -> None:
    from scipy.io import matlab

    with suppress(ImportError, ValueError, OSError):  # a cell or struct does not declare its size
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    with open(path, "rb") as file:
        if matlab.matfile_version(file)[0] == 2:
            _refuse("this is a version 7.3 .mat file; save it with save(file, 'x', '-v7')")
        if sum(math.prod(shape) for _, shape, _ in matlab.whosmat(file)) > limit:
            _refuse(f"the data are above the limit of {limit:,} entries; save fewer variables")
        arrays: dict[str, Any] = {}
        for name, value in matlab.loadmat(file).items():
            for key, array in ({} if name.startswith("__") else _numeric(name, value)).items():
                arrays[f"{name}.{key}" if key in arrays else key] = array
    if not arrays:
        _refuse("the file holds no numeric array; save the states as a matrix named x")
    packed = io.BytesIO()
    np.savez(packed, **{("file_" if key == "file" else key): a for key, a in arrays.items()})
    sys.stdout.buffer.write(packed.getvalue())


if __name__ == "__main__":
    _convert(sys.argv[1], int(sys.argv[2]))
