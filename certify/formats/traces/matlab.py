"""A script: write the numeric variables of a .mat or HDF5 file to standard output, as an .npz file.

A sparse matrix is written as records (row, column, value), and its shape as one more. The script
exits with 2 after writing a message for the user.
"""

import gzip
import io
import math
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

HDF5_MARK = b"\x89HDF"
_MAX_BYTES = 3 * 2**30
_MAX_DEPTH = 30


def numeric_arrays(variables: Mapping[str, Any]) -> dict[str, Any]:
    """A struct gives its fields, and a list of cells gives one state for each.

    The field run.x goes by x, if nothing else does.
    """
    arrays = dict(found for variable in variables.items() for found in _numeric(*variable))
    short = {path: path.rpartition(".")[2] for path in arrays}
    uses = Counter(short.values())
    return {name if uses[name] == 1 else path: arrays[path] for path, name in short.items()}


def _numeric(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):  # cells of structs
        structs = [cell for cell in value if isinstance(cell, dict)]
        value = {key: [each.get(key) for each in structs] for key in structs[0]}
    if isinstance(value, dict):
        for key, field in value.items():
            yield from _numeric(f"{path}.{key}", field)
    elif isinstance(value, list):
        if (stacked := _stacked(value)) is not None:
            yield path, stacked
    elif value is not None and value.dtype.kind in "iufc":
        yield path, value


def _stacked(cells: list[Any]) -> np.ndarray | None:
    """Cells that were allocated but never filled are left off the end."""
    if not all(hasattr(cell, "shape") and cell.dtype.kind in "iufc" for cell in cells):
        return None
    while cells and not math.prod(cells[-1].shape):
        cells = cells[:-1]
    states = [np.squeeze(cell.toarray() if hasattr(cell, "toarray") else cell) for cell in cells]
    return np.stack(states) if len({state.shape for state in states}) == 1 else None


def _refuse(message: str) -> NoReturn:
    sys.stdout.write(message)
    sys.exit(2)


def _from_scipy(value: Any) -> Any:
    from scipy.io import matlab

    if isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction):
        return None  # a table, string or handle, whose numbers are only MATLAB's references
    if hasattr(value, "tocoo"):
        return value
    array = np.asarray(value)
    if array.dtype.names:
        fields = {key: array[key] for key in array.dtype.names}
        return {key: _from_scipy(v.item() if v.size == 1 else v) for key, v in fields.items()}
    if array.dtype.hasobject:
        return list(map(_from_scipy, array.ravel())) if array.size in array.shape else None
    return array


class _Hdf5:
    """MATLAB's version 7.3, Octave's -hdf5, or any other file of datasets."""

    def __init__(self, file: Any, limit: int) -> None:
        self.file, self.room = file, limit

    def members(self, group: Any, depth: int = 0) -> dict[str, Any]:
        import h5py

        names = (name for name in group if not name.startswith("#"))
        own = (name for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink))
        return {name: self._value(group[name], depth + 1) for name in own}

    def _value(self, node: Any, depth: int) -> Any:
        kind = node.attrs.get("MATLAB_class", b"")
        is_other = kind in (b"char", b"logical", b"function_handle")
        if depth > _MAX_DEPTH or is_other or "MATLAB_object_decode" in node.attrs:
            return None
        if "MATLAB_empty" in node.attrs:
            return np.empty(0)
        if "MATLAB_sparse" in node.attrs:
            parts = self.members(node, depth)
            return _sparse(
                parts.get("data"), parts.get("ir"), parts["jc"], node.attrs["MATLAB_sparse"]
            )
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return self._octave(node["type"][()].decode(), node["value"], depth)
        if not hasattr(node, "dtype"):
            return self.members(node, depth) if hasattr(node, "keys") else None
        if node.external or node.is_virtual or node.shape is None:  # its data are in other files
            return None
        self.room -= node.size
        if self.room < 0:
            _refuse("the data are above the limit of 100,000,000 entries; save fewer variables")
        array = np.asarray(node[()])
        if node.dtype.hasobject:
            is_list = array.size in array.shape and not isinstance(array.flat[0], bytes)
            return [self._value(self.file[at], depth + 1) for at in array.flat] if is_list else None
        return array.T if kind else array  # MATLAB writes the axes in reverse

    def _octave(self, kind: str, node: Any, depth: int) -> Any:
        value = self._value(node, depth + 1)
        if kind == "cell":
            return [value[key] for key in sorted(value) if key != "dims"]
        if kind == "sparse matrix":
            return _sparse(value["data"], value["ridx"], value["cidx"], value["nr"])
        if "OCTAVE_EMPTY_MATRIX" in node.attrs:
            return np.empty(0)
        if kind.endswith("struct"):
            return value
        return value.T if kind.endswith(("matrix", "scalar")) and "bool" not in kind else None


def _sparse(values: Any, rows: Any, starts: Any, height: Any) -> Any:
    from scipy.sparse import csc_array

    shape = int(height), starts.size - 1
    if values is None or values.dtype.kind not in "iuf":
        return csc_array(shape) if values is None else None
    matrix = csc_array(
        (values.ravel(), rows.ravel().astype(int), starts.ravel().astype(int)), shape
    )
    matrix.check_format()
    return matrix


def _variables(path: str, limit: int) -> dict[str, Any]:
    with open(path, "rb") as file:
        head = file.read(516)
    if HDF5_MARK in (head[:4], head[512:]):
        try:
            import h5py
        except ImportError:
            _refuse(
                "an HDF5 or version 7.3 .mat file needs h5py; install Fejer with its `hdf5` "
                "extra, or save the file with -v7"
            )
        with h5py.File(path, "r") as file:
            return _Hdf5(file, limit).members(file)
    from scipy.io import matlab

    with (gzip.open if head.startswith(b"\x1f\x8b") else open)(path, "rb") as file:
        with suppress(TypeError):  # whosmat fails on a MATLAB string, which loadmat can pass over
            dense = (shape for _, shape, kind in matlab.whosmat(file) if kind != "sparse")
            if sum(map(math.prod, dense)) > limit:
                _refuse(f"the data are above the limit of {limit:,} entries; save fewer variables")
        loaded = matlab.loadmat(file)
    return {name: _from_scipy(v) for name, v in loaded.items() if not name.startswith("__")}


def _packed(array: Any) -> np.ndarray:
    if not hasattr(array, "tocoo"):
        return array
    listed = array.tocoo()
    columns = zip((listed.row, listed.col, listed.data), (*listed.shape, 0), strict=True)
    types = [("row", int), ("column", int), ("value", listed.dtype)]
    return np.rec.fromarrays([np.append(a, np.array(end, a.dtype)) for a, end in columns], types)


def _convert(path: str, limit: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # a cell or struct does not declare its size
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    arrays = numeric_arrays(_variables(path, limit))
    packed = io.BytesIO()
    np.savez(packed, **{f"_{name}": _packed(array) for name, array in arrays.items()})  # type: ignore[arg-type]
    sys.stdout.buffer.write(packed.getvalue())


if __name__ == "__main__":
    _convert(sys.argv[1], int(sys.argv[2]))
