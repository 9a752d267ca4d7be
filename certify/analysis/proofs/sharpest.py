"""Guess the best value of a claim's constant. A proof and a counterexample then decide it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import isqrt
from typing import NamedTuple

from certify.analysis.proofs.effort import NotFound
from certify.analysis.proofs.fitting import simplest_between
from certify.analysis.proofs.programs import Program, two_point_facts
from certify.analysis.proofs.proving import Prover, goal_of
from certify.analysis.proofs.sampling import number_at, samples
from certify.analysis.proofs.systems import Column, System
from certify.arithmetic.semidefinite import Empty, recognised
from certify.checker.algebra import Number
from certify.checker.derivation import Derivation
from certify.checker.errors import Rejected
from certify.checker.obligations import KEPT, START, Plan, obligations
from certify.checker.theorem import Claim

DIGITS = 60
MARGINS = (Fraction(1, 10**9), Fraction(1, 10**6), Fraction(1, 10**3), Fraction(1, 10), 1, 100)


class Limit(NamedTuple):
    """The claim holds where side·c^power is at least `value`. `system` has that as a multiplier."""

    value: float
    side: int
    power: int
    system: System


def is_affine(derivation: Derivation, name: str) -> bool:
    goal = derivation.goal
    in_divisor = any(name in monomial for factor in goal.below for monomial, _ in factor)
    inside = any(other != name and name in other for other in goal.variables if "(" in other)
    return not in_divisor and not inside and all(m.count(name) < 2 for m in goal.above)


def _split(goal: Column, name: str) -> tuple[Column, Column, int]:
    """g, h and p, where the goal is g + c^p·h. A claim on norms is squared, and has p = 2."""
    powers = {monomial.count(name) for a in goal.values() for monomial in a.above} - {0}
    if len(powers) > 1:
        raise NotFound(f"the claim is not affine in {name}")

    def part(wanted: bool) -> Column:
        kept = {
            key: {
                tuple(v for v in m if v != name): c
                for m, c in a.above.items()
                if (name in m) == wanted
            }
            for key, a in goal.items()
        }
        return {key: Number(above, goal[key].below) for key, above in kept.items() if above}

    return part(False), part(True), max(powers, default=1)


def _value(at: dict[str, float], number: Number) -> Fraction | None:
    return Fraction(number_at(number, at)) if at else number.constant


def _limits(prover: Prover, claim: Claim, plan: Plan) -> Iterator[Limit]:
    for obligation in obligations(prover.theorem, claim, plan):
        if obligation.kind in (START, KEPT):
            continue
        derivation = prover.derive(claim, plan, obligation)
        if not is_affine(derivation, claim.sharpest):
            raise NotFound(f"the claim is not affine in {claim.sharpest}")
        with derivation.world.checking(is_hypothesis=True):  # for c·‖v‖ to be squared, c ≥ 0
            goal = goal_of(derivation)[0]
        constant, slope, power = _split(goal, claim.sharpest)
        if not slope:
            continue
        program = Program(derivation, goal, two_point_facts(derivation, False))
        is_fixed = program.variables <= {claim.sharpest}
        for at in [{}] if is_fixed else samples(derivation.world):
            for side in (1, -1):
                prover.clock.tick()
                column = {key: a * Number.of(-side) for key, a in slope.items()}
                system = replace(
                    program.system, target=constant, free=[column, *program.system.free]
                )
                system = system.mapped(partial(_value, at))
                if (least := system.in_floats().least_multiplier()) is not None:
                    yield Limit(least, side, power, system)
                    break
            else:
                raise NotFound(f"no value of {claim.sharpest} is the best for which a proof exists")


def binding_limit(prover: Prover, claim: Claim, steps: int | None) -> Limit:
    plans = list(prover.plans(claim)) if steps is None else [prover.plan._replace(steps=steps)]
    found, failure = [], NotFound(f"the claim does not depend on {claim.sharpest}")
    for plan in plans:
        try:
            limits = list(_limits(prover, claim, plan))
        except (NotFound, Rejected) as error:
            failure = NotFound(str(error))
            continue
        if limits:
            found.append(
                max((a for a in limits if a.side == limits[0].side), key=lambda a: a.value)
            )
    if not found:
        raise failure
    return min(found, key=lambda limit: limit.value)


def _root(value: Fraction | None, limit: Limit) -> Fraction | None:
    """The c for which side·c^power is this, to some 30 digits if it is irrational."""
    if value is None or limit.power == 1:
        return value and value * limit.side
    top, bottom = abs(value).as_integer_ratio()
    return Fraction(isqrt(top * bottom * 10**60), bottom * 10**30)


def candidates(prover: Prover, limit: Limit) -> Iterator[tuple[Fraction, bool]]:
    """Values to prove, each with whether it may be exactly the best."""
    best = _root(Fraction(limit.value), limit)
    assert best is not None
    width = Fraction(1, 10**6) * (abs(best) + Fraction(1, 100))
    if (short := between(best - width, best + width)).denominator ** 2 * width < Fraction(1, 100):
        yield short, True
    with suppress(Empty):
        if (
            precise := _root(limit.system.face().least(0, DIGITS, prover.clock.tick), limit)
        ) is not None:
            best = precise if abs(precise - best) < 1000 * width else best
            if (exact := recognised(best, DIGITS)) is not None and exact.denominator < 10**14:
                yield exact, True
    for margin in MARGINS[:3]:
        yield shifted(best, limit.side * margin), False


def between(a: Fraction, b: Fraction) -> Fraction:
    low, high = sorted((a, b))
    if low <= 0 <= high:
        return Fraction(0)
    return simplest_between(low, high) if low > 0 else -simplest_between(-high, -low)


def shifted(value: Fraction, margin: Fraction | int) -> Fraction:
    """A short number that is beyond the value by about this part of it."""
    step = margin * (abs(value) or 1)
    return between(value + step, value + 2 * step)
