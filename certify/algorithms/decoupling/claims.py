"""Why progressive decoupling works: the claims of Moudafi and Lehdili (2020).

z = (x, y), z̄ is a solution, and |z| = ‖x‖² + ‖y‖²/(r(r - e)) is a squared norm.
The inner product is that of L, which a scenario tree weights by its probabilities.
"""

from collections.abc import Iterator
from typing import Any

from certify.analysis import properties, rules
from certify.analysis.definiteness import null_vectors
from certify.analysis.hypotheses import between, counterexample, fixes, inclusion, worded
from certify.analysis.properties import FIRMLY_NONEXPANSIVE, NONEXPANSIVE, Property
from certify.analysis.ranges import (
    member,
    range_relations,
)
from certify.engine.claim import (
    CONCLUSION,
    HYPOTHESIS,
    Claim,
    Relation,
    because,
    claim,
    same,
    square,
)
from certify.engine.context import Context, Setting, shared
from refimpl import decoupling
from refimpl.arithmetic import Scalar, Vector, current, number, sq, surely_zero
from refimpl.driver import State
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Complement

PAPER = "Progressive decoupling"


def gauge(c: Context, x: Vector, y: Vector) -> Scalar:
    """|z|."""
    r, e = c.parameter("r"), c.parameter("e")
    return c.m.L.sq(x) + c.m.L.sq(y) / (r * (r - e))


def elicitation(m: Any) -> tuple[Property, str, Operator]:
    """The method's hypothesis, and the operator that must have it."""
    if isinstance(m, decoupling.Decoupling):
        return properties.ELICITED_MONOTONE, "T", m.T
    pseudo = isinstance(m, decoupling.DecouplingPseudo)
    return properties.ELICITED_PSEUDO if pseudo else properties.ELICITED_FIRM, "Q", m.Q


def graph_point(m: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    """The argument and the value of T or Q that make y a multiplier at x."""
    if isinstance(m, decoupling.Decoupling):
        return x, y
    return (x, x - y) if isinstance(m, decoupling.DecouplingPseudo) else (x + y, x)


@shared
def elicited(c: Context) -> Relation:
    """The hypothesis at the pair that the proof uses."""
    s, (property, name, operator) = c.s, elicitation(c.m)
    at_step = graph_point(c.m, s.x_hat, s.y - c.parameter("r") * (s.x_hat - s.x))
    at_solution = graph_point(c.m, c.x_star, c.y_star)
    e, at = c.parameter("e"), "the subproblem's point a and the solution's b"
    return between(property, name, operator, at_step, at_solution, e, c.m.L, c.solved, at)


@shared
def distances(c: Context) -> tuple[Scalar, Scalar, Scalar]:
    """|z - z̄|, |z⁺ - z̄| and |z⁺ - z|."""
    s = c.s
    return (
        gauge(c, s.x - c.x_star, s.y - c.y_star),
        gauge(c, s.x_next - c.x_star, s.y_next - c.y_star),
        gauge(c, s.x_next - s.x, s.y_next - s.y),
    )


FEJER = "|z − z̄| ≥ |z⁺ − z̄| + |z⁺ − z|"


@shared
def fejer(c: Context) -> Relation:
    before, after, move = distances(c)
    return Relation(
        FEJER, before, after + move, proof=lambda: [(2 / c.parameter("r"), elicited(c))]
    )


@claim("regularity", CONCLUSION, "(3.13) summed", "|z₀ − z̄| ≥ Σ|z⁺ − z|", needs=("fejer",))
def regularity(c: Context) -> Iterator[Relation]:
    """The sum starts again wherever the orbit is broken, or the norm changes."""
    before, after, move = distances(c)
    first, so_far = c.carried.get("regularity", (before, number(0)))
    if not callable(c.m.r) and not callable(c.m.e):
        c.carry["regularity"] = first, so_far + move

    def proof() -> Iterator[tuple[Scalar, Relation]]:
        held = "regularity" not in c.carried or "fejer" in c.unbroken
        known = because("(3.13) at the earlier steps", held)
        yield (
            1,
            Relation("|z₀ − z̄| ≥ |z − z̄| + the earlier moves", first, before + so_far, known=known),
        )
        yield 1, fejer(c)
        yield 1, Relation("|z⁺ − z̄| ≥ 0", after, number(0), known=because("a squared norm"))

    yield Relation(regularity.formula, first, so_far + move, proof=proof)


@shared
def solution_directions(setting: Setting) -> list[State]:
    """For an affine operator: a basis of the differences between solutions."""
    arithmetic, n = current(), setting.n
    form = elicitation(setting.m)[2].affine_form(n)
    assert form is not None
    P = setting.m.L.projector(n)
    argument, value = graph_point(setting.m, P, arithmetic.identity(n) - P)
    return [(P @ d, d - P @ d) for d in null_vectors(form[0] @ argument - value)]


def inner(c: Context, a: State, b: State) -> Scalar:
    r, e = c.parameter("r"), c.parameter("e")
    return c.m.L.inner(a[0], b[0]) + c.m.L.inner(a[1], b[1]) / (r * (r - e))


def is_elicited_everywhere(c: Context) -> str | None:
    property, _, operator = elicitation(c.m)
    return rules.holds(property, operator, c.n, c.parameter("e"), c.m.L)


def is_affine(setting: Setting) -> bool:
    return not setting.problem.irrational and bool(elicitation(setting.m)[2].affine_form(setting.n))


@claim(
    "limit",
    CONCLUSION,
    "Propositions 3.1, 3.2",
    "z⁺ and z have the same projection on the solution set",
    applies=is_affine,
)
def limit(c: Context) -> Iterator[Relation]:
    move = c.s.x_next - c.s.x, c.s.y_next - c.s.y
    text = "z⁺ − z is orthogonal to the solution set"

    def known() -> str | None:
        return is_elicited_everywhere(c) if c.at_home and c.solved else None

    c.solution  # noqa: B018  (with no solution set there is no projection on it)
    for direction in solution_directions(c.setting) or [(0 * move[0], 0 * move[1])]:
        yield Relation(text, inner(c, move, direction), number(0), "=", direction, known)


def has_sigma(setting: Setting) -> bool:
    return "sigma" in setting.problem.constants


STRONG = "the elicited inequality holds with σ‖x̂ − x̄‖² to spare"


def strongly_elicited(c: Context) -> Relation:
    plain, spare = elicited(c), c.constant("sigma") * c.m.L.sq(c.s.x_hat - c.x_star)
    return Relation(STRONG, plain.left, plain.right + spare, points=plain.points)


@claim("strongly-elicited", HYPOTHESIS, "", STRONG, applies=has_sigma)
def strong_elicitation(c: Context) -> Iterator[Relation]:
    yield strongly_elicited(c)


@claim("fejer-strong", CONCLUSION, "(3.13), strong", f"{FEJER} + (2σ/r)‖x̂ − x̄‖²", applies=has_sigma)
def fejer_strong(c: Context) -> Iterator[Relation]:
    plain, weight = fejer(c), 2 / c.parameter("r")
    right = plain.right + weight * c.constant("sigma") * c.m.L.sq(c.s.x_hat - c.x_star)
    yield Relation(
        fejer_strong.formula, plain.left, right, proof=lambda: [(weight, strongly_elicited(c))]
    )


@claim("state", HYPOTHESIS, "", "x ∈ L and y ∈ L⊥")
def state(c: Context) -> Iterator[Relation]:
    built = because("the step adds only projections on L and L⊥", c.at_home)
    yield member("x⁺ ∈ L", c.s.x_next, c.m.L, built)
    yield member("y⁺ ∈ L⊥", c.s.y_next, Complement(c.m.L), built)


def linkage_solution(equation: str) -> Claim:
    def relations(c: Context) -> Iterator[Relation]:
        known, operator = c.established("linkage"), elicitation(c.m)[2]
        yield member("x̄ ∈ L", c.x_star, c.m.L, known)
        yield member("ȳ ∈ L⊥", c.y_star, Complement(c.m.L), known)
        yield from inclusion(equation, operator, *graph_point(c.m, c.x_star, c.y_star), known)

    return Claim("solution", HYPOTHESIS, "", f"x̄ ∈ L, ȳ ∈ L⊥ and {equation}", relations, "once")


def progressive(
    equation: str, property: Property, letter: str, assumed_in: str, shown_in: str
) -> tuple[Claim, ...]:
    return (
        linkage_solution(equation),
        state,
        Claim(
            property.id, HYPOTHESIS, assumed_in, worded(property, letter), lambda c: [elicited(c)]
        ),
        strong_elicitation,
        Claim("fejer", CONCLUSION, shown_in, FEJER, lambda c: [fejer(c)]),
        fejer_strong,
        regularity,
        limit,
    )


DECOUPLING = progressive("ȳ ∈ T(x̄)", properties.ELICITED_MONOTONE, "T", "", "(3.13)")
FIRM = progressive("x̄ = Q(x̄ + ȳ)", properties.ELICITED_FIRM, "Q", "(3.7)", "(3.13)")
PSEUDO = progressive("x̄ = ȳ + Q(x̄)", properties.ELICITED_PSEUDO, "Q", "(3.19)", "(3.21)")


# Mann's iteration, and the partial complement that it is applied to.

MANN_FEJER = "‖u − u*‖² − t(1 − t)‖Su − u‖² ≥ ‖u⁺ − u*‖²"


def mann_fejer(
    c: Context, u: Vector, Su: Vector, u_next: Vector, u_star: Vector, premise: Any
) -> Relation:
    t, size = c.parameter("t"), c.m.L.sq if c.setting.algorithm.linkage else sq
    left = size(u - u_star) - t * (1 - t) * size(Su - u)
    return Relation(MANN_FEJER, left, size(u_next - u_star), proof=premise)


def mann_nonexpansive(c: Context) -> Relation:
    first, second = (c.s.x, c.s.Sx), (c.x_star, c.x_star)
    return between(NONEXPANSIVE, "S", c.m.S, first, second, on_graph=c.solved, at="a = x, b = x*")


@claim("fejer", CONCLUSION, "(3.4)", MANN_FEJER.replace("u", "x"))
def fejer_of_mann(c: Context) -> Iterator[Relation]:
    s, t = c.s, c.parameter("t")
    relation = mann_fejer(c, s.x, s.Sx, s.x_next, c.x_star, lambda: [(t, mann_nonexpansive(c))])
    yield relation._replace(text=fejer_of_mann.formula)


@claim("parameters", HYPOTHESIS, "", "0 < t < 1, or t = 1 if S is firmly nonexpansive", "before")
def mann_parameters(c: Context) -> Iterator[Relation]:
    yield from range_relations(c)
    S, x = c.m.S, c.state[0]
    if surely_zero(c.parameter("t") - 1) and not rules.holds(FIRMLY_NONEXPANSIVE, S, c.n):
        failures = list(counterexample(FIRMLY_NONEXPANSIVE, "S", S, c.n))
        for relation in failures or [
            between(FIRMLY_NONEXPANSIVE, "S", S, (x, S(x)), (c.x_star, S(c.x_star)))
        ]:
            yield relation._replace(text=f"t = 1 needs {relation.text}")


@claim("solution", HYPOTHESIS, "", "Sx* = x*", "once")
def mann_solution(c: Context) -> Iterator[Relation]:
    yield fixes(mann_solution.formula, c.m.S, c.x_star, c.established("fixed"))


@shared
def complement_hypothesis(c: Context) -> Relation:
    first, second = (c.s.u, c.s.Qu), (c.x_star + c.y_star, c.x_star)
    at = "a = x + y, b = x̄ + ȳ"
    return between(FIRMLY_NONEXPANSIVE, "Q", c.m.Q, first, second, None, c.m.L, c.solved, at=at)


def complement_firm(c: Context) -> Relation:
    u_star = c.x_star + c.y_star
    sides = FIRMLY_NONEXPANSIVE.at(c.s.u - u_star, c.s.Su - u_star, None, c.m.L)
    text = worded(FIRMLY_NONEXPANSIVE, "S")
    return Relation(
        text, *sides, points=(c.s.u, u_star), proof=lambda: [(1, complement_hypothesis(c))]
    )


@claim("reflection", CONCLUSION, "", "2S − I = (2P − I)(2Q − I)")
def reflection(c: Context) -> Iterator[Relation]:
    reflected = 2 * c.s.Qu - c.s.u
    twice = 2 * c.m.L.project(reflected) - reflected
    known = because("an identity of linear maps")
    yield same(reflection.formula, 2 * c.s.Su - c.s.u, twice, known)._replace(proof=lambda: [])


@claim("fejer", CONCLUSION, "(3.4)", MANN_FEJER)
def fejer_of_complement(c: Context) -> Iterator[Relation]:
    s, t = c.s, c.parameter("t")

    def proof() -> list[tuple[Scalar, Relation]]:
        move = square("Su − u", s.Su - s.u)._replace(left=c.m.L.sq(s.Su - s.u))
        return [(2 * t, complement_firm(c)), (t, move)]

    yield mann_fejer(c, s.u, s.Su, s.x_next + s.y_next, c.x_star + c.y_star, proof)


PARTIAL_COMPLEMENT = (
    linkage_solution("x̄ = Q(x̄ + ȳ)"),
    state,
    Claim(
        "firmly-nonexpansive",
        HYPOTHESIS,
        "",
        worded(FIRMLY_NONEXPANSIVE, "Q"),
        lambda c: [complement_hypothesis(c)],
    ),
    reflection,
    Claim(
        "complement-firm",
        CONCLUSION,
        "",
        worded(FIRMLY_NONEXPANSIVE, "S"),
        lambda c: [complement_firm(c)],
    ),
    fejer_of_complement,
)
MANN = (
    mann_parameters,
    mann_solution,
    Claim(
        "nonexpansive", HYPOTHESIS, "", worded(NONEXPANSIVE, "S"), lambda c: [mann_nonexpansive(c)]
    ),
    fejer_of_mann,
)
