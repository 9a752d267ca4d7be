"""Search for a pair of points at which a property fails. Floats suggest; the relation decides."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import islice, permutations
from typing import Any

import numpy as np

from certify.analysis.calculus.pencils import as_float
from certify.analysis.calculus.subdivision import Suspect
from certify.analysis.decisions import failing
from certify.analysis.domains import Domain
from certify.analysis.properties import Property
from certify.arithmetic.guesses import to_floats
from certify.arithmetic.rigorous import binary_exponent, rigorous
from certify.engine.claim import Relation
from certify.parts import describe
from refimpl.arithmetic import Scalar, Vector, current, entries, number, sq, surely_zero, vector
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace

Pair = tuple[Vector, Vector]  # a point, and a value of the operator there
Couple = tuple[Pair, Pair]
GRAINS = (0, 1, 3, 6, 12, 24, 48, 100, 200)  # bits, from the smallest witness to the finest
MAX_BITS = 100_000
MAX_LINEARISED = 150  # dimensions, as each takes a value of the operator
SAMPLES, LINEARISED, BISECTED, HALVINGS = 48, 12, 2, 40


def floats(v: Vector) -> np.ndarray:
    return np.array([as_float(current().settle(value)) for value in entries(v)])


def graph_point(operator: Operator, v: Vector) -> Pair:
    """A point of the graph, at v if the operator has a value there."""
    return describe(operator, len(v)).graph_point(v)


def manageable(v: Vector) -> Vector:
    """An enclosure in place of a very long rational, such as a high power gives."""
    arithmetic = rigorous()
    if arithmetic.is_short(v, MAX_BITS) or not arithmetic.is_exact_vector(v):
        return v
    return vector([arithmetic.enclose(value) for value in entries(v)])


def rounded(v: Vector, bits: int) -> Vector:
    return rigorous().round_vector(v, -bits)


def short_directions(d: Vector) -> Iterator[Vector]:
    """Small whole vectors near a multiple of d, and at last d itself."""
    arithmetic = rigorous()
    if size := arithmetic.size(d):
        yield from (rounded(d / size * 2**bits, 0) for bits in GRAINS[:6])
        ratios = [arithmetic.fraction(arithmetic.rational(a / size)) for a in entries(d)]
        for largest in (12, 10**3, 10**6):
            yield vector([ratio.limit_denominator(largest) for ratio in ratios])
        yield from (rounded(d / size * 2**bits, 0) for bits in GRAINS[6:])
        yield vector(ratios)


def segments(domain: Domain, centre: Vector, d: Vector) -> Iterator[tuple[Vector, Vector]]:
    """Pairs of the domain's points, ever closer to the centre and to the direction d."""
    arithmetic = rigorous()
    if not (size := arithmetic.size(d)):
        return
    for bits in GRAINS:
        if (a := domain.near(rounded(centre, bits))) is not None:
            step = rounded(d / size, bits) / 2**bits
            ends = (domain.near(a + step), domain.near(a - step))
            yield from ((b, a) for b in ends if b is not None)
    if (a := domain.near(centre)) is not None:
        for step in (sign * d / size / 2**bits for bits in GRAINS[3:] for sign in (1, -1)):
            if domain.holds(a + step):
                yield a + step, a


def suspected_segments(domain: Domain, suspect: Suspect) -> Iterator[tuple[Vector, Vector]]:
    n, V = domain.n, domain.directions
    centre = vector(suspect.centre[:n])
    if suspect.direction:
        along = V @ vector([suspect.direction.get(i, 0) for i in range(V.shape[1])])
        yield from segments(domain, centre, along)
        return
    # A jump lies inside the box. Wider pairs are shorter to write down.
    sides = [(side.high - side.low, i) for i, side in enumerate(suspect.box[:n]) if side.bounded]
    thinnest = sorted(side for side in sides if side[0])[:3]
    axes = [(width, vector([int(j == i) for j in range(n)])) for width, i in thinnest]
    slanted = [(w, a + s * b / 4) for (w, a), (_, b) in permutations(axes[:2], 2) for s in (1, -1)]
    for width, unit in axes + slanted:
        for bits in (*GRAINS, -binary_exponent(width) - 4):
            middle = rounded(centre, bits + 1)
            for reach in ((1, -1), (1, 0), (0, -1)):
                a, b = (domain.near(middle + number(2) ** -bits * r * unit) for r in reach)
                if a is not None and b is not None:
                    yield a, b


class Trial:
    """One property of one operator, to be tried at pairs of a domain's points.

    With `strict` the constant is a limit that none may reach, as η = 0 is. A quasi property
    takes its second point from the samples, or from `fixed`, whose points must be proved.
    """

    def __init__(
        self,
        property: Property,
        name: str,
        operator: Operator,
        domain: Domain,
        constant: Scalar = None,
        L: Subspace | None = None,
        *,
        strict: bool = False,
        fixed: Callable[[], Iterable[Vector]] = tuple,
    ) -> None:
        self.property, self.name, self.operator, self.domain = property, name, operator, domain
        self.constant = number(0 if constant is None else constant)
        self.L, self.strict, self._fixed = L, strict, fixed
        self.found: Couple | None = None

    def pair(self, v: Vector | None) -> Pair | None:
        with suppress(*STEP_FAILURES):
            if v is not None and self.domain.holds((found := graph_point(self.operator, v))[0]):
                return found[0], manageable(found[1])
        return None

    def slack(self, couple: Couple, constant: Scalar) -> Scalar:
        (a, Ua), (b, Ub) = couple
        left, right = self.property.at(a - b, Ua - Ub, constant, self.L)
        return left - right

    def witness(self, couples: Iterable[tuple[Pair | None, Pair | None]]) -> Relation | None:
        """The first failure among the couples."""
        for first, second in couples:
            if first is None or second is None:
                continue
            (a, Ua), (b, Ub) = first, second
            with suppress(*STEP_FAILURES):
                if self.property.quasi and not _is_fixed(second):
                    continue
                sides = self.property.at(a - b, Ua - Ub, self.constant, self.L)
                relation = Relation(self.property.worded(self.name), *sides, points=(a, b))
                if self.strict and self._needs_the_limit((first, second)):
                    text = f"no {self.property.symbol} in its range gives {relation.text}"
                    relation = relation._replace(text=text, kind=">")
                if failing(relation):
                    self.found = first, second
                    return relation
        return None

    def _needs_the_limit(self, couple: Couple) -> bool:
        change = self.slack(couple, self.constant + 1) - self.slack(couple, self.constant)
        return current().signs(change) in ((1, 1), (-1, -1))

    def between(self, points: Iterable[tuple[Vector, Vector]]) -> Relation | None:
        return self.witness((self.pair(a), self.pair(b)) for a, b in points)

    def confirm(self, suspect: Suspect) -> Relation | None:
        if self.property.quasi:
            found = self.pair(self.domain.near(vector(suspect.centre)))
            return self.witness((found, z) for z in self.fixed_pairs)
        return self.between(suspected_segments(self.domain, suspect))

    def along(self, d: Vector) -> Relation | None:
        """For a direction in which the operator's linear part fails, wherever it starts."""
        starts = [z for z, _ in self.fixed_pairs] if self.property.quasi else []
        starts = starts or [
            v for v in (self.domain.near(0 * d), self.domain.centre) if v is not None
        ]
        for short in short_directions(d):
            for b in starts:
                size = binary_exponent(rigorous().size(short) or number(1))
                steps = (
                    s * short / number(2) ** h
                    for h in (0, *(size + g for g in GRAINS))
                    for s in (1, -1)
                )
                inside = (b + step for step in steps if self.domain.holds(b + step))
                if found := self.between((a, b) for a in islice(inside, 1)):
                    return found
        return None

    # The search without derivatives

    @cached_property
    def pairs(self) -> list[Pair]:
        points = [*self.domain.samples(SAMPLES)]
        points += [p for x in points[:12] for p in _across_cases(self.operator, x)]
        return [found for found in map(self.pair, points) if found]

    @cached_property
    def fixed_pairs(self) -> list[Pair]:
        images = (self.pair(value) for _, value in self.pairs[:16])
        proved = [(z, z) for z in self._fixed() if self.domain.holds(z)]
        found = [pair for pair in (*proved, *self.pairs, *images) if pair and _is_fixed(pair)]
        return sorted(found, key=lambda pair: not rigorous().is_exact_vector(pair[0]))[:24]

    def _float_form(self) -> np.ndarray:
        """The slack's matrix in (d, e)."""
        arithmetic = current()
        I, form = arithmetic.identity(self.domain.n), self.property.form
        parts = [form(a * I, b * I, self.constant, self.L) for a, b in ((1, 0), (0, 1), (1, 1))]
        A, C, both = (as_float(scale) * scaled for scaled, scale in map(to_floats, parts))
        return np.block([[A, (both - A - C) / 2], [(both - A - C) / 2, C]])

    def couples(self) -> Iterator[tuple[Pair | None, Pair | None]]:
        """Likely failures: among samples, along their Jacobians, and then ever closer."""
        seconds, form = self.fixed_pairs if self.property.quasi else self.pairs, self._float_form()
        if not self.pairs or not seconds:
            return

        def score(gap: np.ndarray) -> Any:
            with np.errstate(all="ignore"):
                value = ((gap @ form) * gap).sum(axis=-1) / (gap * gap).sum(axis=-1)
            return np.nan_to_num(value, nan=np.inf)

        first, second = (np.array([_joined(p) for p in side]) for side in (self.pairs, seconds))
        scores = score(first[:, None] - second[None])
        simplest = sorted(zip(*np.nonzero(scores < -1e-9), strict=True), key=max)[:2]
        worst = list(
            zip(*np.unravel_index(np.argsort(scores, axis=None)[:8], scores.shape), strict=True)
        )
        yield from ((self.pairs[i], seconds[j]) for i, j in simplest + worst)
        linearised = max(2, LINEARISED * 8 // max(self.domain.n, 8))
        for pair in seconds[:linearised] if self.domain.n <= MAX_LINEARISED else ():
            yield from self._along_jacobian(pair, form)
        for i, j in worst[: 2 * BISECTED : 2]:
            yield from self._bisected(self.pairs[i], seconds[j], score)

    def _along_jacobian(self, base: Pair, form: np.ndarray) -> Iterator[tuple[Pair | None, Pair]]:
        arithmetic, columns, steps = current(), [], []
        for row in arithmetic.rows(self.domain.directions.T):
            tries = ((s, self.pair(base[0] + s * vector(row) / 2**24)) for s in (1, -1))
            sign, moved = next((item for item in tries if item[1]), (1, None))
            if moved:
                columns.append(
                    np.concatenate(
                        [floats((p - q) * 2**24) for p, q in zip(moved, base, strict=True)]
                    )
                )
                steps.append(sign * floats(vector(row)))
        if columns:
            W = np.array(columns).T
            values, vectors = np.linalg.eigh(W.T @ form @ W)
            d = vector((vectors[:, 0] @ np.array(steps)).tolist())
            for bits in GRAINS[:7] if values[0] < 1e-9 else ():
                step = rounded(d, bits + 2) / 2**bits
                yield from ((self.pair(self.domain.near(base[0] + s)), base) for s in (step, -step))

    def _bisected(self, p: Pair, q: Pair, score: Callable[[np.ndarray], Any]) -> Iterator[Couple]:
        """Keep the worse half, which closes in on a jump or a steep place."""
        for count in range(1, HALVINGS + 1):
            if (middle := self.pair(self.domain.near((p[0] + q[0]) / 2))) is None:
                return
            halves = [(middle, q)] if self.property.quasi else [(p, middle), (middle, q)]
            p, q = min(halves, key=lambda h: score(_joined((h[0][0] - h[1][0], h[0][1] - h[1][1]))))
            if count % 4 == 0:
                yield p, q

    def search(self) -> Relation | None:
        with suppress(*STEP_FAILURES, np.linalg.LinAlgError):
            return self.witness(self.couples())
        return None


def _is_fixed(pair: Pair) -> bool:
    """The enclosure of a proved fixed point stands for its own image."""
    return pair[0] is pair[1] or surely_zero(sq(pair[0] - pair[1]))


def _joined(pair: Pair) -> np.ndarray:
    return np.concatenate([floats(v) for v in pair])


def _across_cases(operator: Operator, x: Vector) -> Iterator[Vector]:
    """Points on both sides of the boundary at which an operator changes its formula."""
    for region in describe(operator, len(x)).switches():
        with suppress(*STEP_FAILURES):
            edge = region.project(x)
            if not surely_zero(sq(x - edge)):
                for t in (Fraction(0), Fraction(1, 2**20), Fraction(-1, 2**20)):
                    v = edge + number(t) * (x - edge)
                    yield v if rigorous().is_exact_vector(v) else rounded(v, 40)
