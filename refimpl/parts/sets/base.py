"""The base class of sets, and what several of them share."""

from collections.abc import Sequence

from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    norm,
    surely_nonnegative,
)
from refimpl.parts.memo import remembered
from refimpl.solvers.system import System, Unknowns


class Set:
    """A subclass gives `violation` and `constrain`, and `project` if it has a closed form."""

    polyhedral = True
    is_cone = False

    def project(self, v: Vector) -> Vector:
        """The point of the set that is nearest v."""
        return current().nonexpansive(self.solve_projection, v)

    def violation(self, v: Vector) -> Scalar:
        """A number that is <= 0 exactly when v is in the set."""
        raise NotImplementedError

    def constrain(self, system: System, x: Unknowns) -> None:
        """Keep the unknowns x in the set, which adds its normal cone to their residuals."""
        raise NotImplementedError

    def support(self, y: Vector) -> Scalar | None:
        """The largest ⟨x, y⟩ on the set, if it is curved and that has a closed form."""
        return None

    def contains(self, v: Vector) -> bool:
        return bool(self.violation(v) <= 0)

    def surely_contains(self, v: Vector) -> bool:
        return surely_nonnegative(-self.violation(v))

    def solve_projection(self, v: Vector, guess: Vector = None) -> Vector:
        """The projection, from its optimality conditions."""
        if self.surely_contains(v):
            return v
        n = len(v)
        system = remembered(self, "projection", n, lambda: self.projection_system(n))
        return system.solve(range(n), shift=-v, guess=v if guess is None else guess)

    def projection_system(self, n: int, straight: bool = False) -> System:
        system = System(straight)
        x = system.unknowns(n)
        system.add_scaled(x, x, 1)
        self.constrain(system, x)
        return system


def absolute_values(system: System, x: Unknowns) -> list[int]:
    """New unknowns t with |x_i| <= t_i."""
    bounds = system.unknowns(len(x))
    for j, t in zip(x, bounds, strict=True):
        system.require([(j, 1), (t, -1)], 0)
        system.require([(j, -1), (t, -1)], 0)
    return bounds


def direction(v: Vector) -> Vector:
    """v/‖v‖, and 0 at 0."""
    size = norm(v)
    return 0 * v if size == 0 else v / size


def chunks(x: Unknowns, sizes: Sequence[int]) -> list[Unknowns]:
    starts = [sum(sizes[:i]) for i in range(len(sizes))]
    return [x[start : start + size] for start, size in zip(starts, sizes, strict=True)]
