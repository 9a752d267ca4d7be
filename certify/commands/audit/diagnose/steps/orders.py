"""The right operations, in the wrong order or at the wrong step."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from certify.commands.audit.diagnose.steps.edits import edit
from certify.commands.audit.diagnose.steps.listing import (
    BACKWARD,
    Changes,
    Edit,
    Line,
    Listing,
    Node,
    assignment,
    called,
    constant,
    factors,
    formulas,
    name,
    product_of,
    replaced,
    shown,
    sum_of,
    terms,
    uses,
)

# The coefficients of momentum that are in use, as (a, b) in (k + a)/(k + b).
_MOMENTA = ((0, 3), (-1, 2), (1, 4), (-2, 1), (0, 2), (-1, 1), (1, 3), (0, 1))


def reorderings(listing: Listing) -> Iterator[Edit]:
    for routine in listing.routines:
        lines = [line for line in listing.lines if line.statement in routine.body]
        for i, line in enumerate(lines):
            for node in formulas(line.value):
                if listing.noun(node) in BACKWARD:
                    yield from _backward_first(listing, lines[: i + 1], node)
                if listing.title:
                    yield from _other_coefficients(listing, lines, node)
        yield from _other_updates_first(listing, lines)


def _renamed(node: Node, names: Mapping[str, str]) -> Node:
    changes = {place: name(new) for old, new in names.items() for place in uses(node, old)}
    return replaced(node, changes)


def _feeding(lines: Sequence[Line], *nodes: Node) -> list[Line]:
    """Those of the lines whose values the nodes need, in order."""
    needed: list[Line] = []
    for line in reversed(lines):
        readers = [*nodes, *(each.value for each in needed)]
        if any(uses(reader, line.target) for reader in readers):
            needed.insert(0, line)
    return needed


def _backward_first(listing: Listing, lines: Sequence[Line], call: Node) -> Iterator[Edit]:
    """J(x - γBx) as w - γBw with w = Jx, or as Jx - γBx."""
    *earlier, line = lines
    inner = call.args[0]
    defining = {each.target: each.value for each in earlier}
    members = terms(defining.get(inner.id, inner) if isinstance(inner, ast.Name) else inner)
    if len(members) < 2 or not isinstance(point := members[0][1], ast.Name):
        return
    alone = ast.Call(call.func, [point, *call.args[1:]], [])
    feeding = [each for each in _feeding(earlier, inner) if point.id in each.known]
    readers = [each for each in feeding if uses(each.value, point.id)]
    to_w = {point.id: "w_first"}
    new = {each: _renamed(each.value, to_w) for each in readers}
    new[line] = replaced(line.value, {call: _renamed(inner, to_w)})
    changes: Changes = {old.statement: [assignment(old.target, new[old])] for old in new}
    changes[[*readers, line][0].statement].insert(0, assignment("w_first", alone))
    subject = f"The {listing.noun(call)} is taken first"
    words = f"{subject}, before the rest of the step: {called(call)} is applied to {point.id} alone"
    if isinstance(line.statement, ast.Assign):
        yield edit("swapped-order", f"{words}, and the step goes on from there", changes)
    yield edit("swapped-order", words, {call: sum_of([(1, alone), *members[1:]])})


def _other_updates_first(listing: Listing, lines: Sequence[Line]) -> Iterator[Edit]:
    """The last entries of the state are updated first, and the others then see their new values."""
    for cut in range(1, len(lines)):
        head, tail = lines[:cut], lines[cut:]
        early, late = (
            [entry for entry in listing.state if any(f"{entry}_next" == a.target for a in part)]
            for part in (head, tail)
        )
        if not (late and head[-1].target.endswith("_next")):
            continue
        others = [line for line in head if not line.target.endswith("_next")]
        shared = _feeding(others, *(line.value for line in tail))
        to_old = {f"{entry}_next": entry for entry in early}
        to_old |= {line.target: f"{line.target}_old" for line in shared}
        to_new = {entry: f"{entry}_next" for entry in late}
        body = [
            *(assignment(to_old[a.target], _renamed(a.value, to_old)) for a in shared),
            *(assignment(a.target, _renamed(a.value, to_old)) for a in tail),
            *(assignment(a.target, _renamed(a.value, to_new)) for a in head),
        ]
        changes: Changes = {line.statement: [] for line in lines} | {lines[0].statement: body}
        words = f"The updates are in the other order: {' and '.join(late)} first, and then "
        yield edit("swapped-order", words + " and ".join(early), changes)


def _other_coefficients(listing: Listing, lines: Sequence[Line], node: Node) -> Iterator[Edit]:
    """For a vector's coefficient that changes from step to step, such as FISTA's momentum."""
    numbers = [member for member in factors(node) if listing.is_number(member[1])]
    vectors = [member for member in factors(node) if member not in numbers]
    if not numbers or len(vectors) != 1:
        return
    coefficient = product_of(numbers)
    sources = [coefficient, *(line.value for line in _feeding(lines, coefficient))]
    if not any(uses(source, each) for source in sources for each in ("k", *listing.state)):
        return
    is_difference = [sign for sign, _ in terms(vectors[0][1])] == [1, -1]
    noun = "momentum" if is_difference else f"coefficient {shown(coefficient)}"
    opening = f"This is {listing.title} with the {noun}"

    def using(other: Node) -> Changes:
        return {node: product_of([*factors(other), *vectors])}

    changes, last = using(name("late")), lines[-1].statement
    changes[last] = [replaced(last, changes), assignment("late_next", coefficient)]
    yield replace(edit("late", f"{opening} one step late", changes), memory={"late": "0"})
    if not is_difference:
        return

    def ratio(a: Fraction | int, b: Fraction | int) -> Node:
        above, below = (
            sum_of([(1, name("k"))] + [(1 if c > 0 else -1, constant(max(c, -c)))] * bool(c))
            for c in (a, b)
        )
        return product_of([(1, above), (-1, below)])

    for a, b in _MOMENTA:
        for other in [ratio(a, b)] + [ast.Call(name("max"), [ratio(a, b), constant(0)], [])] * (
            a < 0
        ):
            yield edit("momentum", f"{opening} {shown(other)}, for k from 0", using(other))
    for form in (constant, lambda c: ratio(0, c), lambda c: ratio(1, c)):
        yield Edit(
            "momentum",
            lambda c, form=form: f"{opening} {shown(form(c))}",
            lambda c, form=form: using(form(c)),
            fitted=True,
        )
