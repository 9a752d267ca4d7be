"""Fixture files as JSON, .npz and .mat. The same document always gives the same bytes."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from certify.engine.report import FORMAT
from certify.errors import BadInput
from certify.formats.files import MAX_FILE_BYTES, cause_of, parse_json, read_text
from certify.formats.writing import json_text, replacing

Document = dict[str, Any]
PACKED = (".npz", ".mat")
CASE_DEPTH = 4  # one line for each case
_MAT_HEADER = b"MATLAB 5.0 MAT-file, Fejer fixtures".ljust(116)  # in place of the time of day


def text_of(document: Document) -> str:
    return json_text(document, CASE_DEPTH)


def _arrays_of(document: Document) -> dict[str, np.ndarray]:
    """Each group's doubles, one row for each case. A case with no result has NaN."""
    arrays: dict[str, np.ndarray] = {}
    for number, group in enumerate(document["groups"], start=1):
        cases = group["cases"]
        ties = [
            (row, other)
            for row, case in enumerate(cases, start=1)
            for other in case.get("nearest_alternatives", ())
        ]
        own = {
            "id": np.array([case["id"] for case in cases], dtype=str),
            "k": np.array([case.get("k", 0) for case in cases], dtype=np.int64),
            "tolerance": np.array([case.get("tolerance", np.nan) for case in cases], dtype=float),
            "alternative_case": np.array([row for row, _ in ties], dtype=np.int64),
        }
        for name, first in cases[0]["input"].items():
            absent = {name: [np.nan] * len(first)}
            for key, states in (
                ("input", [case["input"] for case in cases]),
                ("nearest", [case.get("nearest", absent) for case in cases]),
                ("alternative", [other for _, other in ties]),
            ):
                rows = np.array([state[name] for state in states], dtype=float)
                own[f"{key}_{name}"] = rows.reshape(-1, len(first))
        arrays |= {f"g{number}_{key}": value for key, value in own.items()}
    return arrays


def write(document: Document, path: Path | str) -> None:
    suffix, data = Path(path).suffix.lower(), text_of(document).encode()
    if suffix in PACKED:
        arrays = {"json": np.frombuffer(data, dtype=np.uint8), **_arrays_of(document)}
        data = _npz(arrays) if suffix == ".npz" else _mat(arrays)
    with replacing(path) as file:
        file.write(data)


def _npz(arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")  # with a fixed date
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            with archive.open(entry, "w") as file:
                np.lib.format.write_array(file, array, allow_pickle=False)
    return buffer.getvalue()


def _mat(arrays: dict[str, np.ndarray]) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, arrays, oned_as="column")
    return _MAT_HEADER + buffer.getvalue()[len(_MAT_HEADER) :]


def read(path: Path | str) -> tuple[Document, list[str]]:
    """The document, and the names of the arrays that disagree with it."""
    path = Path(path)
    is_packed = path.suffix.lower() in PACKED
    stored = _stored(path) if is_packed else {}
    try:
        document = parse_json(stored.pop("json").tobytes() if is_packed else read_text(path))
        if document["format"] > FORMAT:
            raise BadInput(f"{path}: the file has a later format than {FORMAT}; upgrade Fejer")
        due = _arrays_of(document)  # which also tries the shape of each case
        if not isinstance(document["flags"], dict) or not all(
            g["problem"] for g in document["groups"]
        ):
            raise ValueError("it has no flags, or a group has no problem")
    except BadInput:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise BadInput(
            f"{path}: this is not a fixture file ({type(error).__name__}: {error}); "
            "make one with `fejer fixtures`"
        ) from None
    names = due | stored if is_packed else ()
    return document, [name for name in names if not _same(due.get(name), stored.get(name))]


def _stored(path: Path) -> dict[str, np.ndarray]:
    try:
        return _read_npz(path) if path.suffix.lower() == ".npz" else _read_mat(path)
    except Exception as error:  # on a damaged file these libraries raise errors of a dozen kinds
        raise BadInput(f"{path}: cannot be read ({cause_of(error)}); check the file") from None


def _read_npz(path: Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > 2 * MAX_FILE_BYTES:
            raise ValueError("it unpacks to more than the limit of 400 MB")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)))
            for name in archive.namelist()
        }


def _read_mat(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    from certify.formats.traces.arrays import read_mat

    with path.open("rb") as file:
        read_mat(path)  # another process tries it first, since a damaged file can crash scipy
        return {name: np.asarray(v) for name, v in loadmat(file).items() if name[:2] != "__"}


def _same(due: np.ndarray | None, found: np.ndarray | None) -> bool:
    if due is None or found is None or (due.dtype.kind == "U") != (found.dtype.kind == "U"):
        return False
    if due.dtype.kind == "U":
        return due.tolist() == [text.rstrip() for text in found.ravel().tolist()]
    if not due.size or found.dtype.kind not in "iuf":
        return due.size == found.size == 0
    return np.array_equal(due, found.ravel() if due.ndim == 1 else found, equal_nan=True)
