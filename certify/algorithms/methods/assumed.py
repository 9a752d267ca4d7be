"""Each assumption of a method file, as a property of an operator.

A function is convex, strongly convex or smooth just when its subdifferential is monotone,
strongly monotone or Lipschitz.
"""

from typing import Any, NamedTuple

from certify.algorithms.methods.quantities import dimension
from certify.algorithms.methods.statements import operator_of
from certify.analysis.properties import (
    LIPSCHITZ,
    MONOTONE,
    PROPERTIES,
    STRONGLY_MONOTONE,
    Property,
)
from certify.engine.claim import Missing
from certify.engine.context import Context, Setting
from refimpl.arithmetic import Scalar, number
from refimpl.formulas import Formula
from refimpl.formulas.notation import written
from refimpl.methods import Definition
from refimpl.methods.running import attribute

POSITIVE = ("lipschitz", "smooth", "cocoercive")  # the other constants may be 0
_OF_FUNCTIONS = {"convex": MONOTONE, "strongly-convex": STRONGLY_MONOTONE, "smooth": LIPSCHITZ}
_WORDS = {
    "convex": "{part} is convex",
    "strongly-convex": "{part} is {constant}-strongly convex",
    "smooth": "∇{part} is {constant}-Lipschitz",
    "norm": "‖{part}‖ ≤ {constant}",
    "linearly-shrinking": "{part} is {constant}-linearly shrinking",
    "approximately-shrinking": "{part} is approximately shrinking",
}


class Assumed(NamedTuple):
    """`constant` is a number or a name, if the property has one."""

    part: str
    kind: str
    id: str
    constant: Formula | None

    @property
    def inequality(self) -> Property | None:
        return _OF_FUNCTIONS.get(self.id) or PROPERTIES.get(self.id)

    def symbol(self) -> str:
        """The constant, as it stands in a formula."""
        text = written(self.constant) if self.constant else ""
        return f"({text})" if "/" in text else text

    def worded(self) -> str:
        """The property's inequality, with the method's own names."""
        assert self.inequality is not None
        name = f"∂{self.part}" if self.kind == "function" else self.part
        letter, symbol = self.inequality.symbol, self.symbol()
        formula = (
            self.inequality.formula.replace(letter, "\0") if letter else self.inequality.formula
        )
        if len(name) > 1:
            formula = formula.replace("Ua", "U(a)").replace("Ub", "U(b)")
        return formula.replace("U", name).replace("\0", symbol)

    def text(self) -> str:
        words = _WORDS.get(self.id)
        return words.format(part=self.part, constant=self.symbol()) if words else self.worded()

    def value(self, c: Context) -> Scalar:
        """None if the property has no constant. Raises Missing if it is unknown."""
        if self.constant is None or self.constant.kind == "number":
            return self.constant and number(self.constant.value)
        if self.constant.name in c.m.definition.parameters:
            return c.parameter(attribute(self.constant.name))
        try:
            return c.constant(self.constant.name)
        except Missing:
            if self.id != "smooth" or getattr(c.m, self.part).differentiable:
                raise
            raise Missing(
                f"{self.part} may have kinks, and so no {self.constant.name} was found; "
                "use its prox in place of its gradient, or give the constant in [constants]"
            ) from None

    def operator(self, setting: Setting) -> Any:
        name = f"sub_{self.part}" if self.kind == "function" else self.part
        return operator_of(Context(setting), name)

    def dimension(self, setting: Setting) -> int:
        return dimension(setting, self.part)

    def subspace(self, setting: Setting) -> Any:
        parts = setting.m.definition.parts.items()
        names = [name for name, part in parts if part.kind == "subspace"]
        return getattr(setting.m, names[0]) if self.id.startswith("elicited") else None


def assumed_by(definition: Definition) -> list[Assumed]:
    return [
        Assumed(name, part.kind, id, constant)
        for name, part in definition.parts.items()
        for id, constant in part.assumptions.items()
    ]
