"""A semidefinite matrix as a sum of squares, over the fractions or over rational functions."""

from collections.abc import Callable, Iterable
from typing import Any

from certify.analysis.proofs.effort import NotFound

Square = tuple[Any, dict[int, Any]]  # a weight, and the coefficients of the vector that is squared


def _length(value: Any) -> int:
    return getattr(value, "length", None) or (value.numerator * value.denominator).bit_length()


def eliminate(
    matrix: list[list[Any]], places: Iterable[int], is_usable: Callable[[Square], bool]
) -> tuple[list[Square], list[list[Any]]]:
    """LDLᵀ at these places, shortest square first. Also returns the Schur complement."""
    squares, left = [], list(places)
    while left := [i for i in left if matrix[i][i]]:
        options = [
            (matrix[i][i], {j: a / matrix[i][i] for j, a in enumerate(matrix[i]) if a})
            for i in left
        ]
        options.sort(key=lambda square: sum(map(_length, (square[0], *square[1].values()))))
        if (square := next(filter(is_usable, options), None)) is None:
            raise NotFound("the sign of a square's weight could not be shown on the whole range")
        squares.append(square)
        weight, row = square
        matrix = [list(old) for old in matrix]
        for i, a in row.items():
            scaled = weight * a
            for j, b in row.items():
                matrix[i][j] -= scaled * b
    return squares, matrix


def squares_of(
    matrix: list[list[Any]], is_usable: Callable[[Square], bool] = lambda square: True
) -> list[Square]:
    squares, rest = eliminate(matrix, range(len(matrix)), is_usable)
    if any(map(any, rest)):
        raise NotFound("what the weights leave is not a sum of squares")
    return squares
