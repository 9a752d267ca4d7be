"""Propose problems on which a claim fails, the easiest to read first. `check` judges each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import isqrt
from typing import Any

from certify.analysis.interpolation import has_interpolation
from certify.analysis.proofs.effort import Clock, NotFound, OutOfTime
from certify.analysis.proofs.floats import SLOP
from certify.analysis.proofs.instances import Instance, given_points
from certify.analysis.proofs.linear import linear_instances
from certify.analysis.proofs.programs import Program, two_point_facts
from certify.analysis.proofs.proving import goal_of
from certify.analysis.proofs.ranges import SearchingWorld
from certify.analysis.proofs.sampled import LocalSearch, from_gram_matrix
from certify.analysis.proofs.sampling import free_names, number_at, on_edges, samples
from certify.analysis.proofs.systems import Column
from certify.checker.algebra import Number, Polynomial
from certify.checker.derivation import Derivation
from certify.checker.errors import Rejected
from certify.checker.obligations import Obligation, Plan, obligations
from certify.checker.parts import Term
from certify.checker.signs import Sign, Signs
from certify.checker.syntax import parse
from certify.checker.theorem import Claim, Theorem

LINEAR_STEPS, SAMPLED_STEPS = 16, 5  # how far beyond its first step a claim is followed
TRIED_VALUES, KEPT_VALUES = 40, 3
Values = dict[str, Fraction]


class _RoundedRoots(Signs):
    """FISTA's nested roots, as fractions that are close enough for a guess."""

    is_rounded = False

    def root(self, radicand: Polynomial, sign: Sign) -> Number:
        if (value := Number(radicand).constant) is None:
            return super().root(radicand, sign)
        guess = Fraction(isqrt(value.numerator), isqrt(value.denominator))
        if guess * guess != value:
            self.is_rounded, guess = True, Fraction(round(float(value) ** 0.5 * 2**48), 2**48)
        return Number.of(guess)


class Refuter:
    """`starred` are the names of the solution, such as x_star. `failures` are likely parameters."""

    def __init__(
        self,
        theorem: Theorem,
        claim: Claim,
        plan: Plan,
        starred: Sequence[str],
        clock: Clock,
        failures: Sequence[dict[str, float]] = (),
    ) -> None:
        self.theorem, self.claim, self.plan, self.clock = theorem, claim, plan, clock
        self.starred, self.failures = starred, failures
        self.hindrance = ""  # why a likely counterexample could not be written down

    def derive(
        self, obligation: Obligation, values: Values, plan: Plan | None = None
    ) -> Derivation:
        fixed = self.theorem.fixed | {name: parse(str(a)) for name, a in values.items()}
        theorem = replace(self.theorem, fixed=fixed)
        world = SearchingWorld(theorem, self.clock)
        world.signs = _RoundedRoots()
        derivation = Derivation(world, theorem, self.claim, plan or self.plan, obligation)
        for name in theorem.symbols:
            derivation.common.name(name)
        given_points(derivation, self.starred)
        return derivation

    def obligations(self, count: int) -> list[Obligation]:
        steps = self.plan.steps or self.claim.first + count
        return obligations(self.theorem, self.claim, self.plan._replace(steps=steps))

    def instances(self, only_linear: bool = False) -> Iterator[Instance]:
        suspects: list[tuple[Obligation, Values]] = []
        clock, self.clock = self.clock, self.clock.share(0.5)
        with suppress(OutOfTime):
            for index, obligation in enumerate(self.obligations(LINEAR_STEPS)):
                with suppress(Rejected, NotFound, OverflowError):
                    for values in self._likely_values(obligation, suspects, index):
                        suspects.append((obligation, values))
                        yield from self._linear(obligation, values, 1)
                        yield from self._linear(obligation, values, 2)
        self.clock = clock
        near = [] if only_linear else self.obligations(SAMPLED_STEPS)
        for obligation, values in suspects:
            with suppress(Rejected, NotFound, OverflowError):
                yield from self._sampled(obligation, values) if obligation in near else ()

    def _likely_values(
        self, obligation: Obligation, earlier: list[Any], index: int
    ) -> list[Values]:
        """Short values of the free parameters, at which floats find no proof."""
        self.clock.tick()
        derivation = self.derive(obligation, {})
        if not (names := free_names(derivation.world)):
            return [{}]
        points = samples(derivation.world, short=True)
        points.sort(
            key=lambda point: sum(
                len(str(Fraction(point[name]))) + (point[name] != 1) for name in names
            )
        )
        exact = [{name: Fraction(point[name]) for name in names} for point in points[:TRIED_VALUES]]
        exact += [edge for point in exact[:2] for edge in on_edges(derivation.world, point)]
        exact += [
            {name: Fraction(f"{failure[name]:.{digits}g}") for name in names}
            for digits in (2, 4)
            for failure in self.failures
            if failure.keys() >= set(names)
        ]
        if index >= SAMPLED_STEPS and not self.plan.steps:  # the programs grow large
            return ([values for _, values in earlier] + exact[-1:] + exact)[:2]
        program = Program(derivation, goal_of(derivation)[0], two_point_facts(derivation, False))
        found = []
        for values in exact:
            self.clock.tick()
            with suppress(KeyError, ZeroDivisionError):
                at = next((p for p in points if all(p[n] == values[n] for n in names)), values)
                floats = program.system.mapped(lambda a, at=at: number_at(a, at)).in_floats()  # type: ignore[misc]
                if floats.margin(range(len(program.facts))) < -SLOP:
                    found.append(values)
            if len(found) == KEPT_VALUES:
                break
        return found

    def _completed(self, derivation: Derivation, instance: Instance) -> Instance:
        free = [name for name in self.theorem.symbols if name not in self.theorem.fixed]
        instance.values = {name: derivation.common.name(name).value.constant for name in free}
        return instance

    def _goal(self, derivation: Derivation) -> Column:
        goal = {key: a.constant for key, a in goal_of(derivation)[0].items()}
        if None in goal.values() or any(
            len(key) > 1 or (key[:1] and key[0][0] != "<") for key in goal
        ):
            raise NotFound("the claim is not linear in the inner products")
        return goal

    def _linear(self, obligation: Obligation, values: Values, n: int) -> Iterator[Instance]:
        self.clock.tick()
        derivation = self.derive(obligation, values)
        points = given_points(derivation, self.starred)
        for instance in linear_instances(derivation, self._goal(derivation), points, n):
            yield self._completed(derivation, instance)

    def _with_every_call(self, derivation: Derivation) -> None:
        """`check` evaluates every claim at every step, and a sample needs a subgradient."""
        world = derivation.world
        for step in list(derivation.common.steps.values()):
            for claim in self.theorem.claims.values():
                for link in claim.links if step.terms["k"].value.constant >= claim.first else ():
                    with suppress(Rejected):
                        derivation.claim_scope(step, claim).sides(link)
        for part in world.parts.values():
            for point, _, _ in list(part.samples):
                if not any(sample.value for sample in part.at(point.value)):
                    label = ("call", f"grad_{part.name}", point.tree)
                    world.sample(part, point, Term(world.free_vector(label), label))

    def program(self, derivation: Derivation) -> Program:
        for name, part in derivation.world.parts.items():
            if not has_interpolation(part.kind, part.assumed):
                self.hindrance = f"the assumptions on {name} have no interpolation theorem"
                raise NotFound(self.hindrance)
        if getattr(derivation.world.signs, "is_rounded", False):
            raise NotFound("the step's numbers are irrational")
        self._goal(derivation)
        self._with_every_call(derivation)
        return Program(derivation, goal_of(derivation)[0], two_point_facts(derivation, False))

    def ties(self, value: str) -> Iterator[Instance]:
        """Problems on which the claim fails, but has a slack of 0 at this value of c."""
        for obligation in self.obligations(SAMPLED_STEPS):
            with suppress(Rejected, NotFound, OverflowError):
                for values in self._likely_values(obligation, [], 0)[:1]:
                    tight = self._goal(
                        self.derive(obligation, values, self.plan._replace(value=value))
                    )
                    derivation = self.derive(obligation, values)
                    program, points = (
                        self.program(derivation),
                        given_points(derivation, self.starred),
                    )
                    if found := from_gram_matrix(program, points, self.clock, tight):
                        yield self._completed(derivation, found)

    def _sampled(self, obligation: Obligation, values: Values) -> Iterator[Instance]:
        derivation = self.derive(obligation, values)
        program, points = self.program(derivation), given_points(derivation, self.starred)
        margin = (
            program.system.mapped(lambda a: a.constant)
            .in_floats()
            .margin(range(len(program.facts)))
        )
        # A failure too slight for floats is sought only where the search for a proof gave up.
        is_first = obligation.step == self.claim.first
        if margin > SLOP or (margin > -SLOP and not (self.plan.steps or is_first)):
            return
        has_matrix = any(part.kind == "matrix" for part in derivation.world.parts.values())
        for n in (1, 2, 3, *(4, 6) * has_matrix) if margin < -SLOP else ():
            for instance in LocalSearch(program, n).instances(points, self.clock):
                yield self._completed(derivation, instance)
        if found := from_gram_matrix(program, points, self.clock):
            yield self._completed(derivation, found)
