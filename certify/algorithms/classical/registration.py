"""Forward-backward and Douglas-Rachford: ranges, constants, and how to find a solution."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from certify import analysis
from certify.algorithms.classical import claims
from certify.analysis.distances import by_strong_monotonicity, fejer_ball, reported
from certify.analysis.hypotheses import (
    cocoercivity_constant,
    given_or,
)
from certify.analysis.properties import COCOERCIVE, MONOTONE
from certify.analysis.ranges import TWO, ZERO, End, Range, parameters
from certify.analysis.rules import holds
from certify.analysis.solutions import attempts, domain_of, no_zero, roots, snapped, zeros_of
from certify.arithmetic.printing import vector_text
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.claim import Missing, Relation
from certify.engine.context import Context, Setting
from certify.engine.states import point_text
from refimpl import classical
from refimpl.arithmetic import Vector, current
from refimpl.errors import DomainError
from refimpl.parts import Intersection, Set
from refimpl.solvers.system import System, Unknowns

BETA = {"beta": given_or("beta", lambda setting: cocoercivity_constant(setting.m.B, setting))}


GAMMA_RANGE = Range("gamma", "γ", ZERO, End("2β", lambda s: s.constant("beta").times(2)))


def zero_candidates(setting: Setting) -> Iterator[Candidate]:
    operators = [setting.m.A, setting.m.B]
    return attempts(lambda: zeros_of(setting, operators, "zero"), lambda: snapped(setting))


def domain_of_A(setting: Setting) -> dict[str, Set]:
    sets = domain_of(setting.m.A, setting.n)
    return {"x": Intersection(sets) if sets[1:] else sets[0]} if sets else {}


def no_zero_of_sum(setting: Setting) -> Relation | None:
    return no_zero(setting, [setting.m.A, setting.m.B])


def governing_points(setting: Setting, anchor: Vector = None) -> Iterator[Vector]:
    """Points u + γa, with a ∈ Au and -a ∈ Bu. With an anchor, Bu + u - anchor stands for Bu."""
    m, n, arithmetic = setting.m, setting.n, current()

    def build(system: System, z: Unknowns) -> None:
        u, a, v = z[:n], z[n : 2 * n], z[2 * n :]  # v is a copy of u
        m.A.add_to(system, u)
        m.B.add_to(system, v)
        for rows, columns, sign in ((u, a, -1), (v, a, 1), (a, u, 1), (a, v, -1)):
            system.add_scaled(rows, columns, sign)
        if anchor is not None:
            system.add_scaled(v, v, 1)
            system.add_constant(v, -anchor)

    def guess(state: tuple[Vector, ...]) -> Vector:
        u = m.A.resolve(state[0], m.gamma) if anchor is None else anchor
        return arithmetic.join([u, (state[0] - u) / m.gamma, u])

    for z in roots(setting, 3 * n, build, guess):
        u, a, _ = arithmetic.split(z, [n] * 3)
        yield u + m.gamma * a


def governing_candidates(setting: Setting) -> Iterator[Candidate]:
    return attempts(
        lambda: (Candidate((x,), frozenset(["zero"])) for x in governing_points(setting)),
        lambda: snapped(setting),
    )


def large_zeros(setting: Setting) -> Iterator[Candidate]:
    from certify.analysis import active_sets

    for x in active_sets.zeros_of([setting.m.A, setting.m.B], setting.n):
        yield Candidate((x,), frozenset(["zero"]))


def large_governing_points(setting: Setting) -> Iterator[Candidate]:
    if setting.m.A.single_valued or setting.m.B.single_valued:
        for zero in large_zeros(setting):
            yield zero._replace(point=from_shadow(setting, *zero.point).point)


def from_shadow(setting: Setting, u: Vector) -> Candidate:
    """A governing point that passes the claim `solution` exactly if u is a zero of A + B."""
    m, given = setting.m, frozenset(["given"])
    for operator, sign in ((m.B, -1), (m.A, 1)):
        if operator.single_valued:
            with suppress(DomainError):
                return Candidate((u + sign * m.gamma * operator(u),), given)
    # For monotone operators, u is a zero exactly if the resolvent of their sum fixes it.
    if all(holds(MONOTONE, operator, setting.n) for operator in (m.A, m.B)):
        for x in governing_points(setting, anchor=u):
            return Candidate((x,), given)
    raise Missing("give the governing point x in its place")


def shadow_of_solution(c: Context) -> dict[str, Any]:
    if not c.solved:
        return {}
    shown = point_text({"u": vector_text(claims.shadow(c))})
    return {"notes": [f"The solution x governs the zero of A + B, which is {shown}."]}


def maximal_monotone(setting: Setting, *names: str) -> Iterator[Any]:
    for name in names:
        yield analysis.assumptions.has(MONOTONE, name, getattr(setting.m, name), setting.n)
        yield analysis.assumptions.maximal(name, getattr(setting.m, name), setting.n)


def forward_backward_assumptions(setting: Setting) -> Iterator[Any]:
    yield from maximal_monotone(setting, "A")
    yield from analysis.assumptions.map_with_constant(setting, COCOERCIVE, "B", "beta")


ALGORITHMS = (
    Algorithm(
        "forward-backward",
        claims.PAPER,
        classical.ForwardBackward,
        {"A": "monotone", "B": "operator"},
        (parameters("", "0 < γ < 2β"), *claims.FORWARD_BACKWARD),
        zero_candidates,
        lambda setting: [GAMMA_RANGE],
        BETA,
        lands_in=domain_of_A,
        no_solution=no_zero_of_sum,
        findings=reported(lambda c: by_strong_monotonicity(c.m.A, c.m.B, c.s.x_next)),
        assumes=forward_backward_assumptions,
        large_candidates=large_zeros,
        reach=lambda c: fejer_ball(c.x_star, c.x0),
    ),
    Algorithm(
        "douglas-rachford",
        claims.PAPER,
        classical.DouglasRachford,
        {"A": "monotone", "B": "monotone"},
        (parameters("", "γ > 0 and 0 < t < 2"), *claims.DOUGLAS_RACHFORD),
        governing_candidates,
        lambda setting: [Range("gamma", "γ", ZERO), Range("t", "t", ZERO, TWO)],
        fixed=("gamma",),
        large_candidates=large_governing_points,
        findings=shadow_of_solution,
        from_result=from_shadow,
        no_solution=no_zero_of_sum,
        assumes=lambda setting: maximal_monotone(setting, "A", "B"),
    ),
)
