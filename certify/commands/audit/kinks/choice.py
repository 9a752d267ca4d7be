"""Let a step take any subgradient, named by coefficients between 0 and 1.

At 0, |x| has the subgradient 2c - 1 for the coefficient c. At a tie of two pieces of a maximum, c
mixes their slopes. As the coefficients range over [0, 1], the chain rule gives every subgradient.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from certify.arithmetic.batch_paths import SAFETY
from certify.arithmetic.batch_values import Batch
from certify.engine.problem import Problem, Recipe, recipes, rewritten
from certify.parts.description import describe, description_of
from certify.parts.functions.base import Place
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    maximum,
    norm,
    number,
    surely_nonnegative,
    surely_positive,
    vector,
)
from refimpl.errors import Undecided
from refimpl.parts.bifunctions import FormulaBifunction
from refimpl.parts.functions import Function
from refimpl.solvers.derivatives import DualVector


@dataclass
class Choice:
    """One subgradient at each kink of one step, and a list of the kinks that the step meets."""

    scale: float  # the trace's rounding unit over float64's, if the trace is finer
    widths: dict[Place, float] = field(default_factory=dict)  # how near 0 counts as a kink
    coefficients: dict[Place, Fraction] = field(default_factory=dict)  # the others are 1/2
    met: dict[Place, None] = field(default_factory=dict)  # the kinks, in order
    is_concave: bool = False  # a kink had a negative factor, so a mixture may be no subgradient
    is_implicit: bool = False  # a subgradient was needed inside a subproblem

    @contextmanager
    def taken(self) -> Iterator[None]:
        token = _choice.set(self)
        try:
            yield
        finally:
            _choice.reset(token)

    def coefficient(self, place: Place) -> Scalar:
        return number(self.coefficients.get(place, Fraction(1, 2)))

    def in_unit_ball(self, v: Vector) -> Vector:
        return v / maximum(norm(v), number(1))

    def subgradient(self, f: Function, x: Vector, place: Place) -> Vector:
        return describe(f, len(x)).any_subgradient(x, self, place)

    # The three kinds of kink

    def sign(self, value: Scalar, place: Place, factor: Scalar = 1) -> Scalar:
        if self.is_tie(value, place):
            return 2 * self._coefficient_at_kink(place, factor) - 1
        return current().sign(value)

    def direction(self, v: Vector, place: Place, factor: Scalar = 1) -> Vector:
        if not self.is_tie(length := norm(v), place):
            return v / length
        coefficients = [self._coefficient_at_kink((*place, i), factor) for i in range(len(v))]
        return self.in_unit_ball(vector([2 * coefficient - 1 for coefficient in coefficients]))

    def of_maximum(
        self,
        pieces: Sequence[Scalar],
        slope: Callable[[int], Vector],
        place: Place,
        factor: Scalar = 1,
    ) -> Vector:
        top = maximum(*pieces)
        largest = [i for i, piece in enumerate(pieces) if self.is_tie(top - piece, (*place, i))]
        if not largest:  # a piece is not finite
            raise self.unknown(place)
        return self.mixed({(*place, i): slope(i) for i in largest}, place, factor)

    def mixed(self, slopes: dict[Place, Vector], place: Place, factor: Scalar) -> Vector:
        """A convex combination: c₁g₁ + (1 - c₁)(c₂g₂ + (1 - c₂)(...))."""
        *others, (_, g) = slopes.items()
        for own, slope in reversed(others):
            g = g + self._coefficient_at_kink(own, factor) * (slope - g)
        return g

    def _coefficient_at_kink(self, place: Place, factor: Scalar) -> Scalar:
        self.met[place] = None
        self.is_concave |= not surely_nonnegative(number(1) * factor)
        return self.coefficient(place)

    def is_tie(self, value: Scalar, place: Place) -> bool:
        """Whether the value may be within rounding of 0."""
        if isinstance(value, Batch):
            width = SAFETY * float(np.max(value.rad))
            if not np.isfinite(width):
                raise self.unknown(place)
            self.widths[place] = width
            return bool(np.max(value.size) <= width)
        width = self.widths.get(place, 0.0) * (1 if current().rounds else self.scale)
        return not surely_positive(abs(value) - number(width))

    def unknown(self, place: Place) -> Undecided:
        self.met[place] = None
        return Undecided("the subgradients at this point are not known")


_choice: ContextVar[Choice] = ContextVar("choice")
_calls: ContextVar[dict[int, list[Vector]]] = ContextVar("each function's points in this step")


def begin_step() -> None:
    _calls.set({})


@dataclass(eq=False)
class _ChoosingFunction(Function):
    """The function of a subgradient projection."""

    function: Function
    serial: int
    repeats: bool  # a second call at one point takes the same subgradient

    def __call__(self, x: Vector) -> Scalar:
        # Counted here, since an enclosure may ask for a subgradient that the true step does not.
        _calls.get().setdefault(self.serial, []).append(x)
        return self.function(x)

    def subgradient(self, x: Vector) -> Vector:
        if isinstance(x, DualVector):
            _choice.get().is_implicit = True
            return self.function.subgradient(x)
        calls = [i for i, point in enumerate(_calls.get()[self.serial]) if point is x]
        place = self.serial, calls[0] if self.repeats else calls[-1]
        return _choice.get().subgradient(self.function, x, place)


class _ChoosingBifunction(FormulaBifunction):
    """The bifunction of a linesearch, which takes one subgradient in a step."""

    def subgradient(self, x: Vector, y: Vector) -> Vector:
        return _choice.get().subgradient(self.at(x), y, (0, 0))


def choosing(problem: Problem) -> Problem | None:
    """The problem with its subgradients left to the Choice in scope. None if it has no kinks."""
    serials = count(1)
    # This control applies an operator to measure its move, and then again to make it.
    repeats = any(recipe.build is parts.MaxDisplacement for recipe in recipes(problem.recipe))

    def change(recipe: Recipe) -> dict[str, Any]:
        arguments = recipe.arguments
        if recipe.build is parts.SubgradientProjection and _may_have_kinks(arguments["function"]):
            own = {"serial": next(serials), "repeats": repeats}
            return {"function": Recipe(_ChoosingFunction, {**arguments, **own})}
        if "armijo" in arguments and arguments["f"].build is FormulaBifunction:
            return {"f": Recipe(_ChoosingBifunction, arguments["f"].arguments)}
        return {}

    if not any(map(change, recipes(problem.recipe))):
        return None
    return replace(problem, recipe=rewritten(problem.recipe, change))


def _may_have_kinks(function: Recipe) -> bool:
    return description_of(function.build).may_have_kinks(function.arguments)
