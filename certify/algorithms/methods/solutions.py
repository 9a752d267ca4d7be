"""The claim `solution` of a method file, and where to look for one."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

from certify.algorithms.methods.inclusions import Inclusions
from certify.algorithms.methods.statements import StepScope, relations_of
from certify.analysis import solutions
from certify.analysis.infeasibility import first_found, of_conditions, of_sets
from certify.engine.algorithm import Candidate
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation
from certify.engine.context import Context, Reference, Setting
from certify.engine.verdict import PROVED, overall
from refimpl.arithmetic import Vector, entries, vector
from refimpl.driver import State
from refimpl.formulas import Formula
from refimpl.formulas.notation import written
from refimpl.formulas.tree import variable
from refimpl.methods import Definition

DENOMINATORS = (1, 12, 10**2, 10**3, 10**4, 10**6, 2**1100)

MAX_BY_RESOLVENTS = 60  # unknowns; with more, a search that fails takes minutes


def _relations(c: Context) -> Iterator[Relation]:
    scope = StepScope(c)
    for i, link in enumerate(c.m.definition.solution):
        yield from relations_of(scope, link, written(link), c.established(str(i)))


def solution_claim(definition: Definition) -> list[Claim]:
    formula = "; ".join(map(written, definition.solution))
    return [Claim("solution", HYPOTHESIS, "", formula, _relations, "once")] if formula else []


def large_candidates(setting: Setting) -> Iterator[Candidate]:
    """For a solution that is a zero of a sum of parts, as in −∇f(x*) ∈ ∂g(x*)."""
    from certify.algorithms.methods import saddle_points
    from certify.analysis import active_sets

    inclusions = Inclusions(setting)
    yield from saddle_points.candidates(inclusions)
    if operators := inclusions.as_sum_of_operators():
        (name,), established = inclusions.unknowns, frozenset(map(str, inclusions.solved))
        for x in active_sets.zeros_of(operators, inclusions.size):
            yield Candidate(inclusions.completed({name: x}), established)


def candidates(setting: Setting) -> Iterator[Candidate]:
    inclusions = Inclusions(setting)
    return solutions.attempts(
        partial(_roots, setting, inclusions),
        partial(_fixed_points, setting),
        partial(_snapped, setting, inclusions),
        partial(_roots, setting, inclusions, by_resolvents=True),
    )


def no_solution(setting: Setting) -> Relation | None:
    """Every solution gives a root of the system, and lies in the sets that are named for it."""
    inclusions, n = Inclusions(setting), setting.n
    if not inclusions.is_square:
        return None
    is_single = len(inclusions.unknowns) == 1 and inclusions.size == n
    constraints = inclusions.constraints if is_single else []
    sets = [getattr(setting.m, key) for point, key in constraints if point.kind == "variable"]
    operators = inclusions.as_sum_of_operators() if is_single else None
    return first_found(
        lambda: solutions.no_zero(setting, operators) if operators else of_sets(sets, n),
        lambda: None if operators else of_conditions(inclusions.size, inclusions.build),
    )


def _roots(
    setting: Setting, inclusions: Inclusions, by_resolvents: bool = False
) -> Iterator[Candidate]:
    if not inclusions.is_square or (by_resolvents and inclusions.size > MAX_BY_RESOLVENTS):
        return
    established = frozenset(map(str, inclusions.solved))
    build = partial(inclusions.build, by_resolvents=by_resolvents)
    for z in solutions.roots(setting, inclusions.size, build, inclusions.guess):
        yield Candidate(inclusions.completed(inclusions.split(z)), established)


def _fixed_points(setting: Setting) -> Iterator[Candidate]:
    """T(x*) = x* alone may have a whole set of solutions, on which Newton's method fails."""
    definition = setting.m.definition
    if len(definition.solution) == len(definition.starred) == 1:
        (link,), star = definition.solution, variable(f"{definition.starred[0]}_star")
        for name, part in definition.parts.items():
            is_fixed = link.kind == "=" and {*link.arguments} == {star, Formula(name, (star,))}
            if part.kind == "operator" and is_fixed:
                near = Inclusions(setting).near(setting.start)[star.name]
                fixed = solutions.some_fixed_points(getattr(setting.m, name), near)
                for point in solutions.points_of(fixed, near):
                    yield Candidate((point,), frozenset("0"))


def _snapped(setting: Setting, inclusions: Inclusions) -> Iterator[Candidate]:
    """The start, and simple fractions near the end of a float run."""
    arithmetic = setting.arithmetic
    yield Candidate(inclusions.completed(inclusions.near(setting.start)))
    if not (limit := solutions.float_limit(setting)):
        return
    near = inclusions.near(limit)

    def snap(largest: int, value: Any) -> Fraction:
        return arithmetic.fraction(arithmetic.rational(value)).limit_denominator(largest)

    for largest in DENOMINATORS:
        with suppress(*solutions.FAILURES):
            short = {
                name: vector(map(partial(snap, largest), entries(v))) for name, v in near.items()
            }
            yield Candidate(inclusions.completed(short))


def from_result(setting: Setting, result: Vector) -> Candidate:
    """[solution] gives only x: the other starred names are those of a computed solution."""
    definition, inclusions = setting.m.definition, Inclusions(setting)
    names = [f"{name}_star" for name in definition.starred]
    for found in candidates(setting):
        stars = dict(zip(names, found.point, strict=True)) | {f"{definition.result}_star": result}
        point: State = inclusions.completed(stars, kept=f"{definition.result}_star")
        context = Context(setting, reference=Reference(Candidate(point), False, []))
        outcomes = context.outcomes(setting.algorithm.claim("solution"), about_solution=True)
        if overall(outcome.verdict for outcome in outcomes) == PROVED:
            return Candidate(point)
        break
    raise Missing(f"give each of {', '.join(definition.starred)} in [solution]")
