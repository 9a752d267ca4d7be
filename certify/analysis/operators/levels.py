"""The best constant of a property: exactly for a matrix, and otherwise between two bounds.

The slack is affine in a *level* t, and grows with it: t is e, κ², ξ, -η, -β or -ρ.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from math import ceil, floor, isqrt
from typing import Any

from certify.analysis.calculus import jacobians
from certify.analysis.calculus.intervals import Interval
from certify.analysis.calculus.subdivision import Effort, Search, Suspect
from certify.analysis.constants import Constant, largest_eigenvalue
from certify.analysis.definiteness import inertia, null_vectors, principal
from certify.analysis.operators.witnesses import Couple, Trial, suspected_segments
from certify.analysis.properties import Property
from refimpl.arithmetic import Matrix, current, entries, number, sq, surely_zero, vector
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.parts.subspaces import Subspace

ROUNDS, DOUBTS, TIGHT = 20, 2, 2**24
POLISHING_BOXES = 120
A_ROUND, A_LONG_ROUND, LONG_ROUNDS = Effort(120), Effort(600), 2
Attempt = Callable[[Fraction, Effort], Search]
ANY = Constant(None, None)  # the level when every constant will do


def least_multiple(S: Matrix, K: Matrix) -> Constant | None:
    """The least t with S + tK semidefinite, for a semidefinite K. None if there is no such t."""
    arithmetic = current()
    kept, flat = arithmetic.independent_rows(K), null_vectors(K)
    if not kept:
        return ANY if inertia(S).sign >= 0 else None
    rows = arithmetic.rows(S)
    reduced = principal(rows, kept)
    if flat:  # t does nothing on the null space of K, so S must manage there alone
        N = arithmetic.matrix([entries(v) for v in flat])
        inner, cross = N @ S @ N.T, N @ arithmetic.matrix([[row[j] for j in kept] for row in rows])
        sign = inertia(inner).sign
        if sign < 0 or (sign == 0 and any(sq(cross.T @ v) > 0 for v in null_vectors(inner))):
            return None
        if used := arithmetic.independent_rows(inner):
            cross = arithmetic.matrix(
                [row for i, row in enumerate(arithmetic.rows(cross)) if i in used]
            )
            reduced = reduced - cross.T @ arithmetic.solve(
                principal(arithmetic.rows(inner), used), cross
            )
    return largest_eigenvalue(-reduced, principal(arithmetic.rows(K), kept))


def matrix_level(property: Property, M: Matrix, V: Matrix, L: Subspace | None) -> Constant | None:
    """The least level of x ↦ Mx, between points that differ by a combination of V's columns."""
    at_zero, at_one = (property.form(V, M @ V, number(c), L) for c in (0, 1))
    return least_multiple(at_zero, property.loosens * (at_one - at_zero))


def as_constant(property: Property, level: Constant | None) -> Constant | None:
    """The best constant >= 0. None if there is none, and with no upper end if any will do."""
    zero = number(0)
    if level is None:
        return None
    if property.loosens < 0:
        if level is ANY:
            return Constant(zero, None)
        if _side_of_zero(level) > 0:
            return None
        return replace(
            level.times(-1), lower=None if level.upper is None or level.upper > 0 else -level.upper
        ).from_below()
    if level is ANY or _side_of_zero(level) < 0:
        return Constant.exactly(0)
    level = replace(level, lower=zero if level.lower is None else max(level.lower, zero))
    if property.symbol != "κ":
        return level.from_above()
    if level.upper is None:
        return Constant(Constant(level.lower, level.lower).root().lower, None)
    return level.root().from_above()


def _side_of_zero(level: Constant) -> int:
    with suppress(Undecided):
        return level.compare(number(0))
    return 0


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction in the closed interval with the least denominator."""
    if ceil(low) <= high:
        return Fraction(0 if low <= 0 <= high else ceil(low) if low > 0 else floor(high))
    whole = floor(low)
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))


def _root(value: Fraction) -> Fraction:
    return Fraction(isqrt(value.numerator * value.denominator << 160), value.denominator << 80)


class Bracket:
    """The least level, from below by pairs of points and from above by proofs."""

    def __init__(self, property: Property) -> None:
        self.property, self.impossible = property, False
        self.lower: Fraction | None = Fraction(0) if property.loosens > 0 else None
        self.upper: Fraction | None = None
        self.doubted: Fraction | None = None  # a level that a long attempt did not prove

    def take_pairs(self, trial: Trial, couples: Iterable[Any]) -> None:
        for couple in couples:
            if all(couple):
                with suppress(*STEP_FAILURES):
                    self._take(trial, couple)

    def _take(self, trial: Trial, couple: Couple) -> None:
        at_zero = trial.slack(couple, number(0))
        rate = self.property.loosens * (trial.slack(couple, number(1)) - at_zero)
        if surely_zero(rate):
            self.impossible |= current().signs(at_zero)[1] < 0
            return
        needed = Interval.of(-at_zero / rate).low
        needed = simplest_between(needed - abs(needed) / 2**60, needed)
        self.lower = needed if self.lower is None else max(self.lower, needed)

    def narrow(self, attempt: Attempt) -> None:
        """`attempt` tries to prove the property with a constant. It may raise the lower end."""
        self._by_short_attempts(attempt)
        # A loose constant would exclude step sizes that the theorem allows.
        for _ in range(LONG_ROUNDS):
            if self.impossible or not self.lower or self.upper is None:
                return
            low = max(self.lower + abs(self.lower) / 8, self.doubted or self.lower)
            if self.upper - low <= abs(low) / 2:
                return
            part = min((self.upper - low) / 4, abs(low) / (4 if self.doubted is None else 1))
            constant, level = self._constant_between(low + part / 2, low + part)
            if attempt(constant, A_LONG_ROUND).proved:
                self.upper = level
            else:
                self.doubted = level

    def _by_short_attempts(self, attempt: Attempt) -> None:
        doubts, gap, doubted, proved = 0, Fraction(1, 8), self.lower, True
        spent = 0
        for _ in range(ROUNDS):
            if spent > POLISHING_BOXES * (1 if self.upper is not None else 4):
                return
            if self.impossible or self.lower is None or self._is_tight():
                return
            low = self.lower if doubted is None else max(self.lower, doubted)
            if self.upper is None:
                ends = low, low + gap * (abs(low) or 1)
                ends = (
                    (ends[1] - (ends[1] - low) / 2, ends[1]) if doubted == low and doubts else ends
                )
                gap *= 4
            else:  # the answer is likely to be near the end that did not move last
                part = (self.upper - low) / (2 if doubts else 32)
                ends = (low + part / 2, low + part) if doubts else (low, low + part)
                ends = ends if proved or doubts else (self.upper - part, self.upper - part / 2)
            constant, level = self._constant_between(*ends)
            found = attempt(constant, A_ROUND)
            proved, spent = found.proved, spent + found.boxes
            if proved:
                self.upper = level if self.upper is None else min(self.upper, level)
            elif self.lower <= level:
                doubts, doubted = doubts + 1, level
                if doubts >= DOUBTS * (1 if self.upper is not None else 3):
                    return

    def _is_tight(self) -> bool:
        low, high = self.lower, self.upper
        if low is not None and self.property.loosens < 0 and low > 0:
            return True  # no constant >= 0 will do
        return (
            low is not None
            and high is not None
            and (high - low) * TIGHT <= max(abs(high), abs(low), Fraction(not high))
        )

    def _constant_between(self, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
        if self.property.symbol == "κ":
            kappa = simplest_between(_root(low), _root(high))
            return kappa, kappa * kappa
        level = simplest_between(low, high)
        level = min(level, Fraction(0)) if self.property.loosens < 0 else level
        return self.property.loosens * level, level

    @property
    def level(self) -> Constant | None:
        ends = [None if end is None else number(end) for end in (self.lower, self.upper)]
        return None if self.impossible else Constant(ends[0], ends[1])


def narrowed(
    trial: Trial, slopes: Callable[[], jacobians.Slopes], known: Constant | None
) -> Constant | None:
    """The least level of an operator that is not affine. `known` is a level that rules prove."""
    property, bracket = trial.property, Bracket(trial.property)
    if known is not None and known.upper is not None:
        bracket.upper = Interval.of(known.upper).high
        if bracket.upper <= 0 < property.loosens:
            return known
    for last in (False, True):  # the second search is for pairs that fail with the first's constant
        with suppress(*STEP_FAILURES):
            bracket.take_pairs(trial, islice(trial.couples(), None if last else 10))
        level = bracket.lower or Fraction(0)
        trial.constant = number(
            _root(level) if property.symbol == "κ" else property.loosens * level
        )

    def attempt(constant: Fraction, effort: Effort) -> Search:
        def confirm(suspect: Suspect) -> Any:
            if property.quasi:
                near = trial.pair(trial.domain.near(vector(suspect.centre)))
                bracket.take_pairs(trial, ((near, z) for z in trial.fixed_pairs))
            else:
                ends = islice(suspected_segments(trial.domain, suspect), 0, None, 3)
                bracket.take_pairs(trial, (tuple(map(trial.pair, pair)) for pair in ends))
            return True

        return jacobians.prove(
            property, slopes, trial.domain, number(constant), trial.L, effort, confirm
        )

    with suppress(*STEP_FAILURES):
        slopes()
        bracket.narrow(attempt)
    return bracket.level
