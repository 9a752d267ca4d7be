"""Properties of operators that are quadratic inequalities between two points and their images.

Each is written once, in d = a - b and e = Ua - Ub. With vectors it gives a claim's two sides;
with d = I and e = M it gives the matrix that must be semidefinite.
"""

from collections.abc import Callable
from operator import matmul
from typing import Any, NamedTuple

from refimpl.arithmetic import Matrix, Scalar, Vector, current, surely_zero
from refimpl.parts.memo import remembered
from refimpl.parts.subspaces import Subspace

Inner = Callable[[Any, Any], Any]
Sides = Callable[[Any, Any, Scalar, Inner, Callable[[Any], Any]], tuple[Any, Any]]


class Property(NamedTuple):
    """`sides(d, e, constant, dot, perp)` gives (left, right) of left >= right.

    In `formula`, U stands for the operator. If `quasi`, b ranges over its fixed points only.
    The constant multiplies every term with P′, so at 0 the projection is not computed.
    A subspace with probabilities weights every inner product.
    """

    id: str
    formula: str
    sides: Sides
    symbol: str = ""  # the constant's letter, if it has one
    quasi: bool = False

    def at(self, d: Vector, e: Vector, constant: Scalar, L: Subspace | None) -> tuple[Any, Any]:
        def perp(v: Vector) -> Vector:
            return _no_subspace(v) if L is None else v if surely_zero(constant) else L.perp(v)

        return self.sides(d, e, constant, matmul if L is None else L.inner, perp)

    def matrix(self, M: Matrix, constant: Scalar, L: Subspace | None) -> Matrix:
        """The symmetric matrix of the slack, for the operator x ↦ Mx + b."""
        return self.form(current().identity(M.shape[0]), M, constant, L)

    def form(self, D: Matrix, E: Matrix, constant: Scalar, L: Subspace | None) -> Matrix:
        """The symmetric matrix of the slack in w, where d = Dw and e = Ew."""
        n = D.shape[0]

        def perp(a: Matrix) -> Matrix:
            if L is None:
                return _no_subspace(a)
            if surely_zero(constant):
                return a
            return a - remembered(L, "projector", n, lambda: L.projector(n)) @ a

        def dot(a: Matrix, b: Matrix) -> Matrix:
            if L is not None and L.is_weighted:
                weights = [{i: p} for i, p in enumerate(current().entries(L.metric(n)))]
                b = current().from_nonzeros(weights, n) @ b
            return (a.T @ b + b.T @ a) / 2

        left, right = self.sides(D, E, constant, dot, perp)
        return left - right

    @property
    def loosens(self) -> int:
        """1 if a larger constant makes the property weaker, and -1 if stronger."""
        return -1 if self.symbol in ("η", "β", "ρ", "δ") else 1

    def worded(self, name: str) -> str:
        return self.formula.replace("U", name)


def _no_subspace(v: Any) -> Any:
    raise TypeError("an elicited property needs a subspace")


def _firm_sides(d: Any, e: Any, rho: Scalar, dot: Inner, perp: Any) -> tuple[Any, Any]:
    return dot(d, d) - rho * dot(d - e, d - e), dot(e, e)


NONEXPANSIVE = Property(
    "nonexpansive", "‖a − b‖² ≥ ‖Ua − Ub‖²", lambda d, e, _, dot, perp: (dot(d, d), dot(e, e))
)
FIRMLY_NONEXPANSIVE = Property(
    "firmly-nonexpansive",
    "⟨Ua − Ub, a − b⟩ ≥ ‖Ua − Ub‖²",
    lambda d, e, _, dot, perp: (dot(e, d), dot(e, e)),
)
CUTTER = Property(
    "cutter",
    "‖a − b‖² − ‖Ua − a‖² ≥ ‖Ua − b‖², for b = Ub",
    lambda d, e, _, dot, perp: _firm_sides(d, e, 1, dot, perp),
    quasi=True,
)
SQNE = Property(
    "sqne", "‖a − b‖² − ρ‖Ua − a‖² ≥ ‖Ua − b‖², for b = Ub", _firm_sides, "ρ", quasi=True
)
STRICT_PSEUDOCONTRACTION = Property(
    "strict-pseudocontraction",
    "‖a − b‖² + ξ‖(a − Ua) − (b − Ub)‖² ≥ ‖Ua − Ub‖²",
    lambda d, e, xi, dot, perp: _firm_sides(d, e, -xi, dot, perp),
    "ξ",
)
MONOTONE = Property(
    "monotone", "⟨Ua − Ub, a − b⟩ ≥ 0", lambda d, e, _, dot, perp: (dot(e, d), 0 * dot(e, d))
)
LIPSCHITZ = Property(
    "lipschitz",
    "κ²‖a − b‖² ≥ ‖Ua − Ub‖²",
    lambda d, e, kappa, dot, perp: (kappa * kappa * dot(d, d), dot(e, e)),
    "κ",
)
STRONGLY_MONOTONE = Property(
    "strongly-monotone",
    "⟨Ua − Ub, a − b⟩ ≥ η‖a − b‖²",
    lambda d, e, eta, dot, perp: (dot(e, d), eta * dot(d, d)),
    "η",
)
COCOERCIVE = Property(
    "cocoercive",
    "⟨Ua − Ub, a − b⟩ ≥ β‖Ua − Ub‖²",
    lambda d, e, beta, dot, perp: (dot(e, d), beta * dot(e, e)),
    "β",
)
ELICITED_MONOTONE = Property(
    "elicited-monotone",
    "⟨Ua − Ub, a − b⟩ + e‖P′(a − b)‖² ≥ 0",
    lambda d, e, level, dot, perp: (dot(e, d) + level * dot(p := perp(d), p), 0 * dot(e, d)),
    "e",
)
ELICITED_FIRM = Property(
    "elicited-firm",
    "⟨Ua − Ub, a − b⟩ ≥ ‖Ua − Ub‖² − e‖P′(Ua − Ub)‖²",
    lambda d, e, level, dot, perp: (dot(e, d), dot(e, e) - level * dot(p := perp(e), p)),
    "e",
)
ELICITED_PSEUDO = Property(
    "elicited-pseudo",
    "‖a − b‖² + e‖P′(a − b)‖² ≥ ⟨Ua − Ub, a − b⟩",
    lambda d, e, level, dot, perp: (dot(d, d) + level * dot(p := perp(d), p), dot(e, d)),
    "e",
)

PROPERTIES = {value.id: value for value in list(globals().values()) if isinstance(value, Property)}
