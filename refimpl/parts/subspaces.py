"""Linear subspaces L, with the projectors P on L and P' = I - P on L⊥."""

from functools import cached_property
from typing import Any

from refimpl.arithmetic import Matrix, Scalar, Vector, current, entries, number, sq, total, vector
from refimpl.parts.memo import remembered
from refimpl.parts.sets import Set
from refimpl.solvers.system import System, Unknowns


class Subspace(Set):
    """A subclass gives `project`. With `probabilities`, one for each equal block of entries, the
    inner product is weighted by them, and P is orthogonal in that one.
    """

    probabilities: tuple[Scalar, ...] = ()

    @property
    def is_weighted(self) -> bool:
        return bool(self.probabilities)

    def metric(self, n: int) -> Vector:
        """The weight of each entry in the inner product."""
        weights = self.probabilities or (1,)
        return remembered(
            self,
            "metric",
            n,
            lambda: vector([p for p in weights for _ in range(n // len(weights))]),
        )

    def inner(self, u: Vector, v: Vector) -> Scalar:
        return current().times(self.metric(len(u)), u) @ v if self.is_weighted else u @ v

    def sq(self, v: Vector) -> Scalar:
        """The squared norm."""
        return self.inner(v, v)

    def representer(self, normal: Vector) -> Vector:
        """The u for which `inner(u, ·)` is the plain product with the normal."""
        if not self.is_weighted:
            return normal
        return current().times(vector([1 / p for p in entries(self.metric(len(normal)))]), normal)

    def project(self, v: Vector) -> Vector:
        raise NotImplementedError

    def perp(self, v: Vector) -> Vector:
        """P'v, the part of v in L⊥."""
        return v - self.project(v)

    def violation(self, v: Vector) -> Scalar:
        return sq(self.perp(v))

    def projector(self, n: int) -> Matrix:
        """The matrix of P."""
        arithmetic = current()
        units = arithmetic.rows(arithmetic.identity(n))
        return arithmetic.matrix([entries(self.project(vector(unit))) for unit in units])

    def constrain(self, system: System, x: Unknowns) -> None:
        for row in current().rows(current().identity(len(x)) - self.projector(len(x))):
            system.require(zip(x, row, strict=True), 0, equal=True)


class Span(Subspace):
    """The span of some vectors. They may be dependent, and there may be none."""

    def __init__(self, vectors: Any) -> None:
        count = vectors.shape[0] if hasattr(vectors, "shape") else len(vectors)
        self.vectors = current().matrix(vectors) if count else None

    @cached_property
    def basis(self) -> Matrix | None:
        """The independent vectors, as rows. None if there are none."""
        arithmetic = current()
        kept = [] if self.vectors is None else arithmetic.independent_rows(self.vectors)
        rows = arithmetic.rows(self.vectors) if kept else []
        return arithmetic.matrix([rows[i] for i in kept]) if kept else None

    @cached_property
    def _right_inverse(self) -> Matrix:
        return current().right_inverse(self.basis)

    def project(self, v: Vector) -> Vector:
        return 0 * v if self.basis is None else self._right_inverse @ (self.basis @ v)

    def projector(self, n: int) -> Matrix:
        return 0 * current().identity(n) if self.basis is None else self._right_inverse @ self.basis


class Complement(Subspace):
    """L⊥."""

    def __init__(self, subspace: Subspace) -> None:
        self.subspace, self.probabilities = subspace, subspace.probabilities

    def project(self, v: Vector) -> Vector:
        return self.subspace.perp(v)

    def perp(self, v: Vector) -> Vector:
        return self.subspace.project(v)

    def projector(self, n: int) -> Matrix:
        return current().identity(n) - self.subspace.projector(n)


class Kernel(Complement):
    """The solutions of matrix x = 0."""

    def __init__(self, matrix: Any) -> None:
        super().__init__(Span(matrix))


class Consensus(Subspace):
    """The vectors that repeat one block `copies` times.

    copies: how many equal blocks x has.
    weights: the blocks' probabilities, positive and adding up to 1. They make it a `scenario-tree`
        of one stage, whose inner product is Σ weight_s ⟨x_s, y_s⟩.

    The projection replaces each block by the mean of the blocks, weighted if there are weights.

    >>> Consensus(2, weights=[0.75, 0.25]).project(vector([0, 8]))
    array([2., 2.])
    """

    def __init__(self, copies: int, weights: Any = None) -> None:
        self.copies = copies
        self.probabilities = () if weights is None else tuple(map(number, weights))

    def project(self, v: Vector) -> Vector:
        blocks = current().split(v, [len(v) // self.copies] * self.copies)
        if not self.is_weighted:
            return current().join([total(blocks) / self.copies] * self.copies)
        mean = total(p * block for p, block in zip(self.probabilities, blocks, strict=True))
        return current().join([mean] * self.copies)

    def projector(self, n: int) -> Matrix:
        size, shares = (
            n // self.copies,
            self.probabilities or [number(1) / self.copies] * self.copies,
        )
        rows = [dict(zip(range(i % size, n, size), shares, strict=True)) for i in range(n)]
        return current().from_nonzeros(rows, n)
