"""Read a scipy or PyLops linear operator into a sparse matrix, a column at a time."""

from typing import Any

import numpy as np

from certify.errors import BadInput

MAX_PRODUCTS = 2 * 10**10  # rows times columns, all of which are computed
ADJOINT_PROBES = 3


def is_linear_operator(item: Any) -> bool:
    return hasattr(item, "matvec") and len(getattr(item, "shape", ())) == 2


def as_sparse(operator: Any, name: str) -> tuple[Any, dict[str, float]]:
    """The matrix, and the key `adjoint_error` if the operator's adjoint is not its transpose."""
    from scipy.sparse import csc_array

    rows, columns = map(int, operator.shape)
    if not 0 < rows * columns <= MAX_PRODUCTS:
        raise BadInput(
            f"{name}: a {rows:,} by {columns:,} linear operator cannot be read a column at a time; "
            "give it as a scipy sparse matrix"
        )
    values, places = [], []
    for j in range(columns):
        column = _applied(operator.matvec, np.eye(1, columns, j)[0], rows, name)
        places.append(np.flatnonzero(column))
        values.append(column[places[-1]])
    starts = np.cumsum([0, *map(len, places)])
    matrix = csc_array((np.concatenate(values), np.concatenate(places), starts), (rows, columns))
    random, rounding = np.random.default_rng(0), _rounding(operator)
    x = random.normal(size=columns)
    if _error(_applied(operator.matvec, x, rows, name), matrix, x) > rounding:
        raise BadInput(f"{name}: the operator's matvec is not linear, so it has no matrix")
    try:
        probes = random.normal(size=(ADJOINT_PROBES, rows))
        error = max(_error(np.ravel(operator.rmatvec(y.copy())), matrix.T, y) for y in probes)
    except (NotImplementedError, AttributeError):  # it has no adjoint
        error = 0
    return matrix, {"adjoint_error": float(f"{error:.2g}")} if error > rounding else {}


def _applied(matvec: Any, x: np.ndarray, rows: int, name: str) -> np.ndarray:
    image = np.ravel(matvec(x.copy()))
    if np.iscomplexobj(image) and image.imag.any():
        raise BadInput(f"{name}: the linear operator is complex; stack real and imaginary parts")
    if len(image) != rows or not np.isfinite(image).all():
        raise BadInput(f"{name}: the linear operator's matvec must give {rows:,} finite numbers")
    return image.real.astype(float)


def _rounding(operator: Any) -> float:
    is_single = getattr(operator, "dtype", None) in (np.float32, np.complex64)
    return 1e-4 if is_single else 1e-10


def _error(found: np.ndarray, matrix: Any, x: np.ndarray) -> float:
    """Relative to the sizes of the terms, and at most 1."""
    if found.shape != matrix.shape[:1] or not np.isfinite(found).all():
        return 1.0
    gap = np.linalg.norm(found - matrix @ x)
    return float(gap and gap / max(gap, np.linalg.norm(abs(matrix) @ abs(x))))
