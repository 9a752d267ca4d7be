"""Why forward-backward and Douglas-Rachford splitting work."""

from collections.abc import Iterator

from certify.analysis.hypotheses import (
    between,
    inclusion,
    no_constant,
    supplied_constants,
    worded,
)
from certify.analysis.properties import COCOERCIVE, MONOTONE
from certify.engine.claim import CONCLUSION, HYPOTHESIS, Claim, Relation, Term, claim, same, square
from certify.engine.context import Context, shared
from refimpl.arithmetic import Vector, sq, vector

PAPER = "Classical splitting"

# A zero of A + B with B cocoercive. Haugazeau's forward-backward method shares these.


@claim("solution", HYPOTHESIS, "", "−Bx* ∈ Ax*", "once")
def zero_of_sum(c: Context) -> Iterator[Relation]:
    return inclusion(zero_of_sum.formula, c.m.A, c.x_star, -c.m.B(c.x_star), c.established("zero"))


@shared
def forward_values(c: Context) -> tuple[Vector, Vector]:
    """Bx and Bx*."""
    return c.m.B(c.s.x), c.m.B(c.x_star)


def backward_monotone(c: Context, p: Vector) -> Relation:
    """Monotonicity of A between p = J(x - γBx) and x*."""
    Bx, B_star = forward_values(c)
    value = (c.s.x - p) / c.parameter("gamma") - Bx
    at = "the resolvent's point a and b = x*"
    return between(MONOTONE, "A", c.m.A, (p, value), (c.x_star, -B_star), on_graph=c.solved, at=at)


@claim("monotone", HYPOTHESIS, "", worded(MONOTONE, "A"))
def monotone(c: Context) -> Iterator[Relation]:
    yield backward_monotone(c, c.s.x_next)


def forward_cocoercive(c: Context) -> Relation:
    first, second = zip((c.s.x, c.x_star), forward_values(c), strict=True)
    return between(COCOERCIVE, "B", c.m.B, first, second, c.constant("beta"), at="a = x, b = x*")


@claim("cocoercive", HYPOTHESIS, "", worded(COCOERCIVE, "B"))
def cocoercive(c: Context) -> Iterator[Relation]:
    yield from no_constant(c, "beta", "some β > 0 needs ⟨Ba − Bb, a − b⟩ > 0, as Ba ≠ Bb", c.m.B)
    yield forward_cocoercive(c)


def forward_backward_terms(c: Context, p: Vector) -> list[Term]:
    """‖x - x*‖² - (1 - γ/2β)‖p - x‖² - ‖p - x*‖², as a sum."""
    gamma, beta, (Bx, B_star) = c.parameter("gamma"), c.constant("beta"), forward_values(c)
    rest = square("Bx − Bx* − (x − p)/2β", Bx - B_star - (c.s.x - p) / (2 * beta))
    return [
        (2 * gamma, backward_monotone(c, p)),
        (2 * gamma, forward_cocoercive(c)),
        (2 * gamma * beta, rest),
    ]


@claim("fejer", CONCLUSION, "", "‖x − x*‖² − (1 − γ/(2β))‖x⁺ − x‖² ≥ ‖x⁺ − x*‖²")
def forward_backward_fejer(c: Context) -> Iterator[Relation]:
    x, x_next = c.s.x, c.s.x_next
    gain = (1 - c.parameter("gamma") / (2 * c.constant("beta"))) * sq(x_next - x)
    yield Relation(
        forward_backward_fejer.formula,
        sq(x - c.x_star) - gain,
        sq(x_next - c.x_star),
        proof=lambda: forward_backward_terms(c, x_next),
    )


# Douglas-Rachford


@shared
def shadow(c: Context) -> Vector:
    """u* = J_{γA}x*, the zero of A + B."""
    return c.m.A.resolve(c.x_star, c.parameter("gamma"))


@claim("solution", HYPOTHESIS, "", "x* is a fixed point of the step", "once")
def governing_solution(c: Context) -> Iterator[Relation]:
    u = shadow(c)
    v = c.m.B.resolve(2 * u - c.x_star, c.parameter("gamma"))
    if (given := c.setting.problem.solution_result) is not None and c.established("given")():
        yield same("the given u is a zero of A + B, and so is J_A x*", u, vector(given))
    yield same("J_B(2u* − x*) = u*, for u* = J_A x*", v, u, c.established("zero"))


@shared
def both_monotone(c: Context) -> list[Relation]:
    s, gamma, u_star = c.s, c.parameter("gamma"), shadow(c)
    a_star = (c.x_star - u_star) / gamma
    on_A, on_B = (s.u, (s.x - s.u) / gamma), (s.v, (2 * s.u - s.x - s.v) / gamma)
    return [
        between(MONOTONE, "A", c.m.A, on_A, (u_star, a_star), at="a = u, b = u*"),
        between(
            MONOTONE, "B", c.m.B, on_B, (u_star, -a_star), on_graph=c.solved, at="a = v, b = u*"
        ),
    ]


@claim("fejer", CONCLUSION, "", "‖x − x*‖² − t(2 − t)‖v − u‖² ≥ ‖x⁺ − x*‖²")
def douglas_rachford_fejer(c: Context) -> Iterator[Relation]:
    s, t = c.s, c.parameter("t")
    yield Relation(
        douglas_rachford_fejer.formula,
        sq(s.x - c.x_star) - t * (2 - t) * sq(s.v - s.u),
        sq(s.x_next - c.x_star),
        proof=lambda: [(2 * t * c.parameter("gamma"), relation) for relation in both_monotone(c)],
    )


SUPPLIED_BETA = supplied_constants(beta=(COCOERCIVE, "B"))
FORWARD_BACKWARD = (zero_of_sum, SUPPLIED_BETA, monotone, cocoercive, forward_backward_fejer)
DOUGLAS_RACHFORD = (
    governing_solution,
    Claim("monotone", HYPOTHESIS, "", "A and B are monotone", both_monotone),
    douglas_rachford_fejer,
)
