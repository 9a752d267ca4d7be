"""NumPy's and MATLAB's binary files. Sizes are checked before anything is unpacked."""

from __future__ import annotations

import io
import lzma
import math
import subprocess
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from certify.errors import BadInput
from certify.formats.traces.grid import (
    MAX_ENTRIES,
    Arrays,
    Found,
    Grid,
    flat_shape,
    of_array,
    require_real,
    require_size,
)
from certify.formats.traces.names import names_a_state

MAX_ARRAYS = 20_000
_MAX_HEADER_BYTES = 16_384
_MAT_SECONDS = 120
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
def _unless_damaged(kind: str) -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except _DAMAGE:
        raise _damaged(kind) from None


def _damaged(kind: str) -> BadInput:
    return BadInput(f"this {kind} file is damaged or cut short; save it again")


def of_any_array(array: np.ndarray) -> Found:
    if array.dtype.names:
        return {name: of_array(array[name]) for name in array.dtype.names}
    return [of_array(array)]


def read_npy(path: Path) -> Found:
    with path.open("rb") as file, _unless_damaged(".npy"):
        shape, by_columns, dtype, offset = _Header.of(file)
        if dtype.hasobject:
            require_real(dtype)
        spare = path.stat().st_size - offset - math.prod(shape) * dtype.itemsize
        if spare < 0:
            raise _damaged(".npy")
        if spare > 0:
            raise BadInput("the file holds more than one array; save all states in one np.save")
        is_plain = dtype.kind == "f" and dtype.itemsize in (4, 8) and math.prod(shape) > 0
        if is_plain and not (by_columns and sum(n != 1 for n in shape) > 2):
            return [Grid(OnDisk(path.resolve(), offset, dtype, flat_shape(shape), by_columns))]
        require_size(shape)
        file.seek(0)
        return of_any_array(npy.read_array(file, allow_pickle=False))


def read_npz(source: Path | IO[bytes]) -> Arrays:
    with _unless_damaged(".npz"), zipfile.ZipFile(source) as archive:
        arrays = {}
        for name in _real_arrays(archive):
            with archive.open(f"{name}.npy") as file:
                arrays[name] = of_array(npy.read_array(file, allow_pickle=False))
        return arrays


def _real_arrays(archive: zipfile.ZipFile) -> list[str]:
    """Others, such as pickled settings or complex eigenvalues, may lie beside the trace."""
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
            require_real(header.dtype)
        except BadInput as error:
            if len(names) == 1 or names_a_state(name):
                raise BadInput(f"{name[:40]}: {error}") from None
            continue
        require_size(header.shape)
        require_size([entries := entries + math.prod(header.shape)])
        real.append(name)
    return real


def read_mat(path: Path) -> Arrays:
    """scipy's reader can crash the interpreter on a damaged file, so another process runs it."""
    script = Path(__file__).with_name("matlab.py")
    command = [sys.executable, "-P", str(script), str(path.resolve()), str(MAX_ENTRIES)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_MAT_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise BadInput(
            f"the file took over {_MAT_SECONDS} seconds to read; save it as CSV"
        ) from None
    if done.returncode == 2:
        raise BadInput(done.stdout.decode())
    if done.returncode:
        raise _damaged(".mat")
    return read_npz(io.BytesIO(done.stdout))
