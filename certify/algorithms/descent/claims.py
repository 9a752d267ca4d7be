"""Why gradient projection and hybrid steepest descent work, and each method's list of claims."""

from collections.abc import Iterator

from certify.algorithms.descent.averaging import (
    AVERAGING_CONCLUSIONS,
    CUTTERS,
    R2,
    control,
    step_sqne,
)
from certify.analysis import rules
from certify.analysis.fixed_points import all_fixed_points
from certify.analysis.hypotheses import (
    between,
    fixes,
    no_constant,
    supplied_constants,
    worded,
)
from certify.analysis.properties import CUTTER, LIPSCHITZ, STRONGLY_MONOTONE, Property
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import (
    CONCLUSION,
    HYPOTHESIS,
    Claim,
    Missing,
    Relation,
    Term,
    because,
    claim,
    same,
)
from certify.engine.context import Context, shared
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    number,
    sq,
    surely_zero,
    vector,
)
from refimpl.parts.operators import Operator, Projection
from refimpl.parts.sets import HalfSpace, Intersection, Set, Whole

PAPER = "Approximately shrinking operators"


# The operator F


@shared
def F_star(c: Context) -> Vector:
    return c.m.F(c.x_star)


def of_F(c: Context, property: Property, constant: str) -> Relation:
    s = c.s
    name, first = ("Tx", (s.Tx, s.FTx)) if hasattr(s, "Tx") else ("x", (s.x, s.Fx))
    second = (c.x_star, F_star(c))
    return between(
        property, "F", c.m.F, first, second, c.constant(constant), at=f"a = {name}, b = x*"
    )


@claim("strongly-monotone", HYPOTHESIS, "", worded(STRONGLY_MONOTONE, "F"))
def strongly_monotone(c: Context) -> Iterator[Relation]:
    yield from no_constant(c, "eta", "some η > 0 needs ⟨Fa − Fb, a − b⟩ > 0", c.m.F)
    yield of_F(c, STRONGLY_MONOTONE, "eta")


def squared_factor(c: Context, step: Scalar) -> Scalar:
    kappa = c.constant("kappa")
    return 1 - 2 * step * c.constant("eta") + step * step * kappa * kappa


def F_terms(c: Context, step: Scalar) -> list[Term]:
    return [
        (2 * step, of_F(c, STRONGLY_MONOTONE, "eta")),
        (step * step, of_F(c, LIPSCHITZ, "kappa")),
    ]


@claim("contraction", CONCLUSION, "(1.2)", "(1 − 2μη + μ²κ²)‖x − x*‖² ≥ ‖x⁺ − x*‖²")
def contraction(c: Context) -> Iterator[Relation]:
    s, mu = c.s, c.parameter("mu")

    def proof() -> list[Term]:
        pair, known = (
            (s.u - (c.x_star - mu * F_star(c)), s.x_next - c.x_star),
            because("a projection is nonexpansive, and x* = P_C(x* − μFx*)"),
        )
        return [
            *F_terms(c, mu),
            (1, Relation("‖u − (x* − μFx*)‖² ≥ ‖x⁺ − x*‖²", sq(pair[0]), sq(pair[1]), known=known)),
        ]

    yield Relation(
        contraction.formula, squared_factor(c, mu) * R2(c), sq(s.x_next - c.x_star), proof=proof
    )


@claim(
    "descent",
    CONCLUSION,
    "(6.2)",
    "q²(‖x − x*‖² − ρ‖Tx − x‖²) − 2λ⟨Fx*, x⁺ − x*⟩ − λ²‖Fx*‖² ≥ ‖x⁺ − x*‖²",
)
def steepest_descent(c: Context) -> Iterator[Relation]:
    step, error, g = c.parameter("lambda_"), c.s.x_next - c.x_star, F_star(c)
    q2 = squared_factor(c, step)
    left = q2 * step_sqne(c).left - 2 * step * (g @ error) - step * step * sq(g)
    yield Relation(
        steepest_descent.formula,
        left,
        sq(error),
        proof=lambda: [*F_terms(c, step), (q2, step_sqne(c))],
    )


# Solutions


def variational_inequality(c: Context, C: Set) -> Relation:
    nearest = Projection(C)(c.x_star - F_star(c))
    return same("P_C(x* − Fx*) = x*", nearest, c.x_star, c.established("variational"))


@claim("solution", HYPOTHESIS, "", "x* ∈ C and ⟨Fx*, v − x*⟩ ≥ 0 on C", "once")
def projection_solution(c: Context) -> Iterator[Relation]:
    yield variational_inequality(c, c.m.C)


def fixed_by_all(c: Context) -> Iterator[Relation]:
    def known() -> str | None:
        return c.established("fixed")() or c.established("variational")()

    for i, U in enumerate(c.m.U, start=1):
        yield fixes(f"U_{i} x* = x*", U, c.x_star, known)


@claim(
    "solution",
    HYPOTHESIS,
    "",
    "U_i x* = x* for every i, and ⟨Fx*, v − x*⟩ ≥ 0 for all such v",
    "once",
)
def ghsd_solution(c: Context) -> Iterator[Relation]:
    yield from fixed_by_all(c)
    found = [all_fixed_points(U, c.n) for U in c.m.U]
    complete = [known for known in found if known]
    if len(complete) == len(found):
        yield variational_inequality(c, Intersection(complete))
        return
    others = [U for U, known in zip(c.m.U, found, strict=True) if not known]
    if any(rules.holds(LIPSCHITZ, U, c.n, 1 - number(2) ** -20) for U in others):
        return  # a contraction has no other fixed point
    # Solving the inequality on a larger set is enough, but failing to shows nothing.
    larger = Intersection([Whole(), *complete, *(cut for U in others for cut in cuts_near(c, U))])
    if surely_zero(sq(larger.project(c.x_star - F_star(c)) - c.x_star)):
        return
    for v in (c.x_star - F_star(c) / 2**bits for bits in (0, 4, 16)):
        for U in c.m.U * 4:
            v = U(v)
        if all(surely_zero(sq(U(v) - v)) for U in c.m.U):
            text = "⟨Fx*, v − x*⟩ ≥ 0 at a common fixed point v"
            yield Relation(text, F_star(c) @ (v - c.x_star), number(0), points=(c.x_star, v))
    raise Missing("the fixed-point set of an operator is not known, so neither is its normal cone")


def cuts_near(c: Context, U: Operator) -> Iterator[Set]:
    """Half-spaces H(v, Uv), which hold all the fixed points of a cutter."""
    axes = [vector(row) for row in current().rows(current().identity(c.n))]
    for d in [F_star(c), *axes, *(-axis for axis in axes)] if rules.holds(CUTTER, U, c.n) else ():
        v = c.x_star - d / 2**16
        if rigorous().is_exact_vector(image := U(v)) and not surely_zero(sq(v - image)):
            yield HalfSpace(v - image, (v - image) @ image)


OF_F = (
    supplied_constants(eta=(STRONGLY_MONOTONE, "F"), kappa=(LIPSCHITZ, "F")),
    strongly_monotone,
    Claim(
        "lipschitz", HYPOTHESIS, "", worded(LIPSCHITZ, "F"), lambda c: [of_F(c, LIPSCHITZ, "kappa")]
    ),
)


GRADIENT_PROJECTION = (projection_solution, *OF_F, contraction)
GHSD = (ghsd_solution, control, CUTTERS, *OF_F, *AVERAGING_CONCLUSIONS, steepest_descent)
STRING_AVERAGING = (
    Claim("solution", HYPOTHESIS, "", "U_i z = z for every i", fixed_by_all, "once"),
    control,
    CUTTERS,
    *AVERAGING_CONCLUSIONS,
)
