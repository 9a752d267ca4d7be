"""Tell a file's kind from its first bytes, and read it with the reader for that kind."""

import gzip
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from certify.errors import BadInput
from certify.formats.traces import arrays, console, matlab, nested, octave, text
from certify.formats.traces.grid import MAX_ENTRIES, Arrays, Found

_MAT_SECONDS = 120
_FOREIGN = {
    b"\x80\x04": "a pickle, which is never opened",
    b"\x80\x05": "a pickle, which is never opened",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"PAR1": "a Parquet file",
    b"Octave-1-": "in Octave's own binary format",
    b"X\n\0\0\0": "R's own format",
    b"RDX": "R's own format",
    b"BZh": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
}


def read_file(path: Path, decimal: str | None = None, variable: str | None = None) -> Found:
    head = _head(path)
    if head.startswith(b"\x93NUMPY"):
        return arrays.read_npy(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return arrays.read_npz(path)
    if _is_binary_mat(path, head):
        return read_mat(path)
    lines = _lines(path, head)
    if octave.is_octave_text(lines):
        return arrays.of_named(matlab.numeric_arrays(octave.variables(lines)))
    if found := console.printed(lines):
        return found
    filled = filter(None, map(str.lstrip, lines))
    opening = next((line[0] for line in filled if not line.startswith(nested.COMMENTS)), "")
    if opening in ("{", "["):
        try:
            document = nested.parse_json(lines)
        except json.JSONDecodeError as error:
            if opening == "{" or path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
                raise BadInput(f"this is not valid JSON: {error}; correct it there") from None
        else:
            return nested.of_object(document, variable)
    return text.readings(lines, decimal)


def read_mat(path: Path) -> Arrays:
    return arrays.of_named(mat_variables(path))


def mat_variables(path: Path) -> dict[str, Any]:
    """The numeric arrays and sparse matrices in a file of MATLAB's or Octave's."""
    head = _head(path)
    if _is_binary_mat(path, head):
        return _from_another_process(path)
    if not octave.is_octave_text(lines := _lines(path, head)):
        raise arrays.damaged(".mat")
    return matlab.numeric_arrays(octave.variables(lines))


def _head(path: Path) -> bytes:
    """The first bytes, unpacked if the file is compressed with gzip."""
    if not os.path.isfile(path):
        is_there = os.path.exists(path)
        raise BadInput(
            "this is not a regular file; save the numbers in one"
            if is_there
            else "there is no such file; check the path"
        )
    with path.open("rb") as file:
        head = file.read(128)
    if not head.startswith(text.GZIP_MARK):
        return head
    with arrays.unless_damaged("compressed"), gzip.open(path) as unpacked:
        head = unpacked.read(128)
    if head.startswith((b"\x93NUMPY", b"PK", matlab.HDF5_MARK)):
        raise BadInput("this is a compressed file; unpack it first")
    return head


def _is_binary_mat(path: Path, head: bytes) -> bool:
    is_marked = head.startswith(b"MATLAB") and head[126:] in (b"IM", b"MI")
    is_version_4 = path.suffix.lower() == ".mat" and b"\0\0" in head[:4]
    return is_marked or is_version_4 or head.startswith(matlab.HDF5_MARK)


def _lines(path: Path, head: bytes) -> list[str]:
    for mark, kind in _FOREIGN.items():
        if head.startswith(mark):
            raise BadInput(f"this is {kind}; save it as CSV, .npy, .npz, .mat (-v7) or JSON")
    with arrays.unless_damaged("compressed"):
        return text.read_lines(path)


def _from_another_process(path: Path) -> dict[str, Any]:
    """scipy's reader can crash the interpreter on a damaged file."""
    command = [sys.executable, "-P", matlab.__file__, str(path.resolve()), str(MAX_ENTRIES)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_MAT_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise BadInput(
            f"the file took over {_MAT_SECONDS} seconds to read; save it as CSV"
        ) from None
    if done.returncode == 2:
        raise BadInput(done.stdout.decode())
    if done.returncode:
        raise BadInput("this .mat file is damaged or cut short; save it again, with -v7")
    with np.load(io.BytesIO(done.stdout)) as packed:
        return {name[1:]: _unpacked(packed[name]) for name in packed.files}


def _unpacked(array: np.ndarray) -> Any:
    if not array.dtype.names:
        return array
    from scipy.sparse import coo_array

    entries, shape = array[:-1], (array["row"][-1], array["column"][-1])
    return coo_array((entries["value"], (entries["row"], entries["column"])), shape)
