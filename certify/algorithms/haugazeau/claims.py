"""Why Haugazeau's method works. The hybrid Ky Fan methods share its outer claims.

H(a, b) = {v : ⟨v - b, a - b⟩ <= 0}, and x⁺ is the projection of x₀ on H(x₀, x) ∩ H(x, z).
"""

from collections.abc import Callable, Iterator
from typing import Any

from certify.algorithms.classical import claims as classical
from certify.analysis import rules
from certify.analysis.hypotheses import cutter_at, fixes, inclusion, worded
from certify.analysis.properties import COCOERCIVE, CUTTER, MONOTONE
from certify.engine.claim import (
    CONCLUSION,
    HYPOTHESIS,
    Claim,
    Relation,
    Term,
    because,
    claim,
    square,
)
from certify.engine.context import Context, Setting, shared
from certify.engine.verdict import PROVED, decide
from refimpl import haugazeau
from refimpl.arithmetic import Vector, number, sq, surely_nonnegative
from refimpl.driver import State
from refimpl.parts.operators import Resolvent

PAPER = "Haugazeau's method"
PROJECTED = "x⁺ is the projection of x₀ on a convex set that holds this point"


def in_half_space(text: str, v: Vector, a: Vector, b: Vector, **ways: Any) -> Relation:
    """v ∈ H(a, b)."""
    return Relation(text, number(0), (v - b) @ (a - b), points=(v, a, b), **ways)


def invariant(setting: Setting, state: State) -> Relation:
    """What the next step needs of its state. With no solution at hand there is nothing to keep."""
    candidate = setting.reference.candidate
    x_star = candidate.point[0] if candidate else state[0]
    return in_half_space("x* ∈ H(x₀, x)", x_star, setting.start[0], state[0])


@shared
def behind_anchor(c: Context) -> Relation:
    """x* ∈ H(x₀, x). On an unbroken orbit it follows from the step before."""
    known = because(
        "x is the projection of x₀ on a convex set that holds x*", "outer" in c.unbroken
    )
    return in_half_space("x* ∈ H(x₀, x)", c.x_star, c.x0, c.s.x, known=known)


def anchor_monotone(c: Context, outer: Callable[[Context], list[Relation]]) -> Iterator[Relation]:
    """The distance from x₀ grows, and stays below the solution's."""
    x0, x, x_next = c.x0, c.s.x, c.s.x_next
    inside = in_half_space("x⁺ ∈ H(x₀, x)", x_next, x0, x, known=because("x⁺ lies in both cuts"))
    yield Relation(
        "‖x⁺ − x₀‖² ≥ ‖x⁺ − x‖² + ‖x − x₀‖²",
        sq(x_next - x0),
        sq(x_next - x) + sq(x - x0),
        known=inside.known,
        proof=lambda: [(2, inside)],
    )

    def is_feasible() -> str | None:
        return PROJECTED if all(decide(r, True).verdict == PROVED for r in outer(c)) else None

    def proof() -> list[Term]:
        behind = in_half_space("x* ∈ H(x₀, x⁺)", c.x_star, x0, x_next, known=is_feasible)
        return [(2, behind), (1, square("x* − x⁺", c.x_star - x_next))]

    yield Relation("‖x* − x₀‖² ≥ ‖x⁺ − x₀‖²", sq(c.x_star - x0), sq(x_next - x0), proof=proof)


MONOTONE_FORMULA = "‖x* − x₀‖² ≥ ‖x⁺ − x₀‖² ≥ ‖x⁺ − x‖² + ‖x − x₀‖²"


def backward_point(c: Context) -> Vector:
    """J(x - γBx), of which z is the mean with x."""
    return 2 * c.s.z - c.s.x


@shared
def cutter(c: Context) -> Relation:
    m, pair, at = c.m, (c.s.x, c.s.z), "a = x, b = x*"
    if isinstance(m, haugazeau.Haugazeau):
        return cutter_at(c, "T", m.operator(c.k), pair, c.x_star, at)
    relation = cutter_at(c, "T", Resolvent(m.A), pair, c.x_star, at)
    if isinstance(m, haugazeau.HaugazeauProximal):
        return relation._replace(known=lambda: cuts_keep_solutions(c) if c.solved else None)

    def proof() -> Iterator[Term]:
        p = backward_point(c)
        yield from ((weight / 2, term) for weight, term in classical.forward_backward_terms(c, p))
        yield (1 - c.parameter("gamma") / (2 * c.constant("beta"))) / 2, square("p − x", p - c.s.x)

    return relation._replace(known=None, proof=proof)


def cuts_keep_solutions(c: Context) -> str | None:
    """Why T_k is firmly nonexpansive, or a cutter at least."""
    m = c.m
    if isinstance(m, haugazeau.Haugazeau):
        return rules.holds(CUTTER, m.operator(c.k), c.n)
    if isinstance(m, haugazeau.HaugazeauForwardBackward):
        beta = c.parameter("gamma") / 2
        if not (surely_nonnegative(beta) and rules.holds(COCOERCIVE, m.B, c.n, beta)):
            return None
    return rules.holds(MONOTONE, m.A, c.n)


@shared
def outer(c: Context) -> list[Relation]:
    half = number(1) / 2
    cut = in_half_space("x* ∈ H(x, z)", c.x_star, c.s.x, c.s.z, proof=lambda: [(half, cutter(c))])
    return [behind_anchor(c), cut]


@claim("displacement", CONCLUSION, "", "‖x − x⁺‖² ≥ ‖x − z‖²")
def displacement(c: Context) -> Iterator[Relation]:
    s, built = c.s, because("x⁺ lies in both cuts")

    def proof() -> list[Term]:
        inside = in_half_space("x⁺ ∈ H(x, z)", s.x_next, s.x, s.z, known=built)
        return [(2, inside), (1, square("x⁺ − z", s.x_next - s.z))]

    yield Relation(
        displacement.formula, sq(s.x - s.x_next), sq(s.x - s.z), known=built, proof=proof
    )


@claim("error", CONCLUSION, "", "‖x* − x₀‖² − ‖x − x₀‖² ≥ ‖x − x*‖²", needs=("outer",))
def error(c: Context) -> Iterator[Relation]:
    left = sq(c.x_star - c.x0) - sq(c.s.x - c.x0)
    yield Relation(error.formula, left, sq(c.s.x - c.x_star), proof=lambda: [(2, behind_anchor(c))])


SHARED = (
    Claim("cutter", HYPOTHESIS, "", worded(CUTTER, "T"), lambda c: [cutter(c)]),
    Claim("outer", CONCLUSION, "", "x* ∈ H(x₀, x) ∩ H(x, z)", outer),
    Claim(
        "monotone",
        CONCLUSION,
        "",
        MONOTONE_FORMULA,
        lambda c: anchor_monotone(c, outer),
        needs=("outer",),
    ),
    displacement,
    error,
)


@claim("solution", HYPOTHESIS, "", "T_i x* = x* for every i", "once")
def common_fixed_point(c: Context) -> Iterator[Relation]:
    for i, T in enumerate(c.m.T, start=1):
        yield fixes(f"T_{i} x* = x*", T, c.x_star, c.established("fixed"))


@claim("control", HYPOTHESIS, "", "the order holds every operator", "once")
def control(c: Context) -> Iterator[Relation]:
    used = len(set(c.m.order or range(len(c.m.T))))
    yield Relation("the operators in the order are all of them", number(used), number(len(c.m.T)))


@claim("solution", HYPOTHESIS, "", "0 ∈ Ax*", "once")
def zero_of_operator(c: Context) -> Iterator[Relation]:
    return inclusion(zero_of_operator.formula, c.m.A, c.x_star, 0 * c.x_star, c.established("zero"))


FIXED_POINTS = (common_fixed_point, control, *SHARED)
PROXIMAL = (zero_of_operator, *SHARED)
FORWARD_BACKWARD = (classical.zero_of_sum, classical.SUPPLIED_BETA, classical.cocoercive, *SHARED)
