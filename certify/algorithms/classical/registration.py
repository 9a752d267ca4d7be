"""Forward-backward and Douglas-Rachford: ranges, constants, and how to find a solution."""

from collections.abc import Iterator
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
from certify.analysis.solutions import attempts, roots, snapped, zeros_of
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.context import Setting
from refimpl import classical
from refimpl.arithmetic import Vector, current
from refimpl.solvers.system import System, Unknowns

BETA = {"beta": given_or("beta", lambda setting: cocoercivity_constant(setting.m.B, setting))}


GAMMA_RANGE = Range("gamma", "γ", ZERO, End("2β", lambda s: s.constant("beta").times(2)))


def zero_candidates(setting: Setting) -> Iterator[Candidate]:
    operators = [setting.m.A, setting.m.B]
    return attempts(lambda: zeros_of(setting, operators, "zero"), lambda: snapped(setting))


def governing_candidates(setting: Setting) -> Iterator[Candidate]:
    m, n, arithmetic = setting.m, setting.n, current()

    def build(system: System, z: Unknowns) -> None:
        u, a, v = z[:n], z[n : 2 * n], z[2 * n :]  # a ∈ Au, -a ∈ Bv and u = v
        m.A.add_to(system, u)
        m.B.add_to(system, v)
        for rows, columns, sign in ((u, a, -1), (v, a, 1), (a, u, 1), (a, v, -1)):
            system.add_scaled(rows, columns, sign)

    def guess(state: tuple[Vector, ...]) -> Vector:
        u = m.A.resolve(state[0], m.gamma)
        return arithmetic.join([u, (state[0] - u) / m.gamma, u])

    def solved() -> Iterator[Candidate]:
        for z in roots(setting, 3 * n, build, guess):
            u, a, _ = arithmetic.split(z, [n] * 3)
            yield Candidate((u + m.gamma * a,), frozenset(["zero"]))

    return attempts(solved, lambda: snapped(setting))


def maximal_monotone(setting: Setting, *names: str) -> Iterator[Any]:
    for name in names:
        yield analysis.assumptions.has(MONOTONE, name, getattr(setting.m, name), setting.n)
        yield analysis.assumptions.maximal(name, getattr(setting.m, name), setting.n)


def forward_backward_assumptions(setting: Setting) -> Iterator[Any]:
    yield from maximal_monotone(setting, "A")
    yield analysis.assumptions.has_constant(setting, COCOERCIVE, "B", "beta")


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
        findings=reported(lambda c: by_strong_monotonicity(c.m.A, c.m.B, c.s.x_next)),
        assumes=forward_backward_assumptions,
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
        assumes=lambda setting: maximal_monotone(setting, "A", "B"),
    ),
)
