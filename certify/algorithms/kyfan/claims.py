"""Why the Ky Fan methods work: the claims of Vuong, Strodiot and Nguyen (2012)."""

from collections.abc import Iterator
from dataclasses import fields

from certify.algorithms.haugazeau import claims as haugazeau
from certify.algorithms.kyfan.hypotheses import (
    A5,
    above_tangent,
    convex,
    f,
    image_in_C,
    is_regular,
    lies_in_C,
    lipschitz_type,
    point,
    pseudocontraction,
    pseudomonotone,
    searched,
    searches,
    solution,
    solution_is_behind,
    state,
    strict_pseudocontraction,
)
from certify.analysis import equilibrium, rules
from certify.analysis.hypotheses import (
    between,
    worded,
)
from certify.analysis.properties import NONEXPANSIVE, STRICT_PSEUDOCONTRACTION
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
from refimpl.arithmetic import Scalar, number, sq, surely_nonnegative

PAPER = "Ky Fan inequalities"
# Conclusions


def in_range(c: Context) -> str | None:
    outcomes = c.outcomes(c.setting.algorithm.claim("parameters"))
    is_proved = all(outcome.verdict == PROVED for outcome in outcomes)
    return "the parameters lie in their ranges" if is_proved else None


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

    def known() -> str | None:
        """With z = x + γʲ(y - x), convexity gives f(z, x) >= γʲ(f(z, x) - f(z, y)) > 0."""
        applies = c.at_home and in_range(c) and is_regular(c)
        return "f(z, ·) is convex and 0 at z" if applies else None

    yield Relation("f(z, x) > 0", f(c, "z", "x"), number(0), ">", (s.z, s.x), known)
    yield Relation("‖g‖² > 0", sq(s.g), number(0), ">", (s.g,), known)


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
        yield 1 - alpha, Relation("D ≥ 0", gain(c), number(0), known=lambda: in_range(c))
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
        text = "the rule does not apply: y ≠ x, or it is not known"
        yield Relation(text, number(0), number(0), known=lambda: in_range(c) and is_regular(c))
        return
    yield same("w = x", s.w, s.x)
    if s.t is not None and surely_nonnegative(-sq(s.t - s.x)):
        yield same("Sx = x", s.Sw, s.x)


def cuts_keep_solutions(c: Context) -> str | None:
    """Every hypothesis of Proposition 3.4, at all points."""
    m = c.m
    try:
        reasons = [
            is_regular(c),
            rules.monotone_bifunction(m.f, c.n),
            rules.holds(STRICT_PSEUDOCONTRACTION, m.S, c.n, c.constant("xi")),
            searches(m)
            or equilibrium.is_lipschitz_type(c.setting, c.constant("c1"), c.constant("c2")),
        ]
    except Missing:
        return None
    return "Proposition 3.4" if all(reasons) and in_range(c) else None


def of_method(method: type[kyfan.KyFan]) -> Iterator[Claim]:
    """A method's claims follow from the moves that it is made of."""
    has_S = any(field.name == "S" for field in fields(method))
    yield from (solution, equilibrium.SUPPLIED, state, pseudomonotone, convex)
    if not method.searches:
        yield Claim("lipschitz-type", HYPOTHESIS, "(A5)", A5, lambda c: [lipschitz_type(c)])
    if has_S:
        yield strict_pseudocontraction
        yield Claim("self-map", HYPOTHESIS, "", "S(C) ⊂ C", lambda c: [image_in_C(c, "w")])
    yield optimality
    yield from (linesearch, projection) if method.searches else (extragradient,)
    if method is kyfan.HybridLinesearchCut:
        yield cut
    if has_S:
        source = "Proposition 4.4(ii)" if method.searches else "Proposition 3.2"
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
