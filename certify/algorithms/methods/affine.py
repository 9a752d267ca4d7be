"""The matrices of a formula that is affine in some vectors."""

from collections.abc import Collection, Iterator
from typing import Any

from certify.algorithms.methods.quantities import dimension
from certify.algorithms.methods.statements import StepScope
from certify.engine.context import Context
from refimpl.arithmetic import Matrix, Vector, number
from refimpl.formulas import Formula
from refimpl.formulas.evaluation import is_vector
from refimpl.formulas.tree import constant


class NotAffine(Exception):
    """The formula is not known to be affine."""


def affine_form(
    c: Context, node: Formula, unknowns: Collection[str]
) -> tuple[list[tuple[str, Any]], Vector | None]:
    """Σ slope · unknown + offset, where a slope is a matrix or a number."""
    if node.variables.isdisjoint(unknowns):
        value = StepScope(c).value(node)
        return [], value if is_vector(value) else None
    if node.kind == "variable":
        return [(node.name, number(1))], None
    if node.kind == "+":
        forms = [affine_form(c, term, unknowns) for term in node.arguments]
        offsets = [offset for _, offset in forms if offset is not None]
        return [pair for slopes, _ in forms for pair in slopes], sum(
            offsets[1:], offsets[0]
        ) if offsets else None
    inner, *more = [own for own in node.arguments if not own.variables.isdisjoint(unknowns)]
    if more or (node.kind == "/" and inner is not node.arguments[0]):
        raise NotAffine
    if node.kind in ("neg", "*", "/"):
        factors = [constant(1) if own is inner else own for own in node.arguments]
        factor, shift = StepScope(c).value(node.with_arguments(factors)), None
        if is_vector(factor):
            raise NotAffine
    else:
        factor, shift = _affine_call(c, node.kind)
    slopes, offset = affine_form(c, inner, unknowns)
    image = None if offset is None else _times(factor, offset)
    offset = shift if image is None else image if shift is None else image + shift
    return [(name, _times(factor, slope)) for name, slope in slopes], offset


def _affine_call(c: Context, call: str) -> tuple[Matrix, Vector | None]:
    for name, part in c.m.definition.parts.items():
        own, n = getattr(c.setting.m, name), dimension(c.setting, name)
        if part.kind == "matrix" and call in (name, f"{name}t"):
            return own if call == name else own.T, None
        if part.kind == "subspace" and call == f"P_{name}":
            return own.projector(n), None
        if part.kind == "operator" and call == name and (form := own.affine_form(n)):
            return form
        if call == f"grad_{name}" and (form := own.gradient_form(n)):
            return form
    raise NotAffine


def _times(factor: Any, other: Any) -> Any:
    if not hasattr(factor, "shape"):
        return factor * other
    return factor @ other if hasattr(other, "shape") or is_vector(other) else other * factor


def summands(formula: Formula) -> Iterator[Formula]:
    """The summands, each with its sign."""
    if formula.kind == "+":
        for argument in formula.arguments:
            yield from summands(argument)
    elif formula.kind == "neg":
        yield from (Formula("neg", (term,)) for term in summands(formula.arguments[0]))
    else:
        yield formula
