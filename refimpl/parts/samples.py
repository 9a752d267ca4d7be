"""Parts that are known only at a few points, as the counterexamples to a theorem are."""

from collections.abc import Callable, Sequence
from typing import Any

from refimpl.arithmetic import Matrix, Scalar, Vector, current, number, sq, surely_zero, vector
from refimpl.errors import StepError
from refimpl.parts.functions.base import Function
from refimpl.parts.operators.base import Operator
from refimpl.parts.sets.base import Set

ROUNDING = 1e-18  # of a squared distance, relative to the squared lengths


def has_one_value(points: Sequence[Any], values: Sequence[Any]) -> bool:
    graph = {(tuple(point), tuple(value)) for point, value in zip(points, values, strict=True)}
    return len(graph) == len({point for point, _ in graph})


class Samples:
    def __init__(self, points: Sequence[Any], values: Sequence[Any]) -> None:
        self.points, self.values = list(map(vector, points)), list(map(vector, values))

    def find(self, v: Vector, reached: Callable[[Vector, Vector], Vector]) -> int:
        """The first sample for which `reached(point, value)` is v."""
        for i, (point, value) in enumerate(zip(self.points, self.values, strict=True)):
            gap, size = sq(reached(point, value) - v), sq(v) + sq(point) + sq(value)
            if gap <= size * ROUNDING if current().rounds else surely_zero(gap):
                return i
        raise StepError("it needs a part at a point that is not among its samples")

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return self.points[self.find(v, lambda point, value: point + step * value)]

    def add_to(self, *arguments: Any) -> None:
        raise StepError("a part that is given by samples cannot be combined with others")


class SampledOperator(Samples, Operator):
    """An operator that has `values[i]` at `points[i]`, and is not known elsewhere.

    It stands for any operator of the theorem's class that agrees with these samples.
    """

    def __init__(self, points: Sequence[Any], values: Sequence[Any]) -> None:
        super().__init__(points, values)
        self.single_valued = has_one_value(points, values)

    def __call__(self, x: Vector) -> Vector:
        return self.values[self.find(x, lambda point, value: point)]

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        return self.values[self.find(r * v, lambda point, value: point - (1 - r) * value)]


class SampledFunction(Samples, Function):
    """A function that is `levels[i]` at `points[i]`, with the subgradient `values[i]` there.

    It stands for any function of the theorem's class that agrees with these samples.
    """

    always_convex = False

    def __init__(self, points: Sequence[Any], values: Sequence[Any], levels: Sequence[Any]) -> None:
        super().__init__(points, values)
        self.levels = list(map(number, levels))

    def __call__(self, x: Vector) -> Scalar:
        return self.levels[self.find(x, lambda point, value: point)]

    def subgradient(self, x: Vector) -> Vector:
        return self.values[self.find(x, lambda point, value: point)]

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return self.resolve(v, step)

    def prox_through(self, v: Vector, step: Scalar, K: Matrix) -> Vector:
        """A minimiser of f(x) + ‖Kx − v‖²/2t."""
        return self.points[
            self.find(K.T @ v, lambda point, value: K.T @ (K @ point) + step * value)
        ]

    lift = Samples.add_to  # type: ignore[assignment]


class SampledSet(Samples, Set):
    """A set that holds each of `points`, with the outward normal `values[i]` at `points[i]`.

    It stands for any closed convex set that agrees with these samples, such as their convex hull.
    """

    polyhedral = False

    def project(self, v: Vector) -> Vector:
        def nearest_on_ray(point: Vector, normal: Vector) -> Vector:
            reach = normal @ (v - point)
            return point + normal * (reach / sq(normal)) if reach > 0 else point

        return self.points[self.find(v, nearest_on_ray)]

    def violation(self, v: Vector) -> Scalar:
        beyond = max(n @ (v - p) for p, n in zip(self.points, self.values, strict=True))
        return beyond if beyond > 0 and not current().rounds else sq(v - self.project(v))

    constrain = Samples.add_to  # type: ignore[assignment]
