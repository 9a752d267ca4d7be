"""Linear and quadratic functions."""

from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, applied, dot, shifted
from certify.analysis.definiteness import inertia
from certify.parts import keys
from certify.parts.functions.base import BUILT_IN, FunctionDescription
from certify.parts.keys import optional
from refimpl import parts


class Linear(FunctionDescription):
    name = "linear"
    describes = parts.Linear
    keys = {"vector": keys.VECTOR}
    part: parts.Linear
    is_finite = is_piecewise_affine = True

    def convex(self) -> str:
        return BUILT_IN

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return dot(self.part.vector, x)


class Quadratic(FunctionDescription):
    name = "quadratic"
    describes = parts.Quadratic
    keys = {
        "matrix": keys.SQUARE_MATRIX._replace(sample=lambda random, n, _: random.semidefinite(n)),
        "linear": optional(keys.PER_ENTRY),
        "constant": optional(keys.NUMBER),
    }
    part: parts.Quadratic
    is_finite = True
    is_iterative = True

    def convex(self) -> str | None:
        return "its matrix is semidefinite" if inertia(self.part.matrix).sign >= 0 else None

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        f = self.part
        slopes = shifted(applied(f.matrix / 2, x), f.linear)
        return expressions.total(a * b for a, b in zip(slopes, x, strict=True)) + scalar(f.constant)
