"""Parts as expressions in their arguments. A part that has none raises Undecided."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

from certify.analysis.calculus.expressions import (
    Expression,
    constant,
    larger,
    scalar,
    total,
    variables,
)
from certify.analysis.calculus.reading import read
from certify.analysis.calculus.values import Guard
from certify.analysis.polyhedra import faces
from refimpl.arithmetic import (
    Matrix,
    Vector,
    current,
    entries,
    is_infinite,
    sq,
    surely_positive,
    surely_zero,
)
from refimpl.errors import Undecided
from refimpl.formulas.tree import coordinates
from refimpl.parts import functions, sets
from refimpl.parts import operators as ops
from refimpl.parts.bifunctions import Bifunction, Cournot, FormulaBifunction, Variational
from refimpl.parts.memo import remembered

Entries = Sequence[Expression]
MAX_DENSE = 12  # dimensions, for a part whose every entry depends on all the others
NO_FORMULA = "no rule applies, and a part has no formula whose derivative could be enclosed"


class Form(NamedTuple):
    """Expressions that hold where the guards do."""

    entries: Entries
    guards: tuple[Guard, ...]


def dot(v: Vector, x: Entries) -> Expression:
    return total(scalar(a) * b for a, b in zip(entries(v), x, strict=True) if not surely_zero(a))


def applied(M: Matrix, x: Entries) -> list[Expression]:
    return [dot(current().vector(row), x) for row in current().rows(M)]


def shifted(x: Entries, v: Vector) -> list[Expression]:
    return [a + scalar(b) for a, b in zip(x, entries(v), strict=True)]


def operator_form(operator: ops.Operator, n: int) -> Form:
    def build() -> Form:
        guards: list[Guard] = []
        return Form(_image(operator, variables(n), guards), tuple(guards))

    return remembered(operator, "expressions", n, build)


def function_form(function: functions.Function, n: int) -> Form:
    guards: list[Guard] = []
    return Form([_value(function, variables(n), guards)], tuple(guards))


def bifunction_form(f: Bifunction, n: int) -> Form:
    """In 2n variables: x, and then y."""
    x, y, guards = variables(n), variables(n, n), list[Guard]()
    if isinstance(f, FormulaBifunction):
        names = dict(zip([*coordinates("x", n), *coordinates("y", n)], x + y, strict=True))
        return Form([read(f.value, names, guards)], tuple(guards))
    if not isinstance(f, Variational | Cournot):
        raise Undecided(NO_FORMULA)
    slope = _image(f.F, x, guards)
    if isinstance(f, Cournot):
        slope = [a + b for a, b in zip(slope, shifted(applied(f.Q, y), f.q), strict=True)]
    return Form([total(g * (b - a) for g, a, b in zip(slope, x, y, strict=True))], tuple(guards))


def _clipped(u: Expression, low: Any, high: Any) -> Expression:
    """As a difference of ramps, of which at most one has a slope near any point."""
    if low is not None and not is_infinite(low):
        raised = scalar(low) + (u - scalar(low)).through("ramp")
    else:
        raised = u
    unbounded = high is None or is_infinite(high)
    return raised if unbounded else raised - (u - scalar(high)).through("ramp")


def _image(operator: ops.Operator, x: Entries, guards: list[Guard]) -> Entries:
    match operator:
        case ops.FormulaOperator():
            names = dict(zip(coordinates("x", len(x)), x, strict=True))
            return [read(component, names, guards) for component in operator.components]
        case _ if form := operator.affine_form(len(x)):
            return shifted(applied(form[0], x), form[1])
        case ops.Relaxation():
            alpha, image = scalar(operator.alpha), _image(operator.operator, x, guards)
            return [a + alpha * (b - a) for a, b in zip(x, image, strict=True)]
        case ops.Composition():
            return reduce(lambda v, member: _image(member, v, guards), operator.operators, x)
        case ops.Mean():
            images = [_image(member, x, guards) for member in operator.operators]
            weights = current().vector(operator.weights)
            return [dot(weights, column) for column in zip(*images, strict=True)]
        case ops.Blocks():
            blocks: Any = sets.chunks(x, operator.block_sizes(len(x)))  # type: ignore[arg-type]
            pairs = zip(operator.operators, blocks, strict=True)
            return [entry for member, block in pairs for entry in _image(member, block, guards)]
        case ops.Projection():
            return _projected(operator.set, x)
        case ops.Prox(function=functions.L1Norm() as norm):
            reach = operator.step * norm.weight
            return [u - _clipped(u, -reach, reach) for u in x]
        case ops.Subdifferential() if operator.single_valued:
            return _gradient(operator.function, x, guards)
        case ops.Cases():
            height = height_above(operator.set, x)
            glued = _agree_on_faces(operator, len(x))
            switch = height.through("gate") if glued else height.through("ramp").through("sign")
            branches = (_image(branch, x, guards) for branch in (operator.inside, operator.outside))
            return [a + switch * (b - a) for a, b in zip(*branches, strict=True)]
    raise Undecided(NO_FORMULA)


def height_above(region: sets.Set, x: Entries) -> Expression:
    """Positive exactly outside the set."""
    if isinstance(region, sets.Ball):
        squares = total(u.power(2) for u in shifted(x, -region.center))
        return squares - scalar(region.radius * region.radius)
    found, complete = faces(region, len(x))
    if not complete or not 0 < len(found) <= MAX_DENSE:
        raise Undecided(NO_FORMULA)
    return reduce(larger, (dot(normal, x) - scalar(offset) for normal, offset in found))


def _agree_on_faces(operator: ops.Cases, n: int) -> bool:
    found, complete = faces(operator.set, n)
    for normal, offset in found if complete else ():
        if not surely_positive(sq(normal)):
            return False
        on_face = _projected(sets.Hyperplane(normal, offset), variables(n))
        branches = (_image(branch, on_face, []) for branch in (operator.inside, operator.outside))
        if any((a - b).expanded() for a, b in zip(*branches, strict=True)):
            return False
    return complete


def _projected(region: sets.Set, x: Entries) -> Entries:
    match region:
        case sets.Box():
            return list(map(_clipped, x, region.lower, region.upper))
        case _ if len(x) > MAX_DENSE:
            pass
        case sets.Slab() if surely_positive(sq(region.normal)):
            height = dot(region.normal, x)
            ends = region.lower, region.upper
            excess = height - (scalar(ends[0]) if region.is_flat else _clipped(height, *ends))
            along = entries(region.normal / sq(region.normal))
            return [u - scalar(a) * excess for u, a in zip(x, along, strict=True)]
        case sets.Ball() if surely_positive(region.radius):
            v, radius = shifted(x, -region.center), scalar(region.radius)
            size = larger(radius * radius, total(u.power(2) for u in v))
            factor = radius * size.power(Fraction(-1, 2))
            return shifted([factor * u for u in v], region.center)
    raise Undecided(NO_FORMULA)


def _gradient(function: functions.Function, x: Entries, guards: list[Guard]) -> Entries:
    match function:
        case functions.Huber():
            return [_clipped(u * scalar(1 / function.delta), -1, 1) for u in x]
        case functions.Sum():
            terms = [_gradient(term, x, guards) for term in function.functions]
            return [total(column) for column in zip(*terms, strict=True)]
        case functions.FormulaFunction() if _are_distinct_variables(x):
            first = len(guards)
            value = _value(function, x, guards)
            # A root has no derivative at 0.
            guards[first:] = [
                g._replace(need="positive") if g.need == "nonnegative" else g
                for g in guards[first:]
            ]
            return [value.derivative(min(u.variables)) for u in x]
    if form := function.gradient_form(len(x)):
        return shifted(applied(form[0], x), form[1])
    raise Undecided(NO_FORMULA)


def _are_distinct_variables(x: Entries) -> bool:
    plain = all(len(u.variables) == 1 and not u - variables(1, min(u.variables))[0] for u in x)
    return plain and len({min(u.variables) for u in x}) == len(x)


def _value(function: functions.Function, x: Entries, guards: list[Guard]) -> Expression:
    match function:
        case functions.FormulaFunction() if not function.fixed:
            names = dict(zip(coordinates(function.letter, len(x)), x, strict=True))
            return read(function.value, names, guards)
        case functions.Linear():
            return dot(function.vector, x)
        case functions.Quadratic():
            slopes = shifted(applied(function.matrix / 2, x), function.linear)
            return total(a * b for a, b in zip(slopes, x, strict=True)) + scalar(function.constant)
        case functions.L1Norm():
            return scalar(function.weight) * total(u.through("abs") for u in x)
        case functions.L2Norm():
            return scalar(function.weight) * total(u.power(2) for u in x).power(Fraction(1, 2))
        case functions.Huber():
            half, slopes = scalar(function.delta / 2), list(_gradient(function, x, guards))
            return total(g * (u - half * g) for g, u in zip(slopes, x, strict=True))
        case functions.MaxAffine():
            return reduce(larger, shifted(applied(function.matrix, x), function.offset))
        case functions.Sum():
            return sum((_value(term, x, guards) for term in function.functions), constant(0))
    raise Undecided(NO_FORMULA)
