"""NumPy's arrays and files. Sizes are checked before anything is unpacked."""

from __future__ import annotations

import io
import lzma
import math
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from certify.errors import BadInput
from certify.formats.traces.grid import (
    Arrays,
    Found,
    Grid,
    flat_shape,
    matrix_axes,
    of_array,
    require_real,
    require_size,
)
from certify.formats.traces.names import names_a_state

MAX_ARRAYS = 20_000
_MAX_HEADER_BYTES = 16_384
_MAX_FILLED = 10_000_000  # entries of a sparse matrix that may be a trace
_DAMAGE = (
    ValueError, EOFError, SyntaxError, TypeError, TokenError, RuntimeError, OverflowError,
    IndexError, OSError, zipfile.BadZipFile, zlib.error, lzma.LZMAError,
)  # fmt: skip


@dataclass(frozen=True)
class OnDisk:
    """An array that is mapped anew for each piece, so that no page of it stays in memory."""

    path: Path
    offset: int
    dtype: np.dtype
    shape: tuple[int, int]
    by_columns: bool

    @property
    def T(self) -> OnDisk:
        return replace(self, shape=(self.shape[1], self.shape[0]), by_columns=not self.by_columns)

    def reshape(self, shape: tuple[int, int]) -> OnDisk:
        return replace(self, shape=shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        order: Any = "F" if self.by_columns else "C"
        return np.array(
            np.memmap(self.path, self.dtype, "r", self.offset, self.shape, order)[index]
        )


class _Header(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype
    length: int  # in bytes

    @classmethod
    def of(cls, file: IO[bytes]) -> _Header:
        # numpy reads all the bytes that a header claims, up to 4 GB, before it refuses it as long.
        head = io.BytesIO(file.read(_MAX_HEADER_BYTES))
        if (version := npy.read_magic(head)[0]) > 3:
            raise BadInput(f"this is version {version} of the .npy format; save it as version 1")
        read = npy.read_array_header_1_0 if version == 1 else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
            shape, by_columns, dtype = read(head)
        if min(shape, default=0) < 0:
            raise ValueError("a negative size")
        return cls(tuple(map(int, shape)), by_columns, dtype, head.tell())


@contextmanager
def unless_damaged(kind: str) -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except _DAMAGE:
        raise damaged(kind) from None


def damaged(kind: str) -> BadInput:
    return BadInput(f"this {kind} file is damaged or cut short; save it again")


def of_any_array(array: np.ndarray) -> Found:
    return of_named(_fields(array)) if array.dtype.names else [of_array(array)]


def _fields(records: np.ndarray) -> dict[str, np.ndarray]:
    return {name: records[name] for name in records.dtype.names or ()}


def of_named(arrays: Mapping[str, Any]) -> Arrays:
    """The real arrays. Others, such as dates or complex eigenvalues, may lie beside the trace."""
    grids = {}
    for name, array in arrays.items():
        try:
            if hasattr(array, "toarray"):
                if math.prod(array.shape) > _MAX_FILLED:
                    raise BadInput("the sparse matrix is too large to fill in; save it as .npy")
                array = array.toarray()
            grids[name] = of_array(array)
        except BadInput as error:
            if len(arrays) == 1 or names_a_state(name):
                raise BadInput(f"{name[:40]}: {error}") from None
    if not grids:
        raise BadInput("the file holds no numeric array; save the states as a matrix named x")
    return grids


def read_npy(path: Path) -> Found:
    with path.open("rb") as file, unless_damaged(".npy"):
        shape, by_columns, dtype, offset = _Header.of(file)
        if dtype.hasobject:
            require_real(dtype)
        spare = path.stat().st_size - offset - math.prod(shape) * dtype.itemsize
        if spare < 0:
            raise damaged(".npy")
        if spare > 0:
            raise BadInput("the file holds more than one array; save all states in one np.save")
        is_plain = dtype.kind == "f" and dtype.itemsize in (4, 8) and math.prod(shape) > 0
        if is_plain and not (by_columns and sum(n != 1 for n in shape) > 2):
            values = OnDisk(path.resolve(), offset, dtype, flat_shape(shape), by_columns)
            return [Grid(values, axes=matrix_axes(shape))]
        require_size(shape)
        file.seek(0)
        return of_any_array(npy.read_array(file, allow_pickle=False))


def read_npz(source: Path | IO[bytes]) -> Arrays:
    with unless_damaged(".npz"), zipfile.ZipFile(source) as archive:
        arrays = dict[str, np.ndarray]()
        for name in _real_arrays(archive):
            with archive.open(f"{name}.npy") as file:
                array = npy.read_array(file, allow_pickle=False)
            arrays |= _fields(array) or {name: array}
        return of_named(arrays)


def _real_arrays(archive: zipfile.ZipFile) -> list[str]:
    """Their names. No other is unpacked."""
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise BadInput("this archive or spreadsheet holds no arrays; save the trace as CSV")
    if len(names) > MAX_ARRAYS:
        raise BadInput(f"the file has more arrays than the limit of {MAX_ARRAYS:,}")
    real, entries = [], 0
    for name in names:
        with archive.open(f"{name}.npy") as file:
            header = _Header.of(file)
        try:
            if header.dtype.hasobject or not header.dtype.names:
                require_real(header.dtype)
        except BadInput as error:
            if len(names) == 1 or names_a_state(name):
                raise BadInput(f"{name[:40]}: {error}") from None
            continue
        require_size(header.shape)
        require_size(
            [entries := entries + math.prod(header.shape) * -(-header.dtype.itemsize // 8)]
        )
        real.append(name)
    return real
