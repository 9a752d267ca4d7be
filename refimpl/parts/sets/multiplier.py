"""Project on {x: f(x) <= level} by a search for the multiplier, where f is known by its prox."""

from collections.abc import Callable

from refimpl.arithmetic import Scalar, Vector, current, norm, number, surely_positive
from refimpl.errors import SubproblemError
from refimpl.parts.functions.base import Function

MAX_STEPS = 400
MAX_GROWTH = 12  # times the factor by which the multiplier grows is squared


def project_by_multiplier(f: Function, level: Scalar, v: Vector) -> Vector:
    """For a point v outside the set. The projection is the prox of λf at v, for the λ at which f
    equals the level there. That value of f falls as λ grows.
    """
    arithmetic = current()

    def excess(multiplier: Scalar) -> Scalar:
        return f(f.prox(v, multiplier)) - level

    # The secant through the last two points outside the set lands on the root of an affine piece.
    outside = [(number(0), f(v) - level)]
    high, factor = arithmetic.settle(norm(v)) or number(1), number(2)
    for _ in range(MAX_GROWTH):
        if arithmetic.signs(gap := excess(high)) == (0, 0):
            return f.prox(v, high)
        if surely_positive(-gap):
            break
        outside += [(high, gap)] if surely_positive(gap) else []
        high, factor = high * factor, factor * factor
    else:
        raise SubproblemError("no point was found at which the function is below its level")
    for _ in range(MAX_STEPS):
        low = outside[-1][0]
        if high - low <= 8 * arithmetic.epsilon * high:
            break
        trial = _secant(outside[-2:], low, high)
        signs = arithmetic.signs(gap := excess(trial))
        if signs == (0, 0):
            return f.prox(v, trial)
        if signs == (1, 1):
            outside.append((trial, gap))
        elif signs == (-1, -1):
            high = trial
        else:
            low, high = _around(excess, trial, low, high)
            break
    return arithmetic.proximal(f.prox, v, high if arithmetic.rounds else arithmetic.hull(low, high))


def _secant(points: list[tuple[Scalar, Scalar]], low: Scalar, high: Scalar) -> Scalar:
    """The secant's root if that is inside the bracket, and else the middle."""
    arithmetic = current()
    if len(points) == 2:
        (a, above_a), (b, above_b) = ((x, arithmetic.rational(y)) for x, y in points)
        if above_a > above_b:
            root = b + (b - a) * number(above_b / (above_a - above_b))
            root = root if _is_exact(points) else arithmetic.settle(root)
            root = max(root, low + 4 * arithmetic.epsilon * low)
            if root < high:
                return root
    return (low + high) / 2


def _is_exact(points: list[tuple[Scalar, Scalar]]) -> bool:
    return all(hasattr(value, "denominator") for _, value in points)


def _around(
    excess: Callable[[Scalar], Scalar], root: Scalar, low: Scalar, high: Scalar
) -> tuple[Scalar, Scalar]:
    """A narrow bracket, once an enclosure of the excess holds 0."""
    width = root * current().epsilon
    while low < root - width and root + width < high:
        if surely_positive(excess(root - width)) and surely_positive(-excess(root + width)):
            return root - width, root + width
        width *= 256
    return low, high
