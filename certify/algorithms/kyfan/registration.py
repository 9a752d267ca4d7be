"""The Ky Fan methods: ranges, constants, assumptions, and how to find a solution."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from certify import analysis
from certify.algorithms.haugazeau import claims as haugazeau
from certify.algorithms.kyfan import claims
from certify.algorithms.kyfan.hypotheses import IN_C, is_regular, searches, state
from certify.analysis import equilibrium
from certify.analysis.distances import by_anchor, by_strong_monotonicity, reported
from certify.analysis.hypotheses import (
    given_or,
    pseudocontraction_constant,
)
from certify.analysis.properties import NONEXPANSIVE, STRICT_PSEUDOCONTRACTION
from certify.analysis.ranges import (
    FROM_ZERO,
    ONE,
    TWO,
    UP_TO_ONE,
    ZERO,
    End,
    Range,
    parameters,
)
from certify.analysis.solutions import (
    attempts,
    no_common_fixed_point,
    no_zero,
    points_of,
    snapped,
    some_fixed_points,
    zeros_of,
)
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.claim import Relation
from certify.engine.context import Context, Setting
from certify.parts import describe
from refimpl import kyfan
from refimpl.parts.bifunctions import Equilibrium
from refimpl.parts.operators import NormalCone
from refimpl.parts.sets import Intersection


def candidates(setting: Setting) -> Iterator[Candidate]:
    m, x0 = setting.m, setting.start[0]

    def fixed() -> Intersection:
        return Intersection([m.C, some_fixed_points(m.S, x0)])

    def among_fixed_points() -> Iterator[Candidate]:
        if "S" in setting.algorithm.parts:
            for found in zeros_of(setting, [Equilibrium(m.f, fixed())], "restricted"):
                yield Candidate(found.point)
            yield from (Candidate((x,)) for x in points_of(fixed(), x0))

    return attempts(
        lambda: zeros_of(setting, [Equilibrium(m.f, m.C)], "equilibrium"),
        among_fixed_points,
        lambda: snapped(setting),
    )


def no_solution(setting: Setting) -> Relation | None:
    m = setting.m
    apart = no_common_fixed_point([m.S] if "S" in setting.algorithm.parts else [], setting.n, m.C)
    if apart or not is_regular(Context(setting)):
        return apart
    return no_zero(setting, [Equilibrium(m.f, m.C)])


def step_limit(name: str) -> End:
    def bound(setting: Setting) -> Any:
        return setting.constant(name).times(2).reciprocal()

    return End(f"1/(2c{'₁' if name == 'c1' else '₂'})", bound)


def assumptions(setting: Setting) -> Iterator[Any]:
    assume, m = analysis.assumptions, setting.m
    yield from assume.of_bifunction(setting)
    if searches(m):
        yield assume.has_subgradients(setting)
    if "S" in setting.algorithm.parts:
        yield assume.self_map(setting)
    if isinstance(m, kyfan.ProximalMann):
        yield from assume.map_with(
            NONEXPANSIVE, "S", m.S, analysis.estimates.natural_domain(setting, m.S)
        )
        return
    if "S" in setting.algorithm.parts:
        yield from assume.map_with_constant(setting, STRICT_PSEUDOCONTRACTION, "S", "xi")
    if "S" in setting.algorithm.parts and not isinstance(m, kyfan.Hybrid):
        rule = "t is a convex combination of points of C"
        yield assume.follows("state", state.formula, rule, "parameters", "self-map")
    else:
        yield assume.follows("state", state.formula, IN_C() or "")


def distance(c: Context) -> Any:
    """By the operator x ↦ ∂₂f(x, x). With S, a solution must first be found."""
    B = describe(c.m.f, c.n).diagonal_operator()
    if B is None or not is_regular(c):
        return None
    is_the_only_one = "S" not in c.setting.algorithm.parts or (c.solved and B.affine_form(c.n))
    if is_the_only_one and (found := by_strong_monotonicity(NormalCone(c.m.C), B, c.s.x_next)):
        return found
    return by_anchor(c) if isinstance(c.m, kyfan.Hybrid) else None


STEP_RANGES = (
    Range("lambda_", "λ", ZERO, step_limit("c1")),
    Range("lambda_", "λ", None, step_limit("c2")),
)
SEARCH_RANGES = (
    Range("lambda_", "λ", ZERO, UP_TO_ONE),
    Range("armijo", "armijo", ZERO, TWO),
    Range("backtrack", "backtrack", ZERO, ONE),
)
MANN_RANGES = (
    Range("alpha", "α", FROM_ZERO, ONE),
    Range("beta", "β", End("ξ", lambda setting: setting.constant("xi")), ONE),
)
LIPSCHITZ_TYPE = {
    "c1": given_or("c1", lambda setting: equilibrium.lipschitz_type_constant(setting, "c2")),
    "c2": given_or("c2", lambda setting: equilibrium.lipschitz_type_constant(setting, "c1")),
}
XI = {"xi": given_or("xi", lambda setting: pseudocontraction_constant(setting.m.S, setting))}


def algorithm(name: str, method: type[kyfan.KyFan]) -> Algorithm:
    """The ranges and constants follow from the moves that the method is made of."""
    parts, keys = {"f": "bifunction", "C": "set"}, {field.name for field in fields(method)}
    ranges: tuple[Range, ...]
    if method.searches:
        source, stated = "(Q)", "0 < λ ≤ 1, 0 < armijo < 2 and 0 < backtrack < 1"
        ranges, constants = SEARCH_RANGES, {}
    else:
        source, stated = "(P)", "0 < λ < 1/(2 max(c₁, c₂))"
        ranges, constants = STEP_RANGES, LIPSCHITZ_TYPE
    if "S" in keys:
        stated += "; 0 ≤ α < 1 and ξ < β < 1"
        parts, ranges, constants = parts | {"S": "operator"}, ranges + MANN_RANGES, constants | XI
    return Algorithm(
        name,
        claims.PAPER,
        method,
        parts,
        (parameters(source, stated), *claims.of_method(method)),
        candidates,
        lambda setting: ranges,
        constants,
        homes=lambda setting: {"x": setting.m.C},
        invariant=haugazeau.invariant if issubclass(method, kyfan.Hybrid) else None,
        cuts_keep_solutions=claims.cuts_keep_solutions,
        findings=reported(distance),
        assumes=assumptions,
        feasible_set="C",
        no_solution=no_solution,
    )


ALGORITHMS = (
    algorithm("extragradient", kyfan.Extragradient),
    algorithm("linesearch", kyfan.Linesearch),
    algorithm("extragradient-mann", kyfan.ExtragradientMann),
    algorithm("hybrid-extragradient", kyfan.HybridExtragradient),
    algorithm("hybrid-linesearch", kyfan.HybridLinesearch),
    algorithm("hybrid-linesearch-cut", kyfan.HybridLinesearchCut),
    Algorithm(
        "proximal-mann",
        claims.PAPER,
        kyfan.ProximalMann,
        {"f": "bifunction", "C": "set", "S": "operator"},
        (parameters("", "r > 0 and 0 < α < 1"), *claims.PROXIMAL_MANN),
        candidates,
        lambda setting: [Range("r", "r", ZERO), Range("alpha", "α", ZERO, ONE)],
        findings=reported(distance),
        assumes=assumptions,
        feasible_set="C",
        no_solution=no_solution,
    ),
)
