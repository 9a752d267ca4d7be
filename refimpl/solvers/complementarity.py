"""The exact QP, in the form of its optimality conditions: guess a basis, then verify it."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from refimpl.arithmetic import Matrix, Rows, Scalar, Vector, current, entries, surely_zero, zeros
from refimpl.errors import EmptySetError, LimitError, SubproblemError, Undecided
from refimpl.solvers.derivatives import Dual
from refimpl.solvers.pivoting import Basis, find_basis, repaired_basis
from refimpl.solvers.substitution import solve_by_substitution

REPAIRS = 6  # rounds of exchanges tried on a guessed basis before the next guess
LARGE = 40  # unknowns; with fewer, dense solves and exact pivoting are quick
MAX_REPAIRED = 3_000  # unknowns, as a repair is dense
MAX_REPAIRED_COLD = 600  # with more, a fresh guess is quicker than repairing a stale one
NOISE = 1e-11  # what float pivoting takes for 0
FAR = 10**100  # times the worst failure; a value beyond it cannot turn negative in a repair
KEPT_INVERSES = 64
TIES_FROM = 64  # unknowns; with fewer, exact pivoting settles a rounded tie quickly
MAX_PIVOTED = 5_000  # unknowns, as the table is dense


class Complementarity:
    """Solves w = Kz + q for many q. See `pivoting` for the conditions on z and w.

    A `rough` solution is right only to working precision, even in an exact arithmetic.
    """

    def __init__(
        self, rows: Rows, signed: Sequence[bool], basis: Basis | None = None, rough: bool = False
    ) -> None:
        self.rows, self.signed, self.rough = rows, signed, rough
        self.K = current().from_nonzeros(rows, len(rows))
        free = tuple(i for i, flag in enumerate(signed) if not flag)
        self.basis = basis or Basis(free, free)
        self._inverses: dict[Basis, Matrix] = {}
        self._uses = Counter[Basis]()

    def solve(self, q: Vector) -> list[Scalar]:
        """A solution z. Raises EmptySetError if exact pivoting finds none."""
        for attempt, basis in enumerate(self._guesses(q)):
            for _ in range(REPAIRS):
                try:
                    z = self.solve_on(basis, q)
                except (SubproblemError, Undecided):
                    break
                wrong, doubtful = self.faults(basis, z, q)
                if not doubtful and (not wrong or (attempt and self._are_ties(wrong, z, q))):
                    self.basis = basis
                    return z
                if not wrong or not self.signed[wrong[0]]:
                    break
                is_worth = attempt or len(z) < MAX_REPAIRED_COLD
                if is_worth and (repaired := self._repaired(basis, z, q)):
                    basis = repaired
                    continue
                # A fresh guess errs only on ties, and a large degenerate problem has many.
                basis = basis.exchanged(
                    i for i in wrong[: None if attempt else 1] if self.signed[i]
                )
        return self._solve_by_exact_pivoting(q)

    def solve_on(self, basis: Basis, q: Vector) -> list[Scalar]:
        """The z that a basis stands for, whether or not its signs are right."""
        arithmetic, values = current(), entries(q)
        z = [arithmetic.number(0)] * len(values)
        if not basis.rows:
            return z
        right = -arithmetic.vector([values[i] for i in basis.rows])
        if self.rough:
            found = entries(arithmetic.solve_roughly(basis.block(self.rows), right))
            noise = self._rough_noise(found, q)  # an idle multiplier must not come out negative
            solved = arithmetic.vector(a if abs(a) > noise else 0 for a in found)
        elif not self._has_returned(basis):
            solved = self._solve_once(basis, right)
        else:
            if basis not in self._inverses:
                self._inverses[basis] = arithmetic.inverse(basis.block(self.rows))
            solved = self._inverses[basis] @ right
        for j, value in zip(basis.columns, entries(solved), strict=True):
            z[j] = value
        return z

    def _has_returned(self, basis: Basis) -> bool:
        """Whether the basis has come up often enough to pay for an inverse."""
        if basis not in self._uses and len(self._uses) >= KEPT_INVERSES:
            self._uses.clear()
            self._inverses.clear()
        self._uses[basis] += 1
        return self._uses[basis] > (len(basis.rows) // 8 if self._is_large_and_exact else 1)

    @cached_property
    def _is_large_and_exact(self) -> bool:
        arithmetic: Any = current()
        is_large = len(self.rows) >= LARGE and hasattr(arithmetic, "is_exact")
        return is_large and all(all(map(arithmetic.is_exact, row.values())) for row in self.rows)

    def _solve_once(self, basis: Basis, right: Vector) -> Vector:
        arithmetic: Any = current()
        if not (self._is_large_and_exact and arithmetic.is_exact_vector(right)):
            return arithmetic.solve(basis.block(self.rows), right)
        kept = set(basis.columns)
        rows = [{j: a for j, a in self.rows[i].items() if j in kept} for i in basis.rows]
        values = solve_by_substitution(rows, entries(right))
        return arithmetic.vector([values[j] for j in basis.columns])

    def faults(self, basis: Basis, z: list[Scalar], q: Vector) -> tuple[list[int], list[int]]:
        """The unknowns whose conditions fail, and those whose conditions cannot be decided."""
        arithmetic = current()
        w = entries(self.K @ arithmetic.vector(z) + q)
        wrong, doubtful = sign_faults(basis, self.signed, z, w, self._noise(z, q))
        if arithmetic.rounds:
            wrong += self._unmet(basis, w, q)
        if doubtful and not wrong:
            doubtful = self.not_implied(doubtful, basis, z, q)
        return wrong, doubtful

    def _are_ties(self, wrong: list[int], z: list[Scalar], q: Vector) -> bool:
        """Whether a large rounded solve misses these conditions by its own rounding alone."""
        arithmetic, settle = current(), current().settle
        if not arithmetic.rounds or len(z) < TIES_FROM:
            return False
        w = entries(self.K @ arithmetic.vector(z) + q)
        noise = 8 * arithmetic.epsilon * max(abs(settle(value)) for value in z)
        return all(abs(settle(value)) <= noise for i in wrong for value in (z[i], w[i]))

    def not_implied(
        self,
        doubtful: list[int],
        basis: Basis,
        z: list[Scalar],
        q: Vector,
        curved: Collection[int] = (),
    ) -> list[int]:
        """Without those that the basis' exact equations make 0, though z is only enclosed.

        They are the residual of a redundant constraint, and the multiplier of an idle one.
        """
        arithmetic, constants, n = current(), entries(q), len(q)
        zeros = {j for j, value in enumerate(z) if surely_zero(value)}
        exact = {
            i: {j: a for j, a in self.rows[i].items() if j not in zeros} | {n: constants[i]}
            for i in {*basis.rows, *doubtful} - {*curved}
            if all(map(_is_point, [*self.rows[i].values(), constants[i]]))
        }
        enforced = [exact[i] for i in basis.rows if i in exact]

        def is_implied(i: int) -> bool:
            row = {i: arithmetic.number(1)} if i in basis.rows else exact.get(i)
            return row is not None and len(enforced) not in arithmetic.independent_rows(
                arithmetic.from_nonzeros([*enforced, row], n + 1)
            )

        return [i for i in doubtful if not is_implied(i)]

    def _unmet(self, basis: Basis, w: list[Scalar], q: Vector) -> list[int]:
        """Equations that a rounded solve missed by far, as it does when they are dependent."""
        settle = current().settle
        size = max(abs(settle(value)) for value in entries(q))
        return [
            i
            for i in basis.rows
            if abs(settle(w[i])) > current().epsilon ** 0.5 * size * max(1, self._row_sizes[i])
        ]

    @cached_property
    def _row_sizes(self) -> list[Scalar]:
        return [max(map(abs, row.values()), default=0) for row in self.rows]

    def _rough_noise(self, z: list[Scalar], q: Vector) -> Scalar:
        return current().epsilon * max(map(abs, [*z, *entries(q)]))

    def _noise(self, z: list[Scalar], q: Vector) -> list[Scalar] | None:
        """How far rounding alone may carry each w_i past 0."""
        arithmetic = current()
        if self.rough:
            return [2**32 * self._rough_noise(z, q)] * len(z)
        if not arithmetic.rounds:
            return None
        sizes = abs(self.K) @ arithmetic.vector([abs(arithmetic.settle(value)) for value in z])
        return [
            8 * arithmetic.epsilon * (size + abs(arithmetic.settle(value)))
            for size, value in zip(entries(sizes), entries(q), strict=True)
        ]

    def _guesses(self, q: Vector) -> Iterator[Basis]:
        yield self.basis
        if basis := current().likely_basis(self.rows, q, self.signed):
            yield basis
        if basis := self._float_basis(q):
            yield basis

    @cached_property
    def _scaled(self) -> tuple[np.ndarray, np.ndarray]:
        """K in floats, with row and column i divided by scale i. That keeps K monotone."""
        K = self._table(zeros(len(self.rows)), float)[:, :-1]
        scales = np.ones(len(K))
        for _ in range(3):
            size = np.sqrt(np.abs(K).max(axis=1))
            size[size == 0] = 1
            K, scales = K / size[:, None] / size, scales * size
        return K, scales

    def _float_basis(self, q: Vector) -> Basis | None:
        with suppress(OverflowError), np.errstate(all="ignore"):
            (K, scales), rational = self._scaled, current().rational
            last = np.array([float(rational(value)) for value in entries(q)]) / scales
            table = np.column_stack([K, last / (np.abs(last).max() or 1)])
            if np.isfinite(table).all():
                return find_basis(table, self.signed, NOISE)
        return None

    def _repaired(self, basis: Basis, z: list[Scalar], q: Vector) -> Basis | None:
        arithmetic, active = current(), set(basis.rows)
        if arithmetic.rounds or self.rough or not LARGE <= len(z) <= MAX_REPAIRED:
            return None
        w, bounded = entries(self.K @ arithmetic.vector(z) + q), np.flatnonzero(self.signed)
        exact = [arithmetic.rational(z[i] if i in active else w[i]) for i in bounded.tolist()]
        with suppress(OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
            K, scales = self._scaled
            worst = -min(exact)
            values = np.array([float(min(value / worst, FAR)) for value in exact])
            values *= scales[bounded] ** np.where(np.isin(bounded, basis.rows), 1, -1)
            with np.errstate(all="ignore"):
                return repaired_basis(K, self.signed, basis, values / -values.min(), NOISE)
        return None

    def _table(self, q: Vector, dtype: type) -> np.ndarray:
        """[K q], in floats or in rationals."""
        arithmetic, n = current(), len(q)
        if n > MAX_PIVOTED:
            raise LimitError(f"a subproblem has more than the limit of {MAX_PIVOTED:,} unknowns")
        table: np.ndarray = np.full((n, n + 1), arithmetic.rational(arithmetic.number(0)), dtype)
        for i, (row, last) in enumerate(zip(self.rows, entries(q), strict=True)):
            table[i, [*row, n]] = [arithmetic.rational(a) for a in (*row.values(), last)]
        return table

    def _loosened(self, q: Vector) -> Vector:
        """With each inequality widened by the rounding error of the largest number."""
        room = 8 * current().epsilon * max(abs(current().settle(a)) for a in entries(q))
        return q + current().vector([room if bounded else 0 for bounded in self.signed])

    def _solve_by_exact_pivoting(self, q: Vector) -> list[Scalar]:
        arithmetic, table = current(), self._table(q, object)
        basis = find_basis(table, self.signed, noise=0)
        if basis is None and arithmetic.rounds:
            # Rounded data can make redundant constraints inconsistent.
            basis = self._float_basis(q)
            with suppress(SubproblemError):
                if basis and not self.faults(basis, z := self.solve_on(basis, q), q)[0]:
                    return z
            # It can also empty a set that is a single point, or very thin.
            q = self._loosened(q)
            basis = find_basis(self._table(q, object), self.signed, noise=0)
        if basis is None:
            data = [*entries(q), *(value for row in self.rows for value in row.values())]
            if arithmetic.rounds or all(_is_point(value) for value in data):
                raise EmptySetError("the constraints have no point in common")
            raise Undecided("whether the constraints have a point in common")
        self.basis = basis
        if arithmetic.rounds:
            with suppress(SubproblemError):
                return self.solve_on(basis, q)
            raise SubproblemError("the active constraints are dependent at this precision")
        z = self.solve_on(basis, q)
        if self.faults(basis, z, q) != ([], []):
            raise Undecided("which constraints are active")
        return z


def _is_point(value: Scalar) -> bool:
    arithmetic = current()
    if isinstance(value, Dual):
        return False
    return isinstance(value, int | Fraction) or surely_zero(value - arithmetic.rational(value))


def sign_faults(
    basis: Basis,
    signed: Sequence[bool],
    z: Sequence[Scalar],
    w: Sequence[Scalar],
    noise: Sequence[Scalar] | None = None,
) -> tuple[list[int], list[int]]:
    """Of the conditions that the basis does not enforce: those that fail, and those in doubt."""
    signs, enforced = current().signs, set(basis.rows)
    wrong, doubtful = [], []
    for i, bounded in enumerate(signed):
        if i in enforced:
            needed = [z[i]] if bounded else []
        else:
            needed = [w[i]] if bounded else [w[i], -w[i]]
            needed = [value + noise[i] for value in needed] if noise else needed
        ranges = [signs(value) for value in needed]
        if any(high < 0 for _, high in ranges):
            wrong.append(i)
        elif any(low < 0 for low, _ in ranges):
            doubtful.append(i)
    return wrong, doubtful
