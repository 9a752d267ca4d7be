"""Why the Ky Fan methods work: the claims of Vuong, Strodiot and Nguyen (2012)."""

from collections.abc import Iterator
from dataclasses import fields

from certify.algorithms.haugazeau import claims as haugazeau
from certify.analysis import equilibrium, rules
from certify.analysis.convexity import convex_bifunction, vanishes_on_diagonal
from certify.analysis.hypotheses import (
    between,
    no_constant,
    worded,
)
from certify.analysis.inclusions import maps_into
from certify.analysis.properties import NONEXPANSIVE, STRICT_PSEUDOCONTRACTION
from certify.analysis.ranges import (
    member,
)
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
    square,
)
from certify.engine.context import Context, shared
from certify.engine.verdict import PROVED, decide
from refimpl import kyfan
from refimpl.arithmetic import Scalar, Vector, number, sq, surely_nonnegative

PAPER = "Ky Fan inequalities"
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
    if name == "z" and hasattr(c.m, "backtrack"):  # it must lie between x and y
        return c.at_home and is_weight(c.parameter("backtrack"))
    return c.solved if name == "x*" else c.at_home or name == "y"


def is_weight(value: Scalar) -> bool:
    return surely_nonnegative(value * (1 - value))


def searched(c: Context) -> bool:
    """Whether the linesearch ran, which it does unless y = x."""
    return c.s.g is not None


# Hypotheses


@claim("solution", HYPOTHESIS, "", "x* ∈ C, f(x*, y) ≥ 0 on C, and Sx* = x*", "once")
def solution(c: Context) -> Iterator[Relation]:
    m, x = c.m, c.x_star
    yield member("x* ∈ C", x, m.C, c.established("equilibrium"))
    if hasattr(m, "S"):
        yield same("Sx* = x*", m.S(x), x, lambda: equilibrium.fixes(m.S, m.C, c))
    convex = is_regular(c)
    if equilibrium.is_smooth(m.f):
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
        return "S does not move this point" if image is v else maps_into(c.m.S, c.m.C, c.n)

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


# Conclusions


def minimiser(c: Context, u: str, found: str, v: str) -> Relation:
    """What it means, at v, that `found` minimises λf(u, ·) + ‖· - x‖²/2 on C."""
    x, y = c.s.x, point(c, found)
    return Relation(
        f"λ(f({u}, {v}) − f({u}, {found})) ≥ ⟨x − {found}, {v} − {found}⟩",
        c.parameter("lambda_") * (f(c, u, v) - f(c, u, found)),
        (x - y) @ (point(c, v) - y),
        known=lambda: _is_minimiser(c, v),
    )


def _is_minimiser(c: Context, v: str) -> str | None:
    convex = is_regular(c, c.at_home) and surely_nonnegative(c.parameter("lambda_"))
    return "the optimality condition of a convex subproblem" if convex and lies_in_C(c, v) else None


@claim("optimality", CONCLUSION, "Proposition 3.1(i)", "λ(f(x, v) − f(x, y)) ≥ ⟨x − y, v − y⟩")
def optimality(c: Context) -> Iterator[Relation]:
    return (minimiser(c, "x", "y", v) for v in ("x", "w", "x*"))


EXTRAGRADIENT = "‖x − x*‖² − (1 − 2λc₁)‖y − x‖² − (1 − 2λc₂)‖w − y‖² ≥ ‖w − x*‖²"
PROJECTION = "‖x − x*‖² − σ²‖g‖² ≥ ‖w − x*‖²"


@shared
def gain(c: Context) -> Scalar:
    """D, by which the inner move lowers the squared distance."""
    s = c.s
    if s.z is not None:
        return s.sigma * s.sigma * sq(s.g) if searched(c) else number(0)
    lambda_, c1, c2 = c.parameter("lambda_"), c.constant("c1"), c.constant("c2")
    return (1 - 2 * lambda_ * c1) * sq(s.y - s.x) + (1 - 2 * lambda_ * c2) * sq(s.w - s.y)


@shared
def inner_move(c: Context) -> Relation:
    text, terms = (
        (EXTRAGRADIENT, extragradient_terms) if c.s.z is None else (PROJECTION, projection_terms)
    )
    return Relation(
        text, sq(c.s.x - c.x_star) - gain(c), sq(c.s.w - c.x_star), proof=lambda: terms(c)
    )


@claim("extragradient", CONCLUSION, "Proposition 3.1(ii)", EXTRAGRADIENT)
def extragradient(c: Context) -> Iterator[Relation]:
    yield inner_move(c)


@claim("projection", CONCLUSION, "Proposition 4.4(i)", PROJECTION)
def projection(c: Context) -> Iterator[Relation]:
    yield inner_move(c)


def extragradient_terms(c: Context) -> list[Term]:
    twice = 2 * c.parameter("lambda_")
    return [
        (2, minimiser(c, "y", "w", "x*")),
        (2, minimiser(c, "x", "y", "w")),
        (twice, lipschitz_type(c)),
        (twice, solution_is_behind(c, "y")),
    ]


def projection_terms(c: Context) -> list[Term]:
    if not searched(c):
        return []
    s = c.s
    u, tangent, behind = (
        s.x - s.sigma * s.g,
        above_tangent(c, "z", "x", "x*"),
        solution_is_behind(c, "z"),
    )

    def holds_solution() -> str | None:
        in_cut = all(decide(relation).verdict == PROVED for relation in (tangent, behind))
        applies = in_cut and c.solved and c.at_home and surely_nonnegative(s.sigma)
        return "w is the projection of u on a convex set that holds x*" if applies else None

    obtuse = Relation(
        "⟨u − w, w − x*⟩ ≥ 0", (u - s.w) @ (s.w - c.x_star), number(0), known=holds_solution
    )
    return [
        (2, obtuse),
        (2 * s.sigma, tangent),
        (2 * s.sigma, behind),
        (1, square("u − w", u - s.w)),
    ]


@claim("linesearch", CONCLUSION, "Proposition 4.1", "it ends, f(z, x) > 0 and g ≠ 0, unless y = x")
def linesearch(c: Context) -> Iterator[Relation]:
    s = c.s
    if not searched(c):
        yield same("y = x", s.y, s.x)
        return
    needed = c.parameter("armijo") / (2 * c.parameter("lambda_")) * sq(s.x - s.y)
    accepted = because("the linesearch ends only when this holds")
    yield Relation(
        "f(z, x) − f(z, y) ≥ (α/2λ)‖x − y‖²",
        f(c, "z", "x") - f(c, "z", "y"),
        needed,
        known=accepted,
    )
    yield Relation("f(z, x) > 0", f(c, "z", "x"), number(0), ">", (s.z, s.x))
    yield Relation("‖g‖² > 0", sq(s.g), number(0), ">", (s.g,))


@claim("cut", CONCLUSION, "Proposition 4.5", "w is also the projection of u = x − σg on C ∩ H")
def cut(c: Context) -> Iterator[Relation]:
    """w lies on the boundary of H or inside it, and no point of C ∩ H is nearer u."""
    s = c.s
    if not searched(c):
        yield same("w = x", s.w, s.x)
        return
    yield Relation(
        "⟨g, x − w⟩ ≥ f(z, x)", s.g @ (s.x - s.w), f(c, "z", "x"), known=because("w lies in H")
    )
    yield projection_terms(c)[0][1]


FEJER = "‖x − x*‖² − (1 − α)D − (1 − α)(1 − β)(β − ξ)‖Sw − w‖² ≥ ‖t − x*‖²"


@shared
def fejer(c: Context) -> Relation:
    s, alpha, beta = c.s, c.parameter("alpha"), c.parameter("beta")
    lowered = (1 - alpha) * (gain(c) + (1 - beta) * (beta - c.constant("xi")) * sq(s.Sw - s.w))

    def proof() -> list[Term]:
        rest = square("x − βw − (1 − β)Sw", s.x - beta * s.w - (1 - beta) * s.Sw)
        weights = (1 - alpha, (1 - alpha) * (1 - beta), (1 - alpha) * alpha)
        return list(zip(weights, (inner_move(c), pseudocontraction(c), rest), strict=True))

    return Relation(FEJER, sq(s.x - c.x_star) - lowered, sq(s.t - c.x_star), proof=proof)


@shared
def outer(c: Context) -> list[Relation]:
    s = c.s

    def proof() -> Iterator[Term]:
        alpha, beta = c.parameter("alpha"), c.parameter("beta")
        yield 1, fejer(c)
        yield 1 - alpha, Relation("D ≥ 0", gain(c), number(0))
        yield (1 - alpha) * (1 - beta) * (beta - c.constant("xi")), square("Sw − w", s.Sw - s.w)

    nearer = Relation("‖x − x*‖² ≥ ‖t − x*‖²", sq(s.x - c.x_star), sq(s.t - c.x_star), proof=proof)
    return [haugazeau.behind_anchor(c), nearer]


@claim("monotone", CONCLUSION, "(4), (6)", haugazeau.MONOTONE_FORMULA, needs=("outer",))
def anchor_monotone(c: Context) -> Iterator[Relation]:
    return haugazeau.anchor_monotone(c, outer)


@claim("stopping", CONCLUSION, "Propositions 3.5, 4.2", "y = x gives w = x; with t = x also Sx = x")
def stopping(c: Context) -> Iterator[Relation]:
    """Each implication is checked where its premise is sure to hold."""
    s = c.s
    if not surely_nonnegative(-sq(s.y - s.x)):
        yield Relation("the rule does not apply: y ≠ x, or it is not known", number(0), number(0))
        return
    yield same("w = x", s.w, s.x)
    if s.t is not None and surely_nonnegative(-sq(s.t - s.x)):
        yield same("Sx = x", s.Sw, s.x)


def cuts_keep_solutions(c: Context) -> str | None:
    """Every hypothesis of Proposition 3.4, at all points."""
    m, ranges = c.m, c.outcomes(c.setting.algorithm.claim("parameters"))
    try:
        reasons = [
            is_regular(c),
            rules.monotone_bifunction(m.f, c.n),
            rules.holds(STRICT_PSEUDOCONTRACTION, m.S, c.n, c.constant("xi")),
            hasattr(m, "armijo")
            or equilibrium.is_lipschitz_type(c.setting, c.constant("c1"), c.constant("c2")),
        ]
    except Missing:
        return None
    return "Proposition 3.4" if all(reasons) and all(o.verdict == PROVED for o in ranges) else None


def of_method(method: type[kyfan.KyFan]) -> Iterator[Claim]:
    """A method's claims follow from the moves that it is made of."""
    keys = {field.name for field in fields(method)}
    searches, has_S = "armijo" in keys, "S" in keys
    yield from (solution, equilibrium.SUPPLIED, state, pseudomonotone, convex)
    if not searches:
        yield Claim("lipschitz-type", HYPOTHESIS, "(A5)", A5, lambda c: [lipschitz_type(c)])
    if has_S:
        yield strict_pseudocontraction
        yield Claim("self-map", HYPOTHESIS, "", "S(C) ⊂ C", lambda c: [image_in_C(c, "w")])
    yield optimality
    yield from (linesearch, projection) if searches else (extragradient,)
    if method is kyfan.HybridLinesearchCut:
        yield cut
    if has_S:
        source = "Proposition 4.4(ii)" if searches else "Proposition 3.2"
        yield Claim("fejer", CONCLUSION, source, FEJER, lambda c: [fejer(c)])
    if issubclass(method, kyfan.Hybrid):
        yield Claim("outer", CONCLUSION, "Proposition 3.4", "x* lies in both cuts", outer)
        yield anchor_monotone
    yield stopping


# Proximal-Mann


def monotone_pair(c: Context) -> Relation:
    return Relation(
        "0 ≥ f(z, x*) + f(x*, z)",
        number(0),
        f(c, "z", "x*") + f(c, "x*", "z"),
        points=(c.s.z, c.x_star),
        known=lambda: rules.monotone_bifunction(c.m.f, c.n),
    )


def nonexpansive_pair(c: Context) -> Relation:
    first, second = (c.s.z, c.s.Sz), (c.x_star, c.x_star)
    return between(NONEXPANSIVE, "S", c.m.S, first, second, on_graph=c.solved, at="a = z, b = x*")


@claim(
    "fejer", CONCLUSION, "section 2", "‖x − x*‖² − (1 − α)‖z − x‖² − α(1 − α)‖Sz − x‖² ≥ ‖x⁺ − x*‖²"
)
def proximal_fejer(c: Context) -> Iterator[Relation]:
    s, alpha, r = c.s, c.parameter("alpha"), c.parameter("r")

    def proof() -> Iterator[Term]:
        resolved = f(c, "z", "x*") + (c.x_star - s.z) @ (s.z - s.x) / r
        facts = (
            Relation(
                "f(z, x*) + ⟨x* − z, z − x⟩/r ≥ 0", resolved, number(0), known=lambda: is_regular(c)
            ),
            monotone_pair(c),
            Relation("f(x*, z) ≥ 0", f(c, "x*", "z"), number(0), known=because("x* is a solution")),
        )
        yield from ((2 * r * (1 - alpha), fact) for fact in facts)
        yield 1 - alpha, nonexpansive_pair(c)

    lowered = (1 - alpha) * (sq(s.z - s.x) + alpha * sq(s.Sz - s.x))
    yield Relation(
        proximal_fejer.formula, sq(s.x - c.x_star) - lowered, sq(s.x_next - c.x_star), proof=proof
    )


PROXIMAL_MANN = (
    solution,
    Claim("monotone", HYPOTHESIS, "", "0 ≥ f(a, b) + f(b, a)", lambda c: [monotone_pair(c)]),
    convex,
    Claim(
        "nonexpansive", HYPOTHESIS, "", worded(NONEXPANSIVE, "S"), lambda c: [nonexpansive_pair(c)]
    ),
    Claim("self-map", HYPOTHESIS, "", "S(C) ⊂ C", lambda c: [image_in_C(c, "z")]),
    proximal_fejer,
)
