"""String averaging and steepest descent: ranges, constants, and how to find a solution."""

from collections.abc import Iterator
from typing import Any

from certify import analysis
from certify.algorithms.descent import claims
from certify.analysis.decisions import undecided
from certify.analysis.distances import by_shrinking, by_strong_monotonicity, fejer_ball, reported
from certify.analysis.hypotheses import (
    given_or,
    lipschitz_constant,
    monotonicity_constant,
)
from certify.analysis.inclusions import fixed_set
from certify.analysis.properties import CUTTER, LIPSCHITZ, STRONGLY_MONOTONE
from certify.analysis.ranges import FROM_ZERO, TWO, ZERO, End, Range, parameters
from certify.analysis.solutions import (
    around_fixed_points,
    attempts,
    no_common_fixed_point,
    no_zero,
    points_of,
    snapped,
    some_fixed_points,
    zeros_of,
)
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.context import Context, Setting
from refimpl import descent
from refimpl.parts.operators import NormalCone
from refimpl.parts.sets import Intersection, Set


def common_fixed_points(setting: Setting) -> Set:
    return Intersection([some_fixed_points(U, setting.start[0]) for U in setting.m.U])


def around_common(setting: Setting) -> Set:
    """It also serves where the sets of one operator do not meet."""
    return Intersection([around_fixed_points(U, setting.n) for U in setting.m.U])


def feasible_candidates(setting: Setting) -> Iterator[Candidate]:
    def feasible() -> Iterator[Candidate]:
        for x in points_of(common_fixed_points(setting), setting.start[0]):
            yield Candidate((x,), frozenset(["fixed"]))

    def apart() -> Iterator[Candidate]:
        return map(Candidate, zip(points_of(around_common(setting), setting.start[0])))

    return attempts(feasible, lambda: snapped(setting), apart)


def variational_candidates(setting: Setting) -> Iterator[Candidate]:
    def solved() -> Iterator[Candidate]:
        C = setting.m.C if "C" in setting.algorithm.parts else common_fixed_points(setting)
        return zeros_of(setting, [setting.m.F, NormalCone(C)], "variational")

    def apart() -> Iterator[Candidate]:
        for found in zeros_of(setting, [setting.m.F, NormalCone(around_common(setting))], ""):
            yield Candidate(found.point)

    return attempts(
        solved, lambda: snapped(setting), *[apart] * isinstance(setting.m, descent.GHSD)
    )


def distance(c: Context) -> Any:
    m, x = c.m, c.s.x_next
    if isinstance(m, descent.StringAveraging):
        return by_shrinking(list(m.U), x)
    if isinstance(m, descent.GradientProjection):
        return by_strong_monotonicity(NormalCone(m.C), m.F, x)
    complete = [known[0] for U in m.U if (known := fixed_set(U, c.n)) and known[1]]
    C = NormalCone(Intersection(complete))
    return by_strong_monotonicity(C, m.F, x) if len(complete) == len(m.U) else None


RANDOM = "a random control has no s, so Theorem 7.6 does not show that the run converges"


def window(c: Context) -> dict[str, Any]:
    s = c.m.control.window(c.m.U)
    found = {"constants": {} if s is None else {"s": str(s)}} | reported(distance)(c)
    if s is None and c.m.control.is_free:
        found["notes"] = [
            *found.get("notes", ()),
            f"The claims are about each step, since {RANDOM}.",
        ]
    return found


def assumptions(setting: Setting) -> Iterator[Any]:
    assume, n = analysis.assumptions, setting.n
    if isinstance(setting.m, descent.Averaging) and setting.m.control.is_free and setting.m.U[1:]:
        yield assume.Assumption("control", claims.control.formula, lambda _: undecided(RANDOM))
    for i, U in enumerate(getattr(setting.m, "U", ()), start=1):
        yield assume.has(CUTTER, f"U_{i}", U, n)
        yield assume.closed_at_zero("approximately-shrinking", f"U_{i}", U, n)
    if "F" in setting.algorithm.parts:
        yield assume.has_constant(setting, STRONGLY_MONOTONE, "F", "eta")
        yield from assume.map_with_constant(setting, LIPSCHITZ, "F", "kappa")


CONSTANTS = {
    "eta": given_or("eta", lambda setting: monotonicity_constant(setting.m.F, setting)),
    "kappa": given_or("kappa", lambda setting: lipschitz_constant(setting.m.F, setting)),
}


ALPHA = Range("alpha", "α", ZERO, TWO)


def step_limit(setting: Setting) -> Any:
    twice = setting.constant("eta").times(2)
    limit = twice.over(setting.constant("kappa").squared())
    # At κ = 0 there is no bound, unless η = 0 too, and then no positive step is in range.
    return twice if limit is None and twice.upper == 0 else limit


ALGORITHMS = (
    Algorithm(
        "gradient-projection",
        claims.PAPER,
        descent.GradientProjection,
        {"F": "operator", "C": "set"},
        (parameters("", "0 < μ < 2η/κ²"), *claims.GRADIENT_PROJECTION),
        variational_candidates,
        lambda setting: [Range("mu", "μ", ZERO, End("2η/κ²", step_limit))],
        CONSTANTS,
        findings=reported(distance),
        no_solution=lambda setting: no_zero(setting, [setting.m.F, NormalCone(setting.m.C)]),
        called_on={"F": "C"},
        lands_in=lambda setting: {"x": setting.m.C},
        assumes=assumptions,
        reach=lambda c: fejer_ball(c.x_star, c.x0),
    ),
    Algorithm(
        "ghsd",
        claims.PAPER,
        descent.GHSD,
        {"F": "operator", "U": "operators"},
        (parameters("Theorem 7.6", "0 ≤ λ ≤ 2η/κ² and 0 < α < 2"), *claims.GHSD),
        variational_candidates,
        lambda setting: [
            ALPHA,
            Range(
                "lambda_",
                "λ",
                FROM_ZERO,
                End("2η/κ²", step_limit, closed=True),
                ("vanishing", "not summable"),
            ),
        ],
        CONSTANTS,
        findings=window,
        no_solution=lambda setting: no_common_fixed_point(setting.m.U, setting.n),
        assumes=assumptions,
    ),
    Algorithm(
        "string-averaging",
        claims.PAPER,
        descent.StringAveraging,
        {"U": "operators"},
        (parameters("Procedure 7.1", "0 < α < 2"), *claims.STRING_AVERAGING),
        feasible_candidates,
        lambda setting: [ALPHA],
        findings=window,
        no_solution=lambda setting: no_common_fixed_point(setting.m.U, setting.n),
        assumes=assumptions,
        reach=lambda c: fejer_ball(c.x_star, c.x0),
    ),
)
