"""An operator given by formulas."""

from collections.abc import Sequence
from typing import Any

from certify.analysis.calculus.reading import read
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries
from certify.parts import keys
from certify.parts.keys import Arguments, Key, Value
from certify.parts.operators.base import OperatorDescription
from certify.parts.sampling import Sampler
from refimpl.formulas.tree import Formula, coordinates
from refimpl.parts.operators import FormulaOperator


def _read(value: Value, n: int, _: Arguments) -> list[Formula]:
    names = dict.fromkeys(coordinates("x", n))
    return [item.formula(names) for item in value.items(n)]


def _sample(random: Sampler, n: int, _: Any) -> list[str]:
    shapes = ("tanh({})", "{} / 2 + 1", "max({}, 0)", "{0} + {0}^3")
    return [random.choice(shapes).format(name) for name in coordinates("x", n)]


class Formulated(OperatorDescription):
    name = "formula"
    describes = FormulaOperator
    keys = {"components": Key(_read, keys.named("vector"), _sample)}
    part: FormulaOperator

    def formulas(self) -> Sequence[Formula]:
        return self.part.components

    def image(self, x: Entries, guards: list[Guard]) -> Entries:
        names = dict(zip(coordinates("x", self.n), x, strict=True))
        return [read(component, names, guards) for component in self.part.components]
