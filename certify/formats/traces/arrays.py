"""NumPy's and MATLAB's binary files. Sizes are checked before anything is unpacked."""

from __future__ import annotations

import io
import math
import subprocess
import sys
import warnings
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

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

MAX_ARRAYS = 20_000
_MAT_SECONDS = 120
_DAMAGE = (
    ValueError, EOFError, SyntaxError, TypeError, TokenError, RuntimeError, OverflowError,
    zipfile.BadZipFile, zlib.error,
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


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    is_first_version = npy.read_magic(file) == (1, 0)
    with warnings.catch_warnings(action="ignore"):
        header = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(
            file
        )
    if min(header[0], default=0) < 0:
        raise ValueError("a negative size")
    if header[2].hasobject:
        require_real(header[2])
    return header


def _damaged(kind: str) -> BadInput:
    return BadInput(f"this {kind} file is damaged or cut short; save it again")


def of_any_array(array: np.ndarray) -> Found:
    if array.dtype.names:
        return {name: of_array(array[name]) for name in array.dtype.names}
    return [of_array(array)]


def read_npy(path: Path) -> Found:
    try:
        with path.open("rb") as file:
            shape, by_columns, dtype = _header(file)
            offset = file.tell()
            if path.stat().st_size < offset + math.prod(shape) * dtype.itemsize:
                raise _damaged(".npy")
            if path.stat().st_size > offset + math.prod(shape) * dtype.itemsize:
                raise BadInput("the file holds more than one array; save all states in one np.save")
            is_plain = dtype.kind == "f" and dtype.itemsize in (4, 8) and math.prod(shape) > 0
            if is_plain and not (by_columns and sum(n != 1 for n in shape) > 2):
                return [Grid(OnDisk(path.resolve(), offset, dtype, flat_shape(shape), by_columns))]
            require_size(shape)
            file.seek(0)
            return of_any_array(npy.read_array(file, allow_pickle=False))
    except BadInput:
        raise
    except _DAMAGE:
        raise _damaged(".npy") from None


def read_npz(source: Path | IO[bytes]) -> Arrays:
    arrays, entries = {}, 0
    try:
        with zipfile.ZipFile(source) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            if not members:
                raise BadInput("this archive or spreadsheet holds no arrays; save the trace as CSV")
            if len(members) > MAX_ARRAYS:
                raise BadInput(f"the file has more arrays than the limit of {MAX_ARRAYS:,}")
            wanted = []
            for member in members:
                with archive.open(member) as file:
                    try:
                        shape, _, dtype = _header(file)
                    except BadInput:
                        if len(members) == 1 or member in ("x.npy", "y.npy"):
                            raise
                        continue  # pickled settings beside the trace
                if dtype.kind in "iufc":
                    require_size(shape)
                    entries += math.prod(shape)
                    wanted.append(member)
            if entries > MAX_ENTRIES:
                require_size([entries])
            for member in wanted:
                with archive.open(member) as file:
                    arrays[member[:-4]] = of_array(npy.read_array(file, allow_pickle=False))
    except BadInput:
        raise
    except _DAMAGE:
        raise _damaged(".npz") from None
    return arrays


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
