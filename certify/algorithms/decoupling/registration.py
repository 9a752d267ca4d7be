"""Progressive decoupling and Mann's iteration: ranges, assumptions, and how to find a solution."""

from collections.abc import Iterator
from typing import Any

from certify import analysis
from certify.algorithms.decoupling import claims
from certify.analysis import properties
from certify.analysis.distances import by_shrinking, fejer_ball, reported
from certify.analysis.hypotheses import given_or
from certify.analysis.infeasibility import first_found, of_conditions
from certify.analysis.properties import FIRMLY_NONEXPANSIVE, NONEXPANSIVE, Property
from certify.analysis.ranges import (
    FROM_ZERO,
    UP_TO_ONE,
    ZERO,
    Range,
    parameters,
)
from certify.analysis.solutions import (
    Build,
    attempts,
    no_common_fixed_point,
    points_of,
    roots,
    snapped,
    some_fixed_points,
)
from certify.arithmetic.printing import vector_text
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.claim import (
    Claim,
    Relation,
)
from certify.engine.context import Context, Setting
from certify.engine.states import point_text
from certify.parts import describe
from refimpl import decoupling
from refimpl.arithmetic import Scalar, Vector, current, entries, number, zeros
from refimpl.driver import State
from refimpl.parts.operators import Operator
from refimpl.parts.sets import AffineSet, chunks
from refimpl.parts.subspaces import Complement, Span, Subspace
from refimpl.solvers.system import System, Unknowns


def add_inverse_minus_identity(Q: Operator, system: System, x: Unknowns) -> None:
    """Add (Q⁻¹ - I)x to the residuals of x."""
    if blocks := describe(Q, len(x)).blocks():
        for (block, _), unknowns in zip(blocks, chunks(x, [n for _, n in blocks]), strict=True):
            add_inverse_minus_identity(block, system, unknowns)
        return
    u = system.unknowns(len(x))
    if resolved := describe(Q, len(x)).resolves():
        A, step = resolved  # u is a copy of x, and its multiplier carries step · A(u) to x
        A.add_to(system, u)
        for i, j in zip(x, u, strict=True):
            multiplier = system.require([(i, 1), (j, -1)], 0, equal=True)
            system.add(i, [(multiplier, step - 1)])
    else:  # Qu = x
        system.add_scaled(x, u, 1)
        system.add_scaled(x, x, -1)
        Q.add_to(system, u)
        system.add_scaled(u, x, -1)


def add_linkage(L: Subspace, system: System, x: Unknowns, y: Unknowns) -> None:
    """Make the equations of y say that x ∈ L and y ∈ L⊥."""
    if isinstance(L, Span) and L.basis is not None:  # its entries are shorter than P's
        system.add_scaled(y, x, 1)
        AffineSet(L.basis, zeros(L.basis.shape[0])).constrain(system, y)
        return
    P = L.projector(len(x))
    system.add_matrix(x, y, P)
    system.add_matrix(y, x, current().identity(len(x)) - P)  # P'x + Py = 0
    system.add_matrix(y, y, P)


def linkage_conditions(setting: Setting) -> Build:
    m, n = setting.m, setting.n

    def build(system: System, z: Unknowns) -> None:
        x, y = z[:n], z[n:]
        if isinstance(m, decoupling.Decoupling):
            m.T.add_to(system, x)
        elif isinstance(m, decoupling.DecouplingPseudo):  # the residual is Qx - x + y
            m.Q.add_to(system, x)
            system.add_scaled(x, x, -1)
            system.add_scaled(x, y, 2)  # one y is taken off below
        else:
            add_inverse_minus_identity(m.Q, system, x)
        system.add_scaled(x, y, -1)
        add_linkage(m.L, system, x, y)

    return build


def no_linkage(setting: Setting) -> Relation | None:
    return first_found(lambda: of_conditions(2 * setting.n, linkage_conditions(setting)))


def linkage_candidates(setting: Setting) -> Iterator[Candidate]:
    m, n, arithmetic = setting.m, setting.n, current()

    def solved() -> Iterator[Candidate]:
        for z in roots(setting, 2 * n, linkage_conditions(setting), arithmetic.join):
            point = tuple(arithmetic.split(z, [n, n]))
            if isinstance(m, decoupling.Progressive) and claims.is_affine(setting):
                point = nearest_solution(Context(setting), point)
            yield Candidate(point, frozenset(["linkage"]))

    return attempts(solved, lambda: snapped(setting))


def nearest_solution(c: Context, solution: State) -> State:
    """The projection of the start on the solution set of an affine problem."""
    arithmetic, basis = current(), claims.solution_directions(c.setting)
    x, y = solution
    if basis:
        gap = c.setting.start[0] - x, c.setting.start[1] - y
        gram = arithmetic.matrix([[claims.inner(c, a, b) for b in basis] for a in basis])
        weights = arithmetic.solve(
            gram, arithmetic.vector([claims.inner(c, gap, d) for d in basis])
        )
        for weight, (dx, dy) in zip(entries(weights), basis, strict=True):
            x, y = x + weight * dx, y + weight * dy
    return x, y


def orbit_limit(c: Context) -> dict[str, Any]:
    steady = not callable(c.m.r) and not callable(c.m.e)
    if not (
        claims.is_affine(c.setting) and steady and c.solved and claims.is_elicited_everywhere(c)
    ):
        return {}
    point = dict(zip("xy", map(vector_text, nearest_solution(c, c.solution)), strict=True))
    return {"limit": point, "notes": [f"The orbit's limit is {point_text(point)}."]}


def homes(setting: Setting) -> dict[str, Any]:
    return {"x": setting.m.L, "y": Complement(setting.m.L)}


STATE = "state", "x ∈ L and y ∈ L⊥", "the step adds only projections on L and L⊥"


def with_spare(property: Property, sigma: Scalar) -> Property:
    """The property with σ‖x̂ - x̄‖² to spare. For (3.7) that difference is one of values."""

    def sides(d: Any, e: Any, level: Scalar, dot: Any, perp: Any) -> tuple[Any, Any]:
        left, right = property.sides(d, e, level, dot, perp)
        gap = e if property is properties.ELICITED_FIRM else d
        return left, right + sigma * dot(gap, gap)

    return Property(f"strongly-{property.id}", claims.STRONG, sides, "e")


def progressive_assumptions(setting: Setting) -> Iterator[Any]:
    assume, m, n = analysis.assumptions, setting.m, setting.n
    (property, name, operator), e = claims.elicitation(m), Context(setting).parameter("e")
    yield assume.follows(*STATE)
    yield assume.has(property, name, operator, n, e, m.L)
    if claims.has_sigma(setting):
        strong = with_spare(property, number(setting.problem.constants["sigma"]))
        yield assume.has(strong, name, operator, n, e, m.L)._replace(
            id="strongly-elicited", best=lambda *_: {}
        )
    yield (assume.maximal if name == "T" else assume.continuous)(name, operator, n)


def progressive_reach(c: Context) -> Any:
    """(3.13) bounds the parts in L and L⊥ of the operator's argument, by Cauchy-Schwarz."""
    r, e, (x, y) = c.parameter("r"), c.parameter("e"), c.setting.start
    along, across = 1, r / (r - e)
    if isinstance(c.m, decoupling.DecouplingFirm):
        along, across = 1 + r * r, across * ((r - e) * (r - e) + (1 - e) * (1 - e))
    start = claims.gauge(c, x - c.x_star, y - c.y_star)
    centre = claims.graph_point(c.m, c.x_star, c.y_star)[0]

    def squared_reach(normal: Vector) -> Scalar:
        L, v = c.m.L, c.m.L.representer(normal)
        return start * (along * L.sq(L.project(v)) + across * L.sq(L.perp(v)))

    return centre, squared_reach


def complement_reach(c: Context) -> Any:
    L, centre = c.m.L, c.x_star + c.y_star
    return centre, lambda v: L.sq(L.representer(v)) * L.sq(c.state[0] + c.state[1] - centre)


def progressive_weights(c: Context) -> dict[str, Scalar]:
    r, e = c.parameter("r"), c.parameter("e")
    return {"y": 1 / (r * (r - e))}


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
    assume, S, n = analysis.assumptions, setting.m.S, setting.n
    yield from assume.map_with(NONEXPANSIVE, "S", S, n)
    yield assume.if_reached(setting.m.t, 1, "t = 1", assume.has(FIRMLY_NONEXPANSIVE, "S", S, n))


def complement_assumptions(setting: Setting) -> Iterator[Any]:
    yield analysis.assumptions.follows(*STATE)
    yield from analysis.assumptions.map_with(
        FIRMLY_NONEXPANSIVE, "Q", setting.m.Q, setting.n, setting.m.L
    )


def progressive(
    name: str, method: type, operator: dict[str, str], theorem: tuple[Claim, ...]
) -> Algorithm:
    return Algorithm(
        name,
        claims.PAPER,
        method,
        operator | {"L": "subspace"},
        (parameters("", "r > e ≥ 0"), *theorem),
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
        linkage="L",
        no_solution=no_linkage,
        visited=("x_hat",),
        weights=progressive_weights,
    )


ALGORITHMS = (
    progressive("decoupling", decoupling.Decoupling, {"T": "monotone"}, claims.DECOUPLING),
    progressive("decoupling-firm", decoupling.DecouplingFirm, {"Q": "operator"}, claims.FIRM),
    progressive("decoupling-pseudo", decoupling.DecouplingPseudo, {"Q": "operator"}, claims.PSEUDO),
    Algorithm(
        "partial-complement",
        claims.PAPER,
        decoupling.PartialComplement,
        {"Q": "operator", "L": "subspace"},
        (parameters("", "0 < t ≤ 1"), *claims.PARTIAL_COMPLEMENT),
        linkage_candidates,
        lambda setting: [Range("t", "t", ZERO, UP_TO_ONE)],
        homes=homes,
        linkage="L",
        no_solution=no_linkage,
        assumes=complement_assumptions,
        reach=complement_reach,
    ),
    Algorithm(
        "mann",
        claims.PAPER,
        decoupling.Mann,
        {"S": "operator"},
        claims.MANN,
        mann_candidates,
        lambda setting: [Range("t", "t", ZERO, UP_TO_ONE)],
        findings=reported(lambda c: by_shrinking([c.m.S], c.s.x_next)),
        assumes=mann_assumptions,
        no_solution=lambda setting: no_common_fixed_point([setting.m.S], setting.n),
        reach=lambda c: fejer_ball(c.x_star, c.x0),
    ),
)
