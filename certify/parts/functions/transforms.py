"""A multiple, a shift and the conjugate of a function."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from numpy.random import Generator

from certify.analysis import convexity, rules
from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, shifted
from certify.analysis.definiteness import inertia
from certify.arithmetic.exact import rigorous_in_scope
from certify.engine.problem import Recipe, realise
from certify.parts import keys
from certify.parts.description import describe, description_of
from certify.parts.facts import Bound, Face, Faces, Impostor, Solutions
from certify.parts.functions.base import BUILT_IN, FunctionDescription, Kinks, Place
from certify.parts.keys import Arguments, Value
from certify.parts.sampling import Sampler
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, number, surely_positive, zeros
from refimpl.errors import STEP_FAILURES
from refimpl.parts import Function, Set
from refimpl.parts.functions import transforms
from refimpl.parts.sets.translate import Translate

MAX_CURVATURE_TEST = 200  # dimensions


def require_convex(table: Value, function: Recipe, n: int, otherwise: str) -> None:
    with rigorous_in_scope(), suppress(*STEP_FAILURES):
        if convexity.convex_function(realise(function), n):
            return
    table.exclude(f"`function` could not be shown to be convex, so {otherwise}")


def gradient_constant(f: Function, n: int) -> Bound | None:
    return rules.lipschitz(parts.Subdifferential(f), n) if f.differentiable else None


def has_global_prox(f: FunctionDescription) -> bool:
    return f.part.always_convex or getattr(f, "prox_is_global", False)


def may_have_kinks(function: Recipe) -> bool:
    return description_of(function.build).may_have_kinks(function.arguments)


class Zero(FunctionDescription):
    describes = transforms.Zero
    is_finite = is_piecewise_affine = True

    def convex(self) -> str:
        return BUILT_IN

    def minimisers(self) -> Solutions:
        return Solutions(parts.Whole(), complete=True)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return expressions.constant(0)


class _Alike(FunctionDescription):
    """A function with the same shape of graph as its `function`."""

    part: Any
    is_entrywise = True

    def __init__(self, part: Any, n: int) -> None:
        super().__init__(part, n)
        self.inner: FunctionDescription = describe(part.function, n)
        self.is_finite = self.inner.is_finite
        self.is_closed = self.inner.is_closed
        self.is_piecewise_affine = self.inner.is_piecewise_affine
        self.prox_is_global = has_global_prox(self.inner)

    @classmethod
    def may_have_kinks(cls, arguments: Mapping[str, Any]) -> bool:
        return may_have_kinks(arguments["function"])

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]

    def convex(self) -> str | None:
        return convexity.convex_function(self.part.function, self.n)


class Scaled(_Alike):
    name = "scaled"
    describes = parts.Scaled
    keys = {"function": keys.FUNCTION, "weight": keys.NONNEGATIVE}
    part: parts.Scaled

    def _times(self, bound: Bound | None) -> Bound | None:
        return bound and bound._replace(value=self.part.weight * bound.value)

    def curvature_floor(self) -> Bound | None:
        return self._times(self.inner.curvature_floor())

    def smoothness(self) -> Bound | None:
        return self._times(gradient_constant(self.part.function, self.n))

    def minimisers(self) -> Solutions | None:
        is_same = surely_positive(self.part.weight) or isinstance(self.inner, Zero)
        return self.inner.minimisers() if is_same else None

    def domain(self) -> list[Set] | None:
        return self.inner.domain()

    def sublevel_faces(self, level: Scalar) -> Faces:
        if surely_positive(self.part.weight):
            return self.inner.sublevel_faces(level / self.part.weight)
        return super().sublevel_faces(level)

    def sure_subgradient(self, x: Vector) -> Vector:
        return self.part.weight * self.inner.sure_subgradient(x)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        return self.part.weight * self.inner.any_subgradient(x, kinks, place)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return scalar(self.part.weight) * self.inner.value(x, guards)

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        return [scalar(self.part.weight) * slope for slope in self.inner.gradient(x, guards)]

    def prox(self, x: Entries, step: Scalar) -> Entries:
        return self.inner.prox(x, step * self.part.weight)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return self.inner.special_points(random, step * self.part.weight)


class _NotShiftedBack(parts.Shifted):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return self.function.prox(v - self.center, step)


class Shifted(_Alike):
    name = "shifted"
    describes = parts.Shifted
    keys = {"function": keys.FUNCTION, "center": keys.PER_ENTRY}
    part: parts.Shifted

    def curvature_floor(self) -> Bound | None:
        return self.inner.curvature_floor()

    def smoothness(self) -> Bound | None:
        return gradient_constant(self.part.function, self.n)

    def minimisers(self) -> Solutions | None:
        found = self.inner.minimisers()
        return found and found._replace(set=Translate(found.set, self.part.center))

    def domain(self) -> list[Set] | None:
        sets = self.inner.domain()
        return sets and [Translate(each, self.part.center) for each in sets]

    def sublevel_faces(self, level: Scalar) -> Faces:
        found, complete = self.inner.sublevel_faces(level)
        return Faces([Face(a, b + a @ self.part.center) for a, b in found], complete)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        return self.inner.any_subgradient(x - self.part.center, kinks, place)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return self.inner.value(shifted(x, -self.part.center), guards)

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        return self.inner.gradient(shifted(x, -self.part.center), guards)

    def prox(self, x: Entries, step: Scalar) -> Entries:
        return shifted(self.inner.prox(shifted(x, -self.part.center), step), self.part.center)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return (v + self.part.center for v in self.inner.special_points(random, step))

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        yield Impostor(
            "no-shift", "The shift is ignored.", lambda function, center: function, arguments
        )
        words = "The centre is subtracted before the prox, but not added back."
        yield Impostor("not-shifted-back", words, _NotShiftedBack, arguments)


class _UnitStep(parts.Conjugate):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return v - self.function.prox(v, step)


class _StepNotInverted(parts.Conjugate):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return v - step * self.function.prox(v / step, step)


class Conjugate(FunctionDescription):
    name = "conjugate"
    describes = parts.Conjugate
    keys = {"function": keys.FUNCTION}
    part: parts.Conjugate
    is_entrywise = True

    def __init__(self, part: parts.Conjugate, n: int) -> None:
        super().__init__(part, n)
        self.inner = describe(part.function, n)
        self.is_finite = part.differentiable

    @property
    def is_closed(self) -> bool:  # type: ignore[override]
        """It is, if the inner function is finite somewhere, as it is at a value of its prox."""
        with suppress(*STEP_FAILURES):
            return len(self.part.function.prox(zeros(self.n), number(1))) == self.n
        return False

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        require_convex(table, arguments["function"], n, "Moreau's identity may not give its prox")
        with rigorous_in_scope(), suppress(*STEP_FAILURES):
            f = realise(arguments["function"])
            if isotropic := f.isotropic_form(n):
                arguments["differentiable"] = surely_positive(isotropic[0])
            elif n <= MAX_CURVATURE_TEST and (floor := describe(f, n).curvature_floor()):
                arguments["differentiable"] = inertia(floor.value).sign > 0

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        name = random.choice(["l1", "l2", "max-affine", "group-l2", "total-variation"])
        return {"function": random.part("function", n, name)}

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]

    def shapes(self) -> Iterator[Set]:
        yield from ()  # the inner function's sets lie in the other space

    def convex(self) -> str:
        return "a conjugate is convex"

    def smoothness(self) -> Bound | None:
        eta = rules.strong_monotonicity(parts.Subdifferential(self.part.function), self.n)
        rule = "the conjugate of an η-strongly convex function has κ = 1/η"
        return eta.then(1 / eta.value, rule) if eta and surely_positive(eta.value) else None

    def curvature_floor(self) -> Bound | None:
        kappa = gradient_constant(self.part.function, self.n)
        if self.part.gradient_form(self.n) or not (kappa and surely_positive(kappa.value)):
            return super().curvature_floor()
        rule = "the conjugate of a κ-smooth function is 1/κ-strongly convex"
        return kappa.then(current().identity(self.n) / kappa.value, rule)

    def prox(self, x: Entries, step: Scalar) -> Entries:
        inner = self.inner.prox([u * scalar(1 / step) for u in x], number(1) / step)
        return [u - scalar(step) * p for u, p in zip(x, inner, strict=True)]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return (step * v for v in self.inner.special_points(random, 1 / step))

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "Moreau's identity is used as for the step 1: the prox is taken as v − prox_tf(v)."
        yield Impostor("moreau-without-step", words, _UnitStep, arguments)
        words = "In Moreau's identity the inner prox has the step t, and not 1/t."
        yield Impostor("moreau-step-not-inverted", words, _StepNotInverted, arguments)
