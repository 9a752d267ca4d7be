"""Guess the basis of a large complementarity problem, by an interior-point method in floats.

Pivoting fills its table in. These Newton steps keep the matrix sparse.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from refimpl.arithmetic import Rows, Vector, current, entries
from refimpl.solvers.pivoting import Basis

ITERATIONS = 80
CENTRING, DAMPING = 0.1, 0.99


@np.errstate(all="ignore")
def likely_basis(rows: Rows, q: Vector, signed: Sequence[bool]) -> Basis | None:
    rational, n, bounded = current().rational, len(rows), np.array(signed)
    places = [(i, j) for i, row in enumerate(rows) for j in row]
    values = [float(rational(value)) for row in rows for value in row.values()]
    K = csc_array((values, np.array(places, dtype=np.int32).reshape(-1, 2).T), shape=(n, n))
    constants = np.array([float(rational(value)) for value in entries(q)])
    constants /= np.abs(constants).max() or 1
    z, w = 1.0 * bounded, 1.0 * bounded
    for _ in range(ITERATIONS):
        gap, residual = z @ w / max(bounded.sum(), 1), K @ z + constants - w
        if gap < 1e-22 and np.abs(residual).max() < 1e-8:
            active = tuple(np.flatnonzero(~bounded | (z > w)).tolist())
            return Basis(active, active)
        ratio, aim = (np.where(bounded, a / z, 0) for a in (w, CENTRING * gap - z * w))
        try:
            dz = splu(csc_array(K + diags_array(ratio + 1e-13))).solve(aim - residual)
        except RuntimeError:  # singular
            return None
        dw = aim - ratio * dz
        fastest = max((-dz / z)[bounded].max(initial=0), (-dw / w)[bounded].max(initial=0))
        length = DAMPING / max(fastest, DAMPING)
        z, w = z + length * dz, w + length * dw
    return None
