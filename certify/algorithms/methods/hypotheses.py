"""A method's assumptions at the points of a run.

Each is checked on pairs of the points at which this step, the next and the solution use the part.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from certify.algorithms.methods.assumed import Assumed, assumed_by
from certify.algorithms.methods.constants import why_it_holds
from certify.algorithms.methods.graphs import (
    of_solution,
    of_states,
    of_step,
    origin_of,
    pair_text,
    pairs_for,
    state_points,
)
from certify.analysis.convexity import convex_function
from certify.analysis.hypotheses import between
from certify.analysis.interpolation import interpolation_relations
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation
from certify.engine.context import Context
from refimpl.arithmetic import Scalar, number, sq, surely_positive
from refimpl.errors import STEP_FAILURES
from refimpl.formulas.infinities import Infinite
from refimpl.methods import Definition
from refimpl.parts.samples import Samples


def _norm_relations(c: Context, assumed: Assumed) -> Iterator[Relation]:
    N, K = assumed.value(c), assumed.part
    text = f"{assumed.symbol()}²‖v‖² ≥ ‖{K}v‖², and so for {K}ᵀ"
    images = [(own.point, own.value) for own in of_step(c, K)]
    images = images or [(v, getattr(c.m, K) @ v) for v, _ in state_points(c, K)]
    for v, image in images or [(origin_of(c, assumed)[0],) * 2]:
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
    for a, b in pairs_for(c, assumed, bool(reason)):
        on_graph = not assumed.inequality.quasi or c.solved
        relation = between(assumed.inequality, "U", operator, a[:2], b[:2], constant, L, on_graph)
        relation = relation._replace(text=f"{assumed.worded()}, at {pair_text(c, a.node, b.node)}")
        yield relation._replace(known=lambda: reason) if reason and on_graph else relation
    if assumed.kind == "function" and not reason:
        yield from _of_values(c, assumed, constant)


def _without_constant(c: Context, assumed: Assumed) -> Iterator[Relation]:
    """A pair of points can show that there is no β at all."""
    for a, b in pairs_for(c, assumed, False) if assumed.id == "cocoercive" else ():
        if surely_positive(sq(change := a.value - b.value)):
            U, at = assumed.part, pair_text(c, a.node, b.node)
            text = f"⟨{U}(a) − {U}(b), a − b⟩ > 0, as {U}(a) ≠ {U}(b), at {at}"
            yield Relation(text, change @ (a.point - b.point), number(0), ">", (a.point, b.point))


def _of_values(c: Context, assumed: Assumed, constant: Scalar) -> Iterator[Relation]:
    """How far f(b) lies above the tangent at a. Subgradients alone do not show this."""
    f, symbol, value_at = assumed.part, assumed.symbol(), c.m.part_calls()[assumed.part]
    tangents = [*of_step(c, f), *of_states(c, assumed), *of_solution(c, f)]
    points = {
        id(v): (v, node) for v, node in [*state_points(c, f), *(own[::2] for own in tangents)]
    }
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
                    f"{text}, at {pair_text(c, a.node, node)}", left, right, points=(a.point, b)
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
