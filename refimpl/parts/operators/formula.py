"""An operator given by formulas."""

from collections.abc import Sequence

from refimpl.arithmetic import Vector, entries, vector
from refimpl.formulas import Formula
from refimpl.formulas.expansion import is_affine
from refimpl.formulas.tree import coordinates
from refimpl.parts.operators.base import Operator


class FormulaOperator(Operator):
    """One formula in x1..xn for each entry of the value."""

    def __init__(self, components: Sequence[Formula]) -> None:
        self.components = tuple(components)
        self.affine = all(is_affine(component) for component in self.components)
        self._names = coordinates("x", len(self.components))

    def __call__(self, x: Vector) -> Vector:
        values = dict(zip(self._names, entries(x), strict=True))
        return vector([component(values) for component in self.components])
