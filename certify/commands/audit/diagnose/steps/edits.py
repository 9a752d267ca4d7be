"""The slips that people make in one formula. The more telling description of a slip comes first."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from certify.commands.audit.diagnose.steps.listing import (
    BACKWARD,
    Changes,
    Edit,
    Line,
    Listing,
    Node,
    called,
    constant,
    factors,
    formulas,
    name,
    negated,
    product_of,
    shown,
    sum_of,
    terms,
    times,
    uses,
)
from certify.commands.audit.diagnose.suspects import multiplied, number_text

_CONFUSED = {"norm": "sq", "sq": "norm", "min": "max", "max": "min"}


def edits(listing: Listing) -> Iterator[Edit]:
    for kind in (_of_calls, _of_sums, _of_updates, _of_products, _of_powers, _of_arguments):
        for line in listing.lines:
            for node in formulas(line.value):
                yield from kind(listing, node)
    yield from _of_parts(listing)
    yield from _relaxations(listing)
    for line in listing.lines:
        yield from _of_names(listing, line)


def edit(id: str, words: str, changes: Changes, aside: bool = False) -> Edit:
    return Edit(id, lambda: words, lambda: changes, aside=aside)


def _scaling(subject: str, node: Node, is_gradient: bool = False) -> Edit:
    def words(factor: Fraction) -> str:
        return f"{subject} is {multiplied(factor, may_be_mean=is_gradient)}"

    return Edit("factor", words, lambda c: {node: times(c, node)}, fitted=True, aside=is_gradient)


def _of_calls(listing: Listing, call: Node) -> Iterator[Edit]:
    if not isinstance(call, ast.Call) or not call.args:
        return
    noun, first = listing.noun(call), call.args[0]
    if noun == "gradient":
        words = "The sign of the gradient is flipped, which makes it an ascent"
        yield edit("flipped-sign", words, {call: negated(call)}, aside=True)
        yield _scaling("The gradient", call, is_gradient=True)
    elif noun:
        yield _scaling(f"The result of {called(call)}", call)
    if noun and noun != "value":
        id = "missing-projection" if noun in BACKWARD else "missing-operator"
        yield edit(id, f"The {noun} {called(call)} is left out", {call: first})
    if called(call) == "sqrt":
        yield edit("dropped-factor", "A square root is left out", {call: first})
    if noun in BACKWARD:
        for size in filter(listing.is_number, call.args[1:]):
            subject = f"The step size of the {noun} {called(call)}"
            yield edit("unscaled-resolvent", f"{subject} is left out", {size: constant(1)})
            inverse = product_of([(-1, size)])
            yield edit("inverted-factor", f"{subject} is inverted", {size: inverse})
            yield _scaling(subject, size)


def _of_arguments(listing: Listing, call: Node) -> Iterator[Edit]:
    for argument in call.args if isinstance(call, ast.Call) else ():
        if isinstance(argument, ast.Name) and not listing.is_number(argument):
            words = f"The sign of {argument.id} is flipped in {shown(call)}"
            yield edit("flipped-sign", words, {argument: negated(argument)})


def _of_sums(listing: Listing, node: Node) -> Iterator[Edit]:
    if isinstance(node, ast.UnaryOp):
        yield edit("flipped-sign", f"The sign of {shown(node)} is flipped", {node: node.operand})
    if len(members := terms(node)) < 2:
        return
    for i, (sign, term) in reversed(list(enumerate(members))):
        before, after, text = members[:i], members[i + 1 :], shown(term)
        flipped = sum_of([*before, (-sign, term), *after])
        yield edit("flipped-sign", f"The sign of {text} is flipped", {node: flipped})
        yield edit("dropped-term", f"The term {text} is left out", {node: sum_of(before + after)})
        yield _scaling(f"The term {text}", term)
        *outer, (_, inner) = factors(term)
        if outer and len(members) == 2 and factors(term)[-1][0] > 0:
            wide = product_of([*outer, (1, sum_of([*before, (sign, inner), *after]))])
            yield edit("parenthesis", "A parenthesis is misplaced", {node: wide})
    opposite = sum_of([(-sign, term) for sign, term in members])
    yield edit("flipped-sign", f"The sign of {shown(node)} is flipped", {node: opposite})
    if not listing.is_number(node):
        inner_names = (each for each in formulas(node) if isinstance(each, ast.Name))
        for point in {each.id: each for each in inner_names}.values():
            if not listing.is_number(point):
                words = f"The step uses {point.id} in place of {shown(node)}"
                yield edit("wrong-point", words, {node: point})


def _of_updates(listing: Listing, node: Node) -> Iterator[Edit]:
    """The b - c of a + b - c as one term, and the 2 of an extrapolation 2a - b."""
    first, *rest = members = terms(node)
    if len(members) > 2:
        change, subject = sum_of(rest), f"The update {shown(sum_of(rest))}"
        words = f"The sign of the update {shown(change)} is flipped"
        yield edit("flipped-sign", words, {node: sum_of([first, (-1, change)])})
        yield Edit(
            "factor",
            lambda c: f"{subject} is {multiplied(c)}",
            lambda c: {node: sum_of([first, (1, times(c, change))])},
            fitted=True,
        )
    (_, two), *others = factors(first[1])
    if shown(two) == "2" and others and [sign for sign, _ in rest] == [-1]:
        new = product_of(others)
        move = sum_of([(1, new), *rest])
        yield Edit(
            "factor",
            lambda c: f"The extrapolation has the weight {number_text(c)} in place of 1",
            lambda c: {node: sum_of([(1, new), (1, times(c, move))])},
            fitted=True,
        )


def _relaxations(listing: Listing) -> Iterator[Edit]:
    for line in listing.lines:
        entry = line.target.removesuffix("_next")
        if entry != line.target and entry in line.known and not listing.is_number(line.value):
            yield _relaxation(line, name(entry))


def _relaxation(line: Line, old: Node) -> Edit:
    move = sum_of([(1, line.value), (-1, old)])
    return Edit(
        "relaxed",
        lambda c: f"The update of {old.id} is relaxed, by the factor {number_text(c)}",
        lambda c: {line.value: sum_of([(1, old), (1, times(c, move))])},
        fitted=True,
    )


def _of_products(listing: Listing, node: Node) -> Iterator[Edit]:
    if len(members := factors(node)) < 2:
        return
    for i, (power, factor) in enumerate(members):
        before, after, text = members[:i], members[i + 1 :], shown(factor)
        if listing.is_number(factor):
            words = f"The {'factor' if power > 0 else 'division by'} {text} is left out"
            yield edit("dropped-factor", words, {node: product_of(before + after)})
            inverted = product_of([*before, (-power, factor), *after])
            yield edit("inverted-factor", f"The factor {text} is inverted", {node: inverted})
        for j, (sign, term) in enumerate(inner := terms(factor)):
            if len(inner) > 1 and power > 0:  # (a + b)/2 typed as a + b/2
                alone = (sign, product_of([*before, (1, term), *after]))
                narrow = sum_of([*inner[:j], alone, *inner[j + 1 :]])
                yield edit("parenthesis", "A parenthesis is misplaced", {node: narrow})


def _of_powers(listing: Listing, node: Node) -> Iterator[Edit]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        yield edit("dropped-factor", f"The power in {shown(node)} is left out", {node: node.left})


def _of_parts(listing: Listing) -> Iterator[Edit]:
    """One part's call for another's, K for Kt, or a prox for the conjugate's."""
    calls: dict[str, list[Node]] = {}
    for line in listing.lines:
        for node in formulas(line.value):
            if isinstance(node, ast.Call):
                calls.setdefault(called(node), []).append(node.func)

    def are_alike(one: str, other: str) -> bool:
        a, b = listing.nouns.get(one), listing.nouns.get(other)
        return bool(a and one != other and (a == b or (a in BACKWARD and b in BACKWARD)))

    for one, other in combinations(calls, 2):
        if are_alike(one, other):
            changes = dict.fromkeys(calls[one], calls[other][0])
            changes |= dict.fromkeys(calls[other], calls[one][0])
            yield edit("swapped-parts", f"{one} and {other} are swapped", changes)
    for one, places in calls.items():
        others = {other: calls[other][0] for other in calls if are_alike(one, other)}
        if listing.title:  # in a method file any of a part's calls may be written
            others = {each: name(each) for each in listing.nouns if are_alike(one, each)}
        if one in _CONFUSED:
            others[_CONFUSED[one]] = name(_CONFUSED[one])
        for other, function in others.items():
            words = f"The step uses {other} in place of {one}"
            for group in [[place] for place in places] + [places] * (len(places) > 1):
                yield edit("wrong-part", words, dict.fromkeys(group, function))


def _of_names(listing: Listing, line: Line) -> Iterator[Edit]:
    """Another point or number: in one place, in the whole line, and in the rest of the step."""
    later = listing.lines[listing.lines.index(line) :]
    for old in dict.fromkeys(n.id for n in formulas(line.value) if isinstance(n, ast.Name)):
        if old not in line.known:
            continue
        here = uses(line.value, old)
        onward = [place for each in later for place in uses(each.value, old)]
        groups = [[place] for place in here] + [here] * (len(here) > 1)
        for group in groups + [onward] * (len(onward) > len(here)):
            for id, words, new in _in_place_of(listing, line, old):
                yield edit(id, words, dict.fromkeys(group, new))


def _in_place_of(listing: Listing, line: Line, old: str) -> Iterator[tuple[str, str, Node]]:
    if old == "k":
        for sign in (1, -1):
            new = sum_of([(1, name("k")), (sign, ast.Constant(1))])
            yield "schedule-off-by-one", f"k is off by one: the step uses {shown(new)}", new
        return
    is_number = listing.is_number(name(old))
    for other in line.known:
        if other in (old, "k", "self") or listing.is_number(name(other)) != is_number:
            continue
        if old == f"{other}_next":
            yield "old-x", f"The step uses the old {other} in place of the new", name(other)
        elif other == f"{old}_next":
            yield "new-x", f"The step uses the new {old} in place of the old", name(other)
        else:
            id = "wrong-number" if is_number else "wrong-point"
            yield id, f"The step uses {other} in place of {old}", name(other)
