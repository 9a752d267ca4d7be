"""Parts as expressions in their arguments. A part that has none raises Undecided."""

from certify.analysis.calculus.expressions import variables
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Form
from certify.parts.description import describe
from refimpl.parts import Bifunction, Function, Operator
from refimpl.parts.memo import remembered


def operator_form(operator: Operator, n: int) -> Form:
    def build() -> Form:
        guards: list[Guard] = []
        return Form(describe(operator, n).image(variables(n), guards), tuple(guards))

    return remembered(operator, "expressions", n, build)


def function_form(function: Function, n: int) -> Form:
    guards: list[Guard] = []
    return Form([describe(function, n).value(variables(n), guards)], tuple(guards))


def bifunction_form(f: Bifunction, n: int) -> Form:
    """In 2n variables: x, and then y."""
    guards: list[Guard] = []
    return Form([describe(f, n).value(variables(n), variables(n, n), guards)], tuple(guards))
