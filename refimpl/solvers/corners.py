"""Solutions at corners, such as the tip of a norm, where Newton's method cannot land.

Equations pin the point to the corner. Their multipliers, the forces, must then make a subgradient.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from refimpl.arithmetic import (
    Rows,
    Scalar,
    Vector,
    current,
    entries,
    number,
    sq,
    surely_positive,
    surely_zero,
    vector,
)
from refimpl.solvers.complementarity import Complementarity


class Pin(NamedTuple):
    """The equation Σ terms = bound."""

    terms: list[tuple[int, Scalar]]
    bound: Scalar


class Corner(NamedTuple):
    """Where a nonlinear term is set-valued, and whether the pins' forces make one of its values.

    If the term is part of a constraint, its values are scaled by that constraint's `multiplier`.
    """

    pins: list[Pin]
    term: int
    is_value: Callable[[Vector], bool]
    multiplier: int | None = None

    def holds(self, forces: Sequence[int], z: list[Scalar]) -> bool:
        force = vector([z[i] for i in forces])
        if self.multiplier is None:
            return self.is_value(force)
        scale = z[self.multiplier]
        return self.is_value(force / scale) if surely_positive(scale) else surely_zero(sq(force))


def at_zero(x: Sequence[int]) -> list[Pin]:
    return [Pin([(j, 1)], 0) for j in x]


def with_least_forces(
    rows: Rows, signed: Sequence[bool], z: list[Scalar], forces: list[int], active: list[int]
) -> list[Scalar]:
    """The same solution, with the multipliers of active linear constraints taking all they can.

    At 0, the kink of |x₂| shares the load with the tip of ‖x‖, and only some shares will do.
    """
    arithmetic, moving = current(), [*forces, *active]
    place, middle = (
        {j: i for i, j in enumerate(moving)},
        [arithmetic.rational(z[j]) for j in moving],
    )
    # The changes d minimise ‖forces + d‖², leave each residual as it is, and keep the signs.
    table: Rows = [{i: number(1)} if j in forces else {} for i, j in enumerate(moving)]
    q = [value if j in forces else number(0) for j, value in zip(moving, middle, strict=True)]
    is_signed = [False] * len(moving)
    kept = [({place[j]: a for j, a in row.items() if j in place}, 0, False) for row in rows]
    signs = [({place[j]: number(1)}, middle[place[j]], True) for j in active if signed[j]]
    for row, constant, is_inequality in (own for own in kept + signs if own[0]):
        for i, a in row.items():
            table[i][len(table)] = -a
        table.append(row)
        q.append(number(constant))
        is_signed.append(is_inequality)
    changes = Complementarity(table, is_signed).solve(vector(q))[: len(moving)]
    is_exact = all(surely_zero(z[j] - value) for j, value in zip(moving, middle, strict=True))
    share = number(1) if is_exact else 1 - number(2) ** -40  # an enclosure must keep its sign
    moved = list(z)
    for j, change in zip(moving, entries(share * vector(changes)), strict=True):
        moved[j] = z[j] + change
    is_sound = all(arithmetic.signs(moved[j])[0] >= 0 for j in active if signed[j])
    return moved if is_sound or arithmetic.rounds else z
