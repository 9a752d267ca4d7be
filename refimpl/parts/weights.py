"""A weight that is one number for all entries, or one for each."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, is_vector, number, vector


def number_or_vector(given: Any) -> Scalar | Vector:
    return vector(given) if is_vector(given) and not isinstance(given, str) else number(given)


def each(weight: Scalar | Vector, n: int) -> list[Scalar]:
    return entries(weight) if is_vector(weight) else [weight] * n


def weighted(weight: Scalar | Vector, v: Vector) -> Vector:
    return current().times(weight, v) if is_vector(weight) else weight * v


def weighted_sum(weight: Scalar | Vector, v: Vector) -> Scalar:
    return weight @ v if is_vector(weight) else weight * current().entry_sum(v)
