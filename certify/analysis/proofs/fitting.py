"""Guess weights that serve on the whole range, as short formulas.

At some ten values of the parameters, floats give the interval in which each weight must lie. The
guess is the simplest product of the problem's own factors that lies in all of those intervals.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import combinations, combinations_with_replacement, islice, product
from math import floor, log

import numpy as np

from certify.analysis.proofs.effort import Clock
from certify.analysis.proofs.fixed import Infeasible
from certify.analysis.proofs.floats import SLOP
from certify.analysis.proofs.programs import Program, is_data
from certify.analysis.proofs.ranges import UNIT, SearchingWorld, negated, variables_of
from certify.analysis.proofs.sampling import number_at, polynomial_at, samples
from certify.analysis.proofs.systems import eliminated
from certify.arithmetic.rational_functions import Field, Ratio
from certify.checker.algebra import Number, Polynomial, monic
from certify.checker.errors import Rejected
from certify.checker.syntax import nodes

MAX_FACTORS, MAX_PRODUCTS = 14, 150_000
NARROW = 0.05  # an interval of this relative width forces its weight
ALTERNATIVES = 3
Weights = dict[int, Ratio]


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator, for 0 ≤ low ≤ high."""
    if (whole := -floor(-low)) <= high:
        return Fraction(whole)
    return whole - 1 + 1 / simplest_between(1 / (high - whole + 1), 1 / (low - whole + 1))


class Fitting:
    def __init__(
        self, program: Program, world: SearchingWorld, hints: Sequence[Number], clock: Clock
    ) -> None:
        self.program, self.world, self.clock = program, world, clock
        self.points = samples(world)
        self.floats, self.everything = [], list(range(len(program.facts)))
        for point in self.points:
            clock.tick()
            self.floats.append(program.system.mapped(partial(number_at, values=point)).in_floats())
            if self.floats[-1].margin(self.everything) < -10 * SLOP:
                raise Infeasible(point)
        radicands = {name: p for name, p in world.signs.radicands.items() if not is_data(name)}
        self.field = Field(self.points[0], radicands)
        self.hints = [self.ratio(hint) for hint in hints if hint.variables <= set(self.field.names)]

    def ratio(self, value: Number) -> Ratio:
        return self.field.ratio(value.above, value.denominator)

    def _at_points(self, value: Ratio) -> np.ndarray:
        above, below = value.polynomials
        return np.array([polynomial_at(above, at) / polynomial_at(below, at) for at in self.points])

    def _serves(self, support: Sequence[int]) -> bool:
        self.clock.tick()
        return all(program.is_feasible(support) for program in self.floats)

    def supports(self) -> Iterator[list[int]]:
        """Small sets of facts that serve at every sample: with plain facts first, then with any."""
        seen, plain = [], self.program.prices
        for prices in (plain, [4.5 - price for price in plain]):
            support: list[int] = []
            for program in self.floats:
                self.clock.tick()
                if not program.is_feasible(support):
                    cheaper = [
                        price / (10 if i in support else 1) for i, price in enumerate(prices)
                    ]
                    support = sorted({*support, *program.sparse_support(self.everything, cheaper)})
            if not self._serves(support):
                support = self.everything
            for i in sorted(support, key=lambda i, prices=prices: -prices[i]):  # type: ignore[misc]
                if self._serves(fewer := [j for j in support if j != i]):
                    support = fewer
            if support not in seen:
                seen.append(support)
                yield support

    def weights(self, support: list[int]) -> Iterator[Weights]:
        system = self.program.system.only(support).mapped(self.ratio)
        self._enumerate(self._factors([system.target, *system.weighted]))
        # The functions' values stand in no square, so they tie the weights to each other.
        first = system.cone.scalars[0] - len(support)
        places = dict(enumerate([*support, -1], start=first))
        self.ties = [
            {places[j]: a for j, a in row.items()}
            for row in system.equations().values()
            if min(row) >= first
        ]
        return self._extended(support, {})

    def _factors(self, columns: list[dict]) -> list[Polynomial]:
        """The irreducible factors, positive on the range, that the theorem itself is made of."""
        polynomials: list[Polynomial] = [{(name,): Fraction(1)} for name in self.field.names]
        polynomials += [dict(key) for key in self.world.signs.known]
        polynomials += self._written_sums()
        polynomials += [p for column in columns for a in column.values() for p in a.polynomials]
        used = {
            name
            for column in columns
            for a in column.values()
            for p in a.polynomials
            for name in variables_of(p)
        }
        used |= self.program.variables
        found = {}
        for key in dict.fromkeys(monic(p)[1] for p in polynomials if variables_of(p) <= used):
            for factor, _ in self.field.factors(dict(key))[1]:
                values = np.array([polynomial_at(factor, at) for at in self.points])
                if (values > 0).all() or (values < 0).all():
                    found[monic(factor)[1]] = factor if values[0] > 0 else negated(factor)
        return sorted(found.values(), key=len)[:MAX_FACTORS]

    def _written_sums(self) -> Iterator[Polynomial]:
        """Such as 1 - γμ, which may cancel once the claim is multiplied out."""
        derivation = self.program.derivation
        for node in nodes(derivation.statement):
            with suppress(Rejected):
                if node[0] in ("+", "-") and all(part[0] != "call" for part in nodes(node)):
                    yield from filter(None, [derivation.scope.number(node).above])

    def _with_a_binomial(self, low: np.ndarray, high: np.ndarray) -> list[tuple[float, Ratio]]:
        """Candidates with one further factor, such as 1 + γL, that the theorem does not show."""
        names, found = sorted(self.program.variables), []
        monomials = [m for n in (0, 1, 2) for m in combinations_with_replacement(names, n)]
        for (first, second), a in product(combinations(monomials, 2), (1, -1, 2, -2)):
            self.clock.tick()
            if first and len(second) > 1:
                continue
            binomial = self.field.ratio(
                {first: Fraction(abs(a)), second: Fraction(a // abs(a))}, UNIT
            )
            for factor in (binomial, -binomial):
                if ((values := self._at_points(factor)) > 0).all():
                    found += [
                        (cost, w * factor)
                        for cost, w in self._candidates(low / values, high / values)
                    ]
                    found += [
                        (cost, w / factor)
                        for cost, w in self._candidates(low * values, high * values)
                    ]
        return sorted(found, key=lambda item: item[0])

    def _enumerate(self, factors: list[Polynomial]) -> None:
        """The exponents of all short products, shortest first, with their logarithms."""
        self.factors = [self.field.ratio(factor, UNIT) for factor in factors]
        n = len(factors)
        moves, codes = np.vstack([np.eye(n, dtype=int), -np.eye(n, dtype=int)]), 17 ** np.arange(n)
        layers = [np.zeros((1, n), dtype=int)]
        while n and len(layers) < 8 and len(layers[-1]) * 2 * n < MAX_PRODUCTS:
            grown = (layers[-1][:, None] + moves).reshape(-1, n)
            grown = grown[abs(grown).sum(axis=1) == len(layers)]
            layers.append(grown[np.unique(grown @ codes, return_index=True)[1]])
        self.exponents = np.vstack(layers)
        logarithms = [np.log(self._at_points(factor)) for factor in self.factors]
        self.logarithms = self.exponents @ np.reshape(logarithms, (n, len(self.points)))
        self.costs = abs(self.exponents) @ np.array([0.5 + len(factor) / 2 for factor in factors])

    def _candidates(self, low: np.ndarray, high: np.ndarray) -> list[tuple[float, Ratio]]:
        low, high = np.maximum(low * (1 - 1e-5), 1e-12), np.maximum(high * (1 + 1e-5), 1e-12)
        hinted = [
            (-1.0, h)
            for h in self.hints
            if (low <= (v := self._at_points(h))).all() and (v <= high).all()
        ]
        least = (np.log(low) - self.logarithms).max(axis=1)
        most = (np.log(high) - self.logarithms).min(axis=1)
        fitting = np.flatnonzero(least <= most)
        found = []
        for i in fitting[np.argsort(self.costs[fitting], kind="stable")][:40]:
            scale = simplest_between(Fraction(np.exp(least[i])), Fraction(np.exp(most[i])))
            value = self.field.constant(scale)
            for factor, n in zip(self.factors, self.exponents[i], strict=True):
                for _ in range(abs(n)):
                    value = value * factor if n > 0 else value / factor
            found.append((self.costs[i] + log(scale.numerator * scale.denominator) / 2, value))
        return hinted + sorted(found, key=lambda item: item[0])

    def _tied(self, known: Weights) -> Weights | None:
        """With the weights that the known ones determine. None if they contradict each other."""
        one = self.field.constant(1)
        rows = [{i: one, -1: -weight} if weight else {i: one} for i, weight in known.items()]
        pivots = eliminated([*rows, *self.ties], lambda i, a: (i == -1, a.length))
        if -1 in pivots:
            return None
        return {i: row.get(-1, one - one) for i, row in pivots.items() if set(row) <= {-1}}

    def _extended(self, support: list[int], chosen: Weights) -> Iterator[Weights]:
        if (known := self._tied(chosen)) is None:
            return
        if not (free := [i for i in support if i not in known]):
            yield known
            return
        values = {i: self._at_points(weight) for i, weight in known.items()}
        options, forced = {}, {}
        for i in free:
            self.clock.tick()
            ends = [
                program.interval(i, free, {j: v[at] for j, v in values.items()})
                for at, program in enumerate(self.floats)
            ]
            if ends.count(None) > len(ends) // 3:
                return
            low, high = np.array([pair or (0, 1e12) for pair in ends]).T
            is_forced, candidates = (
                np.median((high - low) / high) < NARROW,
                self._candidates(low, high),
            )
            if candidates and is_forced:
                yield from self._extended(support, known | {i: candidates[0][1]})
                return
            if candidates:
                options[i] = candidates
            elif is_forced:
                forced[i] = low, high
        for i, (low, high) in forced.items():
            if candidates := self._with_a_binomial(low, high):
                yield from self._extended(support, known | {i: candidates[0][1]})
                return
        for i in islice(sorted(options, key=lambda i: options[i][0][0]), 2):
            for _, weight in options[i][:ALTERNATIVES]:
                yield from self._extended(support, known | {i: weight})
