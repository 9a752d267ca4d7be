"""The points of a part's graph that a step shows: J_A(v, t) = p shows that (v − p)/t ∈ A(p)."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import combinations, pairwise
from typing import NamedTuple

from certify.algorithms.methods.assumed import Assumed
from certify.algorithms.methods.quantities import sizes_of
from certify.algorithms.methods.requirements import varying
from certify.algorithms.methods.statements import StepScope
from certify.engine.claim import Missing
from certify.engine.context import Context, Setting, shared
from refimpl.arithmetic import Vector, current, number
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.evaluation import Call, is_vector
from refimpl.formulas.notation import written
from refimpl.formulas.tree import variable

MAX_POINTS = 6  # of one part in one step; a linesearch keeps its last trials


class GraphPoint(NamedTuple):
    """`value` is a value of the operator, or a subgradient of the function, at `point`."""

    point: Vector
    value: Vector
    node: Formula  # the point, for a witness


def _shown_by(c: Context, part: str, calls: Iterable[Call]) -> Iterator[GraphPoint]:
    is_function = c.m.definition.parts[part].kind == "function"
    for node, (v, *rest), result in calls:
        if node.kind in ((f"grad_{part}",) if is_function else (part, f"{part}t")):
            yield GraphPoint(v, result, node.arguments[0])
        elif node.kind == f"prox_{part}" and node.name:
            K = getattr(c.m, node.name)
            yield GraphPoint(result, K.T @ (v - K @ result) / rest[0], node)
        elif node.kind in (f"J_{part}", f"prox_{part}"):
            yield GraphPoint(result, (v - result) / rest[0], node)
        elif node.kind == f"prox_conj_{part}":
            step = node.arguments[1]
            moved = Formula("+", (node.arguments[0], Formula("neg", (node,))))
            yield GraphPoint((v - result) / rest[0], result, Formula("/", (moved, step)))


@shared
def _step_calls(c: Context) -> list[Call]:
    log = c.s._log
    return c.m.step(c.k, *c.state)._log if log is None else log


@shared
def of_step(c: Context, part: str) -> list[GraphPoint]:
    return list(_shown_by(c, part, _step_calls(c)))[-MAX_POINTS:]


@shared
def _next_calls(c: Context) -> list[Call]:
    with suppress(*STEP_FAILURES):
        return c.m.step(c.k + 1, *c.m.next_state(c.s))._log
    return []


def _of_next_step(c: Context, part: str) -> list[GraphPoint]:
    """Many proofs compare one step's point with the next one's."""
    shown = list(_shown_by(c, part, _next_calls(c)))[-2:]
    return [own._replace(node=variable("a point of the next step")) for own in shown]


@shared
def of_solution(c: Context, part: str) -> list[GraphPoint]:
    definition, scope, found = c.m.definition, StepScope(c), []
    if not definition.solution or not c.solved:
        return []
    for link in definition.solution:
        if link.variables.isdisjoint(varying(c)):  # it was solved for the parameters of step 0
            value, point = [scope.value(side) for side in (link.arguments[0], link.arguments[-1])]
            if link.kind == "in" and link.name in (part, f"sub_{part}"):
                value = value if is_vector(value) else 0 * point
                found.append(GraphPoint(point, value, link.arguments[-1]))
    return [*found, *_shown_by(c, part, scope.log)]


def state_points(c: Context, part: str) -> Iterator[tuple[Vector, Formula]]:
    """The entries of the state in the part's space, before and after the step."""
    definition, sizes = c.m.definition, sizes_of(c.setting)
    space = definition.part_spaces(part)[0]
    for entry in definition.state:
        own = definition.space(entry)
        if own and (
            own == space or (not sizes.of(space) and sizes.of(own) == sizes.settled(space))
        ):
            yield from ((getattr(c.s, name), variable(name)) for name in (entry, f"{entry}_next"))


def of_states(c: Context, assumed: Assumed) -> Iterator[GraphPoint]:
    """A proof may also use a single-valued part where the step does not."""
    operator = assumed.operator(c.setting)
    for point, node in state_points(c, assumed.part) if operator.single_valued else ():
        if all(own.point is not point for own in of_step(c, assumed.part)):
            with suppress(*STEP_FAILURES):
                yield GraphPoint(point, operator(point), node)


def pairs_for(c: Context, assumed: Assumed, is_known: bool) -> list[tuple[GraphPoint, GraphPoint]]:
    """What is known to hold at all points is only tried on a few pairs."""
    points = of_step(c, assumed.part)
    if not is_known or not points:
        points = [*points, *of_states(c, assumed)]
    if assumed.inequality and assumed.inequality.quasi:
        return [(own, fixed) for fixed in _fixed_points(c, assumed) for own in points]
    if not is_known or (len(points) < 2 and c.setting.problem.wants("solution")):
        points = [*points, *of_solution(c, assumed.part)]
    if not is_known:
        points = [*points, *_of_next_step(c, assumed.part)]
    if not points:
        operator, (origin, node) = assumed.operator(c.setting), origin_of(c, assumed)
        point = operator.resolve(origin, number(1))
        points = [GraphPoint(point, origin - point, node)]
    pairs = list(pairwise(points) if is_known else combinations(points, 2))
    return pairs or [(points[0], points[0])]


def origin_of(c: Context, assumed: Assumed) -> tuple[Vector, Formula]:
    n = assumed.dimension(c.setting)
    return current().vector([0] * n), variable("the resolvent at 0")


def _fixed_points(c: Context, assumed: Assumed) -> list[GraphPoint]:
    scope, found = StepScope(c), []
    for link in c.m.definition.solution:
        for image, point in (link.arguments, link.arguments[::-1]) if link.kind == "=" else ():
            if image == Formula(assumed.part, (point,)):
                found.append(GraphPoint(z := scope.value(point), z, point))
    if not found:
        raise Missing(f"it needs a fixed point; put {assumed.part}(x_star) = x_star in `solution`")
    return found


def pair_text(c: Context, a: Formula, b: Formula) -> str:
    names = _names(c.setting)
    return ", ".join(
        f"{letter} = {written(names.get(node, node))[:60]}" for letter, node in (("a", a), ("b", b))
    )


@shared
def _names(setting: Setting) -> dict[Formula, Formula]:
    return {
        line.formula: variable(line.name)
        for line in setting.m.definition.step
        if not line.arguments
    }
