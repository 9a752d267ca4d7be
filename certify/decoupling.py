"""Why progressive decoupling works: the claims of Moudafi and Lehdili (2020).

z = (x, y), z̄ is a solution, and |z| = ‖x‖² + ‖y‖²/(r(r - e)) is a squared norm.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from certify import theory
from certify.arithmetic.printing import vector_text
from certify.engine.algorithm import Algorithm, Candidate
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
from certify.engine.summary import point_text
from certify.theory import properties, rules
from certify.theory.definiteness import null_vectors
from certify.theory.distances import by_shrinking, fejer_ball, reported
from certify.theory.hypotheses import between, counterexample, given_or, inclusion, worded
from certify.theory.properties import FIRMLY_NONEXPANSIVE, NONEXPANSIVE, Property
from certify.theory.ranges import (
    FROM_ZERO,
    UP_TO_ONE,
    ZERO,
    Range,
    member,
    parameters,
    range_relations,
)
from certify.theory.solutions import attempts, points_of, roots, snapped, some_fixed_points
from refimpl import decoupling
from refimpl.arithmetic import Scalar, Vector, current, entries, number, sq, surely_zero
from refimpl.driver import State
from refimpl.parts.operators import Blocks, Operator, Resolvent
from refimpl.parts.sets import chunks
from refimpl.parts.subspaces import Complement
from refimpl.solvers.system import System, Unknowns

PAPER = "Progressive decoupling"


def gauge(c: Context, x: Vector, y: Vector) -> Scalar:
    """|z|."""
    r, e = c.parameter("r"), c.parameter("e")
    return sq(x) + sq(y) / (r * (r - e))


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


@claim("regularity", CONCLUSION, "(3.13) summed", "|z₀ − z̄| ≥ Σ|z⁺ − z|")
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
    return a[0] @ b[0] + (a[1] @ b[1]) / (r * (r - e))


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


def nearest_solution(c: Context, solution: State) -> State:
    """The projection of the start on the solution set of an affine problem."""
    arithmetic, basis = current(), solution_directions(c.setting)
    x, y = solution
    if basis:
        gap = c.setting.start[0] - x, c.setting.start[1] - y
        gram = arithmetic.matrix([[inner(c, a, b) for b in basis] for a in basis])
        weights = arithmetic.solve(gram, arithmetic.vector([inner(c, gap, d) for d in basis]))
        for weight, (dx, dy) in zip(entries(weights), basis, strict=True):
            x, y = x + weight * dx, y + weight * dy
    return x, y


def orbit_limit(c: Context) -> dict[str, Any]:
    steady = not callable(c.m.r) and not callable(c.m.e)
    if not (is_affine(c.setting) and steady and c.solved and is_elicited_everywhere(c)):
        return {}
    point = dict(zip("xy", map(vector_text, nearest_solution(c, c.solution)), strict=True))
    return {"limit": point, "notes": [f"The orbit's limit is {point_text(point)}."]}


def has_sigma(setting: Setting) -> bool:
    return "sigma" in setting.problem.constants


STRONG = "the elicited inequality holds with σ‖x̂ − x̄‖² to spare"


def strongly_elicited(c: Context) -> Relation:
    plain, spare = elicited(c), c.constant("sigma") * sq(c.s.x_hat - c.x_star)
    return Relation(STRONG, plain.left, plain.right + spare, points=plain.points)


@claim("fejer-strong", CONCLUSION, "(3.13), strong", f"{FEJER} + (2σ/r)‖x̂ − x̄‖²", applies=has_sigma)
def fejer_strong(c: Context) -> Iterator[Relation]:
    plain, weight = fejer(c), 2 / c.parameter("r")
    right = plain.right + weight * c.constant("sigma") * sq(c.s.x_hat - c.x_star)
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


def add_inverse_minus_identity(Q: Operator, system: System, x: Unknowns) -> None:
    """Add (Q⁻¹ - I)x to the residuals of x."""
    if isinstance(Q, Blocks):
        for block, unknowns in zip(Q.operators, chunks(x, Q.block_sizes(len(x))), strict=True):
            add_inverse_minus_identity(block, system, unknowns)
        return
    u = system.unknowns(len(x))
    if isinstance(Q, Resolvent):  # u is a copy of x, and its multiplier carries step · A(u) to x
        Q.operator.add_to(system, u)
        for i, j in zip(x, u, strict=True):
            multiplier = system.require([(i, 1), (j, -1)], 0, equal=True)
            system.add(i, [(multiplier, Q.step - 1)])
    else:  # Qu = x
        system.add_scaled(x, u, 1)
        system.add_scaled(x, x, -1)
        Q.add_to(system, u)
        system.add_scaled(u, x, -1)


def linkage_candidates(setting: Setting) -> Iterator[Candidate]:
    m, n, arithmetic = setting.m, setting.n, current()

    def build(system: System, z: Unknowns) -> None:
        x, y, P = z[:n], z[n:], m.L.projector(n)
        if isinstance(m, decoupling.Decoupling):
            m.T.add_to(system, x)
        elif isinstance(m, decoupling.DecouplingPseudo):  # the residual is Qx - x + y
            m.Q.add_to(system, x)
            system.add_scaled(x, x, -1)
            system.add_scaled(x, y, 2)  # one y is taken off below
        else:
            add_inverse_minus_identity(m.Q, system, x)
        system.add_scaled(x, y, -1)
        system.add_matrix(x, y, P)
        system.add_matrix(y, x, arithmetic.identity(n) - P)  # P'x + Py = 0
        system.add_matrix(y, y, P)

    def solved() -> Iterator[Candidate]:
        for z in roots(setting, 2 * n, build, arithmetic.join):
            point = tuple(arithmetic.split(z, [n, n]))
            if hasattr(m, "r") and is_affine(setting):
                point = nearest_solution(Context(setting), point)
            yield Candidate(point, frozenset(["linkage"]))

    return attempts(solved, lambda: snapped(setting))


def homes(setting: Setting) -> dict[str, Any]:
    return {"x": setting.m.L, "y": Complement(setting.m.L)}


STATE = "state", "x ∈ L and y ∈ L⊥", "the step adds only projections on L and L⊥"


def with_spare(property: Property, sigma: Scalar) -> Property:
    """The property with σ‖x̂ - x̄‖² to spare. For (3.7) that difference is one of values."""

    def sides(d: Any, e: Any, level: Scalar, dot: Any, perp: Any) -> tuple[Any, Any]:
        left, right = property.sides(d, e, level, dot, perp)
        gap = e if property is properties.ELICITED_FIRM else d
        return left, right + sigma * dot(gap, gap)

    return Property(f"strongly-{property.id}", STRONG, sides, "e")


def progressive_assumptions(setting: Setting) -> Iterator[Any]:
    assume, m, n = theory.assumptions, setting.m, setting.n
    (property, name, operator), e = elicitation(m), Context(setting).parameter("e")
    yield assume.follows(*STATE)
    yield assume.has(property, name, operator, n, e, m.L)
    if has_sigma(setting):
        strong = with_spare(property, setting.constant("sigma").upper)
        yield assume.has(strong, name, operator, n, e, m.L)._replace(
            id="strongly-elicited", best=lambda inquiry: {}
        )
    yield (assume.maximal if name == "T" else assume.continuous)(name, operator, n)


def progressive_reach(c: Context) -> Any:
    """(3.13) bounds the parts in L and L⊥ of the operator's argument, by Cauchy-Schwarz."""
    r, e, (x, y) = c.parameter("r"), c.parameter("e"), c.setting.start
    along, across = 1, r / (r - e)
    if isinstance(c.m, decoupling.DecouplingFirm):
        along, across = 1 + r * r, across * ((r - e) * (r - e) + (1 - e) * (1 - e))
    start = gauge(c, x - c.x_star, y - c.y_star)
    centre = graph_point(c.m, c.x_star, c.y_star)[0]
    return centre, lambda v: start * (along * sq(c.m.L.project(v)) + across * sq(c.m.L.perp(v)))


def progressive(
    name: str, method: type, property: Property, equation: str, sources: tuple[str, str]
) -> Algorithm:
    letter = "T" if method is decoupling.Decoupling else "Q"
    return Algorithm(
        name,
        PAPER,
        method,
        {letter: "monotone" if letter == "T" else "operator", "L": "subspace"},
        (
            parameters("", "r > e ≥ 0"),
            linkage_solution(equation),
            state,
            Claim(
                property.id,
                HYPOTHESIS,
                sources[0],
                worded(property, letter),
                lambda c: [elicited(c)],
            ),
            Claim(
                "strongly-elicited",
                HYPOTHESIS,
                "",
                STRONG,
                lambda c: [strongly_elicited(c)],
                applies=has_sigma,
            ),
            Claim("fejer", CONCLUSION, sources[1], FEJER, lambda c: [fejer(c)]),
            fejer_strong,
            regularity,
            limit,
        ),
        linkage_candidates,
        lambda setting: [
            Range("e", "e", FROM_ZERO, sequence=("constant",)),
            Range("r", "r", ZERO, sequence=("constant",)),
        ],
        {"sigma": given_or("sigma", lambda setting: None)},
        homes,
        findings=orbit_limit,
        assumes=progressive_assumptions,
        reach=progressive_reach,
    )


# Mann's iteration, and the partial complement that it is applied to.

MANN_FEJER = "‖u − u*‖² − t(1 − t)‖Su − u‖² ≥ ‖u⁺ − u*‖²"


def mann_fejer(
    c: Context, u: Vector, Su: Vector, u_next: Vector, u_star: Vector, premise: Any
) -> Relation:
    t = c.parameter("t")
    left = sq(u - u_star) - t * (1 - t) * sq(Su - u)
    return Relation(MANN_FEJER, left, sq(u_next - u_star), proof=premise)


def mann_nonexpansive(c: Context) -> Relation:
    first, second = (c.s.x, c.s.Sx), (c.x_star, c.x_star)
    return between(NONEXPANSIVE, "S", c.m.S, first, second, on_graph=c.solved, at="a = x, b = x*")


@claim("fejer", CONCLUSION, "(3.4)", MANN_FEJER.replace("u", "x"))
def fejer_of_mann(c: Context) -> Iterator[Relation]:
    s, t = c.s, c.parameter("t")
    relation = mann_fejer(c, s.x, s.Sx, s.x_next, c.x_star, lambda: [(t, mann_nonexpansive(c))])
    yield relation._replace(text=fejer_of_mann.formula)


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
    yield same(mann_solution.formula, c.m.S(c.x_star), c.x_star, c.established("fixed"))


def mann_candidates(setting: Setting) -> Iterator[Candidate]:
    S, x0 = setting.m.S, setting.start[0]

    def build(system: System, x: Unknowns) -> None:
        system.add_map(x, x, lambda v: v - S(v))

    def fixed(points: Iterator[Vector]) -> Iterator[Candidate]:
        return (Candidate((x,), frozenset(["fixed"])) for x in points)

    return attempts(
        lambda: fixed(points_of(some_fixed_points(S, x0), x0)),
        lambda: fixed(roots(setting, setting.n, build, lambda state: state[0])),
        lambda: snapped(setting),
    )


def mann_assumptions(setting: Setting) -> Iterator[Any]:
    assume, S, n = theory.assumptions, setting.m.S, setting.n
    yield assume.has(NONEXPANSIVE, "S", S, n)
    yield assume.if_reached(setting.m.t, 1, "t = 1", assume.has(FIRMLY_NONEXPANSIVE, "S", S, n))


def complement_assumptions(setting: Setting) -> Iterator[Any]:
    yield theory.assumptions.follows(*STATE)
    yield theory.assumptions.has(FIRMLY_NONEXPANSIVE, "Q", setting.m.Q, setting.n)


@shared
def complement_hypothesis(c: Context) -> Relation:
    first, second = (c.s.u, c.s.Qu), (c.x_star + c.y_star, c.x_star)
    at = "a = x + y, b = x̄ + ȳ"
    return between(FIRMLY_NONEXPANSIVE, "Q", c.m.Q, first, second, on_graph=c.solved, at=at)


def complement_firm(c: Context) -> Relation:
    u_star = c.x_star + c.y_star
    sides = FIRMLY_NONEXPANSIVE.at(c.s.u - u_star, c.s.Su - u_star, None, None)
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
        return [(2 * t, complement_firm(c)), (t, square("Su − u", s.Su - s.u))]

    yield mann_fejer(c, s.u, s.Su, s.x_next + s.y_next, c.x_star + c.y_star, proof)


ALGORITHMS = (
    progressive(
        "decoupling",
        decoupling.Decoupling,
        properties.ELICITED_MONOTONE,
        "ȳ ∈ T(x̄)",
        ("", "(3.13)"),
    ),
    progressive(
        "decoupling-firm",
        decoupling.DecouplingFirm,
        properties.ELICITED_FIRM,
        "x̄ = Q(x̄ + ȳ)",
        ("(3.7)", "(3.13)"),
    ),
    progressive(
        "decoupling-pseudo",
        decoupling.DecouplingPseudo,
        properties.ELICITED_PSEUDO,
        "x̄ = ȳ + Q(x̄)",
        ("(3.19)", "(3.21)"),
    ),
    Algorithm(
        "partial-complement",
        PAPER,
        decoupling.PartialComplement,
        {"Q": "operator", "L": "subspace"},
        (
            parameters("", "0 < t ≤ 1"),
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
        ),
        linkage_candidates,
        lambda setting: [Range("t", "t", ZERO, UP_TO_ONE)],
        homes=homes,
        assumes=complement_assumptions,
        reach=lambda c: fejer_ball(c.x_star + c.y_star, c.state[0] + c.state[1]),
    ),
    Algorithm(
        "mann",
        PAPER,
        decoupling.Mann,
        {"S": "operator"},
        (
            replace(
                parameters("", "0 < t < 1, or t = 1 if S is firmly nonexpansive"),
                relations=mann_parameters,
            ),
            mann_solution,
            Claim(
                "nonexpansive",
                HYPOTHESIS,
                "",
                worded(NONEXPANSIVE, "S"),
                lambda c: [mann_nonexpansive(c)],
            ),
            fejer_of_mann,
        ),
        mann_candidates,
        lambda setting: [Range("t", "t", ZERO, UP_TO_ONE)],
        findings=reported(lambda c: by_shrinking([c.m.S], c.s.x_next)),
        assumes=mann_assumptions,
        reach=lambda c: fejer_ball(c.x_star, c.x0),
    ),
)
