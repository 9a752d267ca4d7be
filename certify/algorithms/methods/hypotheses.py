"""A method's assumptions at the points of a run.

Each use of a part shows one point of its graph: J_A(v, t) = p shows that (v − p)/t ∈ A(p). An
assumption is checked on the pairs of such points, those of the solution included.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

from certify.algorithms.methods.assumed import Assumed, assumed_by
from certify.algorithms.methods.constants import best, why_it_holds
from certify.algorithms.methods.quantities import sizes_of
from certify.algorithms.methods.requirements import varying
from certify.algorithms.methods.statements import StepScope
from certify.analysis.convexity import convex_function
from certify.analysis.definiteness import inertia
from certify.analysis.hypotheses import between, counterexample
from certify.analysis.interpolation import interpolation_relations
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation
from certify.engine.context import Context, Setting, shared
from refimpl.arithmetic import Scalar, Vector, current, number, sq, surely_positive
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.evaluation import Call, is_vector
from refimpl.formulas.infinities import Infinite
from refimpl.formulas.notation import written
from refimpl.formulas.tree import variable
from refimpl.methods import Definition
from refimpl.parts.samples import Samples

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
def _of_step(c: Context, part: str) -> list[GraphPoint]:
    return list(_shown_by(c, part, _step_calls(c)))[-MAX_POINTS:]


@shared
def _of_solution(c: Context, part: str) -> list[GraphPoint]:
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


def _states(c: Context, part: str) -> Iterator[tuple[Vector, Formula]]:
    """The entries of the state in the part's space, before and after the step."""
    definition, sizes = c.m.definition, sizes_of(c.setting)
    space = definition.part_spaces(part)[0]
    for entry in definition.state:
        own = definition.space(entry)
        if own and (
            own == space or (not sizes.of(space) and sizes.of(own) == sizes.settled(space))
        ):
            yield from ((getattr(c.s, name), variable(name)) for name in (entry, f"{entry}_next"))


def _of_states(c: Context, assumed: Assumed) -> Iterator[GraphPoint]:
    """A proof may also use a single-valued part where the step does not."""
    operator = assumed.operator(c.setting)
    for point, node in _states(c, assumed.part) if operator.single_valued else ():
        if all(own.point is not point for own in _of_step(c, assumed.part)):
            with suppress(*STEP_FAILURES):
                yield GraphPoint(point, operator(point), node)


def _pairs(c: Context, assumed: Assumed, is_known: bool) -> list[tuple[GraphPoint, GraphPoint]]:
    """What is known to hold at all points is only tried on a few pairs."""
    points = _of_step(c, assumed.part)
    if not is_known or not points:
        points = [*points, *_of_states(c, assumed)]
    if assumed.inequality and assumed.inequality.quasi:
        return [(own, fixed) for fixed in _fixed_points(c, assumed) for own in points]
    if not is_known or (len(points) < 2 and c.setting.problem.wants("solution")):
        points = [*points, *_of_solution(c, assumed.part)]
    if not points:
        operator, (origin, node) = assumed.operator(c.setting), _origin(c, assumed)
        point = operator.resolve(origin, number(1))
        points = [GraphPoint(point, origin - point, node)]
    pairs = list(pairwise(points) if is_known else combinations(points, 2))
    return pairs or [(points[0], points[0])]


def _origin(c: Context, assumed: Assumed) -> tuple[Vector, Formula]:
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


def _at(c: Context, a: Formula, b: Formula) -> str:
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


def _norm_relations(c: Context, assumed: Assumed) -> Iterator[Relation]:
    N, K = assumed.value(c), assumed.part
    text = f"{assumed.symbol()}²‖v‖² ≥ ‖{K}v‖², and so for {K}ᵀ"
    images = [(own.point, own.value) for own in _of_step(c, K)]
    origin = _origin(c, assumed)[0]
    for v, image in (
        images or [(v, getattr(c.m, K) @ v) for v, _ in _states(c, K)] or [(origin,) * 2]
    ):
        known = partial(why_it_holds, c, assumed)
        yield Relation(text, N * N * sq(v), sq(image), points=(v,), known=known)


def _relations_of(c: Context, assumed: Assumed) -> Iterator[Relation]:
    if assumed.id == "norm":
        yield from _norm_relations(c, assumed)
        return
    if isinstance(part := getattr(c.m, assumed.part), Samples):
        own = [other for other in assumed_by(c.m.definition) if other.part == assumed.part]
        constants, L = {other.id: other.value(c) for other in own}, assumed.subspace(c.setting)
        yield from interpolation_relations(assumed.part, part, assumed.kind, constants, L)
        return
    assert assumed.inequality is not None
    try:
        constant = assumed.value(c)
    except Missing:
        yield from _without_constant(c, assumed)
        raise
    setting, reason = c.setting, None
    with suppress(*STEP_FAILURES):
        reason = why_it_holds(c, assumed)
    operator, L = assumed.operator(setting), assumed.subspace(setting)
    for a, b in _pairs(c, assumed, bool(reason)):
        on_graph = not assumed.inequality.quasi or c.solved
        relation = between(assumed.inequality, "U", operator, a[:2], b[:2], constant, L, on_graph)
        relation = relation._replace(text=f"{assumed.worded()}, at {_at(c, a.node, b.node)}")
        yield relation._replace(known=lambda: reason) if reason and on_graph else relation
    if assumed.kind == "function" and not reason:
        yield from _of_values(c, assumed, constant)


def _without_constant(c: Context, assumed: Assumed) -> Iterator[Relation]:
    """A pair of points can show that there is no β at all."""
    for a, b in _pairs(c, assumed, False) if assumed.id == "cocoercive" else ():
        if surely_positive(sq(change := a.value - b.value)):
            U = assumed.part
            text = f"⟨{U}(a) − {U}(b), a − b⟩ > 0, as {U}(a) ≠ {U}(b), at {_at(c, a.node, b.node)}"
            yield Relation(text, change @ (a.point - b.point), number(0), ">", (a.point, b.point))


def _of_values(c: Context, assumed: Assumed, constant: Scalar) -> Iterator[Relation]:
    """How far f(b) lies above the tangent at a. Subgradients alone do not show this."""
    f, symbol, value_at = assumed.part, assumed.symbol(), c.m.part_calls()[assumed.part]
    tangents = [*_of_step(c, f), *_of_states(c, assumed), *_of_solution(c, f)]
    points = {id(v): (v, node) for v, node in [*_states(c, f), *(own[::2] for own in tangents)]}
    heights = {key: value_at(v) for key, (v, _) in points.items()}
    slopes = {id(own.point): own.value for own in tangents}
    is_convex = convex_function(getattr(c.m, f), assumed.dimension(c.setting))
    gap = f"{f}(b) − {f}(a) − ⟨∂{f}(a), b − a⟩"
    for a in tangents:
        for key, (b, node) in points.items():
            if b is a.point or Infinite in (type(heights[key]), type(heights[id(a.point)])):
                continue
            above = heights[key] - heights[id(a.point)] - a.value @ (b - a.point)
            room = number(0) if constant is None else constant * sq(b - a.point) / 2
            bounds = {
                "convex": [(f"{gap} ≥ 0", above, room)],
                "strongly-convex": [(f"{gap} ≥ {symbol}‖b − a‖²/2", above, room)],
                "smooth": [(f"{symbol}‖b − a‖²/2 ≥ |{gap}|", room, abs(above))],
            }[assumed.id]
            if assumed.id == "smooth" and is_convex and key in slopes:
                text = f"2{symbol}({gap}) ≥ ‖∂{f}(b) − ∂{f}(a)‖², as {f} is convex"
                bounds.append((text, 2 * constant * above, sq(slopes[key] - a.value)))
            for text, left, right in bounds:
                yield Relation(
                    f"{text}, at {_at(c, a.node, node)}", left, right, points=(a.point, b)
                )


def _relations(group: list[Assumed], c: Context) -> Iterator[Relation]:
    for assumed in group:
        yield from _relations_of(c, assumed)


def assumption_claims(definition: Definition) -> list[Claim]:
    """The assumptions of one id make one claim. Those with no inequality are left to `prove`."""
    groups: dict[str, list[Assumed]] = {}
    for assumed in assumed_by(definition):
        if assumed.inequality or assumed.id == "norm":
            groups.setdefault(assumed.id, []).append(assumed)
    return [
        Claim(
            id, HYPOTHESIS, "", "; ".join(own.text() for own in group), partial(_relations, group)
        )
        for id, group in groups.items()
    ]


def _supplied(setting: Setting) -> list[Assumed]:
    """The assumptions whose constant the files give, and which the data's form lets us decide."""
    return [
        assumed
        for assumed in assumed_by(setting.m.definition)
        if assumed.constant
        and (not assumed.constant.name or assumed.constant.name in setting.problem.constants)
        and (assumed.id == "norm" or _is_affine(setting, assumed))
    ]


def _is_affine(setting: Setting, assumed: Assumed) -> bool:
    inequality = assumed.inequality
    if not inequality or inequality.quasi or assumed.id.startswith("elicited"):
        return False
    return bool(assumed.operator(setting).affine_form(assumed.dimension(setting)))


def norm_failure(c: Context, assumed: Assumed) -> Relation | None:
    """A vector that the matrix stretches by more than its constant, if there is one."""
    N, K, norm = assumed.value(c), getattr(c.m, assumed.part), best(c.setting, assumed)
    if norm and surely_positive(N - norm.upper):
        return None
    sign, v = inertia(N * N * current().identity(K.shape[1]) - K.T @ K)
    text = f"{assumed.symbol()}²‖v‖² ≥ ‖{assumed.part}v‖²"
    return Relation(text, N * N * sq(v), sq(K @ v), points=(v,)) if sign < 0 else None


def _supplied_relations(c: Context) -> Iterator[Relation]:
    for assumed in _supplied(c.setting):
        if assumed.inequality:
            operator, n = assumed.operator(c.setting), assumed.dimension(c.setting)
            found = next(
                counterexample(assumed.inequality, "U", operator, n, assumed.value(c)), None
            )
            failure = found and found._replace(text=assumed.worded())
        else:
            failure = norm_failure(c, assumed)
        yield failure or Relation(assumed.text(), number(0), number(0))


SUPPLIED = Claim(
    "constants",
    HYPOTHESIS,
    "",
    "the supplied constants hold at all points",
    _supplied_relations,
    "once",
    lambda setting: bool(_supplied(setting)),
)
