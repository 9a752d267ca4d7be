"""Fixture files as JSON, .npz and .mat. The same document always gives the same bytes."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from certify.errors import BadInput
from certify.formats.files import MAX_FILE_BYTES, json_text, read_text, replacing

Document = dict[str, Any]
CASE_DEPTH = 4  # one line for each case
_MAT_HEADER = b"MATLAB 5.0 MAT-file, Fejer fixtures".ljust(116)  # in place of the time of day


def text_of(document: Document) -> str:
    return json_text(document, CASE_DEPTH)


def arrays_of(document: Document) -> dict[str, np.ndarray]:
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
            "k": np.array([case["k"] for case in cases], dtype=np.int64),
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
    if suffix in (".npz", ".mat"):
        arrays = {"json": np.frombuffer(data, dtype=np.uint8), **arrays_of(document)}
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
    packed = path.suffix.lower() in (".npz", ".mat")
    stored = _stored(path) if packed else {}
    try:
        document = json.loads(stored.pop("json").tobytes() if packed else read_text(path))
        if not isinstance(document["groups"], list):
            raise KeyError("groups")
        if document["format"] > 1:
            raise BadInput(f"{path}: the file has a later format than 1; upgrade Fejer")
        due = arrays_of(document) if packed else {}
    except BadInput:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise BadInput(
            f"{path}: this is not a fixture file ({type(error).__name__}: {error}); "
            "make one with `fejer fixtures`"
        ) from None
    return document, [name for name in due | stored if not _same(due.get(name), stored.get(name))]


def _stored(path: Path) -> dict[str, np.ndarray]:
    try:
        if path.suffix.lower() == ".npz":
            with np.load(path, allow_pickle=False) as archive:
                if sum(entry.file_size for entry in archive.zip.infolist()) > 2 * MAX_FILE_BYTES:
                    raise ValueError("it unpacks to more than the limit of 400 MB")
                return {name: np.asarray(archive[name]) for name in archive.files}
        from scipy.io.matlab import MatReadError, loadmat

        try:
            return {k: np.asarray(v) for k, v in loadmat(str(path)).items() if k[:2] != "__"}
        except (MatReadError, NotImplementedError, IndexError) as error:
            raise ValueError(error) from None
    except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise BadInput(f"{path}: cannot be read ({error}); check the path and the file") from None


def _same(due: np.ndarray | None, found: np.ndarray | None) -> bool:
    if due is None or found is None or (due.dtype.kind == "U") != (found.dtype.kind == "U"):
        return False
    if due.dtype.kind == "U":
        return due.tolist() == [text.rstrip() for text in found.ravel().tolist()]
    if not due.size or found.dtype.kind not in "iuf":
        return due.size == found.size == 0
    return np.array_equal(due, found.ravel() if due.ndim == 1 else found, equal_nan=True)
