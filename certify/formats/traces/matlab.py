"""A script: write the numeric variables of a .mat file to standard output, as an .npz file.

It exits with 2 after writing a message for the user.
"""

import io
import math
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from scipy.io import matlab

_MAX_BYTES = 3 * 2**30


def _refuse(message: str) -> NoReturn:
    sys.stdout.write(message)
    sys.exit(2)


def _numeric(path: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """A struct gives its fields, as run.x, and a list of cells gives one row for each."""
    if isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction):
        return  # a table, string or handle, whose numbers are only MATLAB's references
    array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if array.dtype.names:
        for key in array.dtype.names:
            field = array[key].item() if array.size == 1 else array[key]
            yield from _numeric(f"{path}.{key}", field)
        return
    if array.dtype.hasobject and array.size in array.shape:
        with suppress(ValueError):
            array = np.stack([np.ravel(cell, order="F") for cell in array.ravel()])
    if array.dtype.kind in "iufc":
        yield path, array


def _shortened(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """run.x goes by x, if nothing else does."""
    short = {path: path.rpartition(".")[2] for path in arrays}
    uses = Counter(short.values())
    names = {path: name if uses[name] == 1 else path for path, name in short.items()}
    return {  # np.savez has parameters of these two names
        f"{name}_" if name in ("file", "allow_pickle") else name: arrays[path]
        for path, name in names.items()
    }


def _convert(path: str, limit: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # a cell or struct does not declare its size
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    with open(path, "rb") as file:
        if matlab.matfile_version(file)[0] == 2:
            _refuse("this is a version 7.3 .mat file; save it with save(file, 'x', '-v7')")
        if sum(math.prod(shape) for _, shape, _ in matlab.whosmat(file)) > limit:
            _refuse(f"the data are above the limit of {limit:,} entries; save fewer variables")
        variables = [each for each in matlab.loadmat(file).items() if not each[0].startswith("__")]
    arrays = dict(found for variable in variables for found in _numeric(*variable))
    if not arrays:
        _refuse("the file holds no numeric array; save the states as a matrix named x")
    packed = io.BytesIO()
    np.savez(packed, **_shortened(arrays))
    sys.stdout.buffer.write(packed.getvalue())


if __name__ == "__main__":
    _convert(sys.argv[1], int(sys.argv[2]))
