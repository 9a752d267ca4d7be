"""What can be asked of a function. Each default is safe for any function."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Protocol

from numpy.random import Generator

from certify.analysis import convexity
from certify.analysis.calculus.expressions import Expression
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, applied, no_formula, shifted
from certify.analysis.definiteness import inertia
from certify.parts.description import Description, describe
from certify.parts.facts import Bound, Face, Faces, Solutions
from certify.parts.sets.base import single_point
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, number, zeros
from refimpl.errors import Undecided
from refimpl.parts import Function, Set
from refimpl.parts.sets.sublevel import Sublevel
from refimpl.solvers.system import System

Place = tuple[int, ...]  # names one kink; a member or an entry appends its index
BUILT_IN = "a built-in function is convex"


class Kinks(Protocol):
    """An audit's choice of a subgradient. Away from a kink, each method gives the one answer."""

    def sign(self, value: Scalar, place: Place, factor: Scalar = 1) -> Scalar:
        """A subgradient of |·|. `factor` is the derivative of the whole function by this term."""

    def direction(self, v: Vector, place: Place, factor: Scalar = 1) -> Vector:
        """A subgradient of ‖·‖."""

    def of_maximum(
        self,
        pieces: Sequence[Scalar],
        slope: Callable[[int], Vector],
        place: Place,
        factor: Scalar = 1,
    ) -> Vector:
        """A subgradient of the largest piece, where piece i has the subgradient `slope(i)`."""

    def is_tie(self, value: Scalar, place: Place) -> bool:
        """Whether the value may be within rounding of 0."""

    def unknown(self, place: Place) -> Undecided:
        """The error to raise where the subgradients are not known."""


class FunctionDescription(Description):
    """A constant may be an enclosure; whoever asks takes the safe end."""

    kind = "function"
    describes: ClassVar[type] = Function
    part: Function

    is_finite = False  # it is finite and continuous on the whole space
    is_closed = False  # it is lower semicontinuous and somewhere finite; for an unknown `domain`
    is_piecewise_affine = False  # and convex, so `lift` gives only linear constraints

    @classmethod
    def may_have_kinks(cls, arguments: Mapping[str, Any]) -> bool:
        return cls.describes.differentiable is not True  # type: ignore[attr-defined]

    def convex(self) -> str | None:
        """Why it is convex. BUILT_IN will do for a part that is so whatever its data."""
        return None

    def curvature_floor(self) -> Bound | None:
        """A symmetric matrix M for which f(x) - ⟨x, Mx⟩/2 is convex. It may be indefinite."""
        if form := self.part.gradient_form(self.n):
            return Bound(form[0], ())
        reason = convexity.convex_function(self.part, self.n)
        return Bound(0 * current().identity(self.n), (reason,)) if reason else None

    def smoothness(self) -> Bound | None:
        """A Lipschitz constant of the gradient, unless `gradient_form` gives one."""
        return None

    def minimisers(self) -> Solutions | None:
        """Asked only of a convex function.

        The default serves a quadratic plus polyhedral terms, whose minimisers all give the
        quadratic the same gradient.
        """
        n, smooth, kinked, limits = self.n, [], [], []
        for term in self.terms():
            if term.gradient_form(n):
                smooth.append(term)
            elif describe(term, n).is_piecewise_affine:
                kinked.append(term)
            elif (limit := describe(term, n).indicates()) and limit.polyhedral:
                limits.append(limit)
            else:
                return None
        system = System()
        x = system.unknowns(n)
        self.part.add_subdifferential(system, x)
        z, quadratic = system.solve(x), parts.Sum([parts.Linear(zeros(n)), *smooth])
        form = quadratic.gradient_form(n)
        if form is None or inertia(form[0]).sign < 0:
            return None
        rest = parts.Sum([parts.Linear(quadratic.subgradient(z)), *kinked])
        level = Sublevel(rest, rest(z))
        level.polyhedral = True
        flat = parts.AffineSet(form[0], form[0] @ z)
        return Solutions(parts.Intersection([flat, level, *limits]), complete=True)

    def indicates(self) -> Set | None:
        """The set, if it is 0 there and +∞ elsewhere."""
        return None

    def without_barriers(self) -> Function:
        """The function less its terms that are infinitely steep at the edge of their domain."""
        return self.part

    def terms(self) -> list[Function]:
        """Functions whose sum it is."""
        return [self.part]

    def domain(self) -> list[Set] | None:
        """Sets on whose intersection it is finite and continuous, and outside which it is +∞."""
        return [] if self.is_finite else None

    def sublevel_faces(self, level: Scalar) -> Faces:
        """The faces of {x: f(x) <= level}."""
        f, origin = self.part, zeros(self.n)
        if f.is_affine(self.n):
            return Faces([Face(f.subgradient(origin), level - f(origin))], complete=True)
        return Faces([], complete=False)

    def sure_subgradient(self, x: Vector) -> Vector:
        """One that a refutation may rest on."""
        if not (self.part.differentiable or convexity.convex_function(self.part, self.n)):
            raise Undecided("no subgradient of the function is known here")
        return self.part.subgradient(x)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        """The subgradient that `kinks` chooses. The choices must reach all of ∂f(x), no more."""
        if not self.part.differentiable:
            raise kinks.unknown(place)
        return self.part.subgradient(x)

    # As expressions, for interval derivatives. Each raises Undecided if there is none, and adds to
    # `guards` what must hold for its result to be defined.

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        raise no_formula()

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        if form := self.part.gradient_form(self.n):
            return shifted(applied(form[0], x), form[1])
        raise no_formula()

    def prox(self, x: Entries, step: Scalar) -> Entries:
        raise no_formula()


def minimisers_of_norm(weight: Scalar, n: int) -> Solutions:
    return Solutions(parts.Whole() if weight == number(0) else single_point(zeros(n)), True)


def at_thresholds(random: Generator, n: int, threshold: Any) -> Iterator[Vector]:
    """Entries of either sign at a threshold, at 0, and on both sides of the threshold."""
    signs = random.choice([-1, 1], n)
    yield from (share * threshold * signs for share in (1, -1, 0.5, -0.5, 2, -2))
    yield threshold * signs * random.choice([0, 0.5, 1, 2], n)
