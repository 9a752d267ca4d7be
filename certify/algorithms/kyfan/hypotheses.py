"""The hypotheses of Vuong, Strodiot and Nguyen (2012), at the points of one step."""

from collections.abc import Iterator

from certify.analysis import equilibrium, rules
from certify.analysis.convexity import convex_bifunction, vanishes_on_diagonal
from certify.analysis.hypotheses import (
    between,
    no_constant,
    worded,
)
from certify.analysis.inclusions import maps_into
from certify.analysis.properties import STRICT_PSEUDOCONTRACTION
from certify.analysis.ranges import (
    member,
)
from certify.engine.claim import (
    HYPOTHESIS,
    AtThesePoints,
    Missing,
    Relation,
    because,
    claim,
    same,
)
from certify.engine.context import Context, shared
from certify.engine.verdict import PROVED, decide
from refimpl import kyfan
from refimpl.arithmetic import Scalar, Vector, number, sq, surely_nonnegative, surely_positive
from refimpl.driver import Method

IN_C = because("it is a projection on C, or a minimiser over C")


def point(c: Context, name: str) -> Vector:
    return c.x_star if name == "x*" else getattr(c.s, name)


@shared
def f(c: Context, a: str, b: str) -> Scalar:
    """f at two of the step's points, or x*."""
    return c.m.f(point(c, a), point(c, b))


def is_regular(c: Context, in_C: bool = True) -> str | None:
    """Why f(x, ·) is convex and f(x, x) = 0, which makes the minimisers' inequalities hold."""
    return vanishes_on_diagonal(c.m.f, c.n) and is_convex(c, in_C)


def is_convex(c: Context, in_C: bool) -> str | None:
    """Convexity on C counts only for points that are known to lie in C."""
    return convex_bifunction(c.m.f, c.n, c.m.C if in_C else None)


def lies_in_C(c: Context, name: str) -> bool:
    if name == "z" and searches(c.m):  # it must lie between x and y
        return c.at_home and is_weight(c.parameter("backtrack"))
    return c.solved if name == "x*" else c.at_home or name == "y"


def is_weight(value: Scalar) -> bool:
    return surely_nonnegative(value * (1 - value))


def searches(method: Method) -> bool:
    return isinstance(method, kyfan.KyFan) and method.searches


def searched(c: Context) -> bool:
    """Whether the linesearch ran, which it does unless y = x."""
    return c.s.g is not None


# Hypotheses


@claim("solution", HYPOTHESIS, "", "x* ∈ C, f(x*, y) ≥ 0 on C, and Sx* = x*", "once")
def solution(c: Context) -> Iterator[Relation]:
    m, x = c.m, c.x_star
    yield member("x* ∈ C", x, m.C, c.established("equilibrium"))
    if "S" in c.setting.algorithm.parts:
        yield same("Sx* = x*", m.S(x), x, lambda: equilibrium.fixes(m.S, m.C, c))
    convex = is_regular(c)
    # Where f(x*, x*) > 0, against (A1), a solution need not minimise f(x*, ·).
    if equilibrium.is_smooth(m.f) and (convex or not surely_positive(m.f(x, x))):
        nearest = m.C.project(x - m.f.subgradient(x, x))
        yield same("P_C(x* − ∇₂f(x*, x*)) = x*", nearest, x, c.established("equilibrium"))
    elif convex:
        nearest = m.f.prox(x, x, number(1), m.C)
        yield same("x* minimises f(x*, ·) on C", nearest, x, c.established("equilibrium"))
    if not convex:
        raise Missing("f(x*, ·) is not known to be convex and 0 at x*, so x* may not minimise it")


@claim("state", HYPOTHESIS, "", "x ∈ C")
def state(c: Context) -> Iterator[Relation]:
    def known() -> str | None:
        if isinstance(c.m, kyfan.Hybrid) or c.s.t is None:
            return IN_C() if c.at_home or c.s.x_next is not c.s.x else None
        weights = (c.parameter("alpha"), c.parameter("beta"))
        convex = c.at_home and all(map(is_weight, weights))
        kept = convex and decide(image_in_C(c, "w")).verdict == PROVED
        return "t is a convex combination of points of C" if kept else None

    yield member("x⁺ ∈ C", c.s.x_next, c.m.C, known)


def image_in_C(c: Context, name: str) -> Relation:
    v, image = point(c, name), point(c, f"S{name}")

    def known() -> str | None:
        if not (lies_in_C(c, name) or isinstance(c.m, kyfan.ProximalMann)):
            return None
        unmoved = AtThesePoints("S does not move this point") if image is v else None
        return maps_into(c.m.S, c.m.C, c.n) or unmoved

    return member(f"S{name} ∈ C", image, c.m.C, known)._replace(points=(v, image))


def solution_is_behind(c: Context, name: str) -> Relation:
    def known() -> str | None:
        applies = c.solved and lies_in_C(c, name)
        return rules.monotone_bifunction(c.m.f, c.n) if applies else None

    points = (point(c, name), c.x_star)
    return Relation(f"0 ≥ f({name}, x*)", number(0), f(c, name, "x*"), points=points, known=known)


@claim("pseudomonotone", HYPOTHESIS, "(A2)", "0 ≥ f(v, x*) for v in C")
def pseudomonotone(c: Context) -> Iterator[Relation]:
    yield solution_is_behind(c, "y" if c.s.z is None else "z")


def above_tangent(c: Context, u: str, a: str, b: str) -> Relation:
    """The subgradient inequality of f(u, ·), from a to b."""
    g = c.m.f.subgradient(point(c, u), point(c, a))
    return Relation(
        f"f({u}, {b}) ≥ f({u}, {a}) + ⟨∂₂f({u}, {a}), {b} − {a}⟩",
        f(c, u, b),
        f(c, u, a) + g @ (point(c, b) - point(c, a)),
        points=tuple(point(c, name) for name in (u, a, b)),
        known=lambda: is_convex(c, all(lies_in_C(c, name) for name in (u, a, b))),
    )


@claim("convex", HYPOTHESIS, "(A1), (A4)", "f(x, x) = 0, and f(x, ·) is convex")
def convex(c: Context) -> Iterator[Relation]:
    proximal = isinstance(c.m, kyfan.ProximalMann)
    u = "z" if proximal else "x"
    vanishes = vanishes_on_diagonal(c.m.f, c.n)
    yield Relation("f(x, x) = 0", f(c, u, u), number(0), "=", (point(c, u),), lambda: vanishes)
    if c.k == 0:
        yield from equilibrium.concave_direction(c.m.f, c.m.C, point(c, u))
    if proximal:
        yield above_tangent(c, "z", "z", "x*")
        return
    yield above_tangent(c, "x", "y", "x")
    yield above_tangent(c, "x", "y", "w")
    yield above_tangent(c, "y", "w", "x*") if c.s.z is None else above_tangent(c, "z", "x", "x*")


A5 = "f(x, y) + f(y, w) ≥ f(x, w) − c₁‖y − x‖² − c₂‖w − y‖²"


@shared
def lipschitz_type(c: Context) -> Relation:
    s, c1, c2 = c.s, c.constant("c1"), c.constant("c2")
    return Relation(
        A5,
        f(c, "x", "y") + f(c, "y", "w"),
        f(c, "x", "w") - c1 * sq(s.y - s.x) - c2 * sq(s.w - s.y),
        points=(s.x, s.y, s.w),
        known=lambda: equilibrium.is_lipschitz_type(c.setting, c1, c2, c.at_home),
    )


@shared
def pseudocontraction(c: Context) -> Relation:
    first, second, xi = (c.s.w, c.s.Sw), (c.x_star, c.x_star), c.constant("xi")
    return between(
        STRICT_PSEUDOCONTRACTION, "S", c.m.S, first, second, xi, None, c.solved, "a = w, b = x*"
    )


@claim("strict-pseudocontraction", HYPOTHESIS, "(B1)", worded(STRICT_PSEUDOCONTRACTION, "S"))
def strict_pseudocontraction(c: Context) -> Iterator[Relation]:
    text = "some ξ < 1 needs ⟨(a − Sa) − (b − Sb), a − b⟩ > 0, as a − Sa ≠ b − Sb"
    yield from no_constant(c, "xi", text, lambda v: v - c.m.S(v))
    yield pseudocontraction(c)
