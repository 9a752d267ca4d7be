"""Prove that a problem has no solution, by a Farkas certificate.

Every solution lies in some half-spaces ⟨aᵢ, x⟩ <= bᵢ. Weights yᵢ >= 0 with Σ yᵢaᵢ = 0 and
Σ yᵢbᵢ < 0 show that they have no point in common.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from certify.analysis.polyhedra import faces, farthest
from certify.arithmetic.printing import brief, real_text
from certify.arithmetic.rigorous import binary_exponent, rigorous
from certify.engine.claim import Missing, Relation
from certify.parts import describe
from refimpl.arithmetic import Scalar, entries, number, vector, zeros
from refimpl.errors import STEP_FAILURES, EmptySetError
from refimpl.parts import Set
from refimpl.solvers.system import System, Unknowns

ROUNDS = 25  # of cutting planes, for curved sets
CUT_BITS = 24
MAX_UNKNOWNS = 1_000


class HalfSpace(NamedTuple):
    """Σ normal[j] xⱼ <= offset, in exact numbers."""

    normal: dict[int, Scalar]
    offset: Scalar


def first_found(*searches: Callable[[], Relation | None]) -> Relation | None:
    for search in searches:
        with suppress(Missing, OverflowError, *STEP_FAILURES):
            if found := search():
                return found
    return None


def of_sets(members: Iterable[Set], n: int) -> Relation | None:
    """A false relation that a common point would make true. Curved sets are cut down to faces."""
    pieces = [piece for member in members for piece in describe(member, n).pieces()]
    outer = [
        HalfSpace(dict(zip(place, entries(face.normal), strict=True)), face.offset)
        for member, place in pieces
        for face in faces(member, len(place)).found
    ]
    outer, point = list(_exact(outer)), zeros(n)
    for _ in range(ROUNDS if n <= MAX_UNKNOWNS else 0):
        system = System()
        x = system.unknowns(n)
        system.add_scaled(x, x, 1)
        for normal, offset in outer:
            system.require(normal.items(), offset)
        try:
            point = system.solve(x, shift=-point)
        except EmptySetError:
            return _certificate(outer, n, "any solution meets")
        values = entries(point)
        cuts = [cut for member, place in pieces for cut in _cuts(member, place, values)]
        if not cuts:
            return None
        outer += cuts
        point = vector([_short(value, rigorous().size(point)) for value in values])
    return None


def of_conditions(n: int, build: Callable[[System, Unknowns], object]) -> Relation | None:
    """The same for optimality conditions, which must be linear and hold at every solution."""
    system = System()
    build(system, system.unknowns(n))
    if not system.is_linear or len(system.signed) > MAX_UNKNOWNS:
        return None
    outer = []
    for i, (row, constant) in enumerate(zip(system.terms[0], system.constants, strict=True)):
        outer.append(HalfSpace({j: -a for j, a in row.items()}, constant))
        outer.append(
            HalfSpace({i: number(-1)}, 0) if system.signed[i] else HalfSpace(row, -constant)
        )
    return _certificate(list(_exact(outer)), len(system.signed), "optimality needs")


def _exact(outer: Iterable[HalfSpace]) -> Iterator[HalfSpace]:
    """Leaving a half-space out, or raising its offset, keeps every solution inside."""
    arithmetic = rigorous()
    for normal, offset in outer:
        if all(map(arithmetic.is_exact, normal.values())):
            top = arithmetic.bounds(offset)[1]
            raised = top if arithmetic.is_exact(offset) else _short(top, abs(top), 100, up=True)
            yield HalfSpace({j: a for j, a in normal.items() if a}, raised)


def _short(value: Scalar, scale: Scalar, bits: int = CUT_BITS, up: bool = False) -> Scalar:
    exponent = binary_exponent(scale or 1) - bits
    return rigorous().on_grid(value, exponent) + up * number(2) ** exponent


def _cuts(member: Set, place: range, values: list[Scalar]) -> Iterator[HalfSpace]:
    """A half-space that holds a curved set, and lies close to it on the side of the point."""
    arithmetic, v = rigorous(), vector([values[j] for j in place])
    if member.polyhedral or member.surely_contains(v):
        return
    nearest = member.project(v)
    away = v - nearest
    normal = vector([_short(a, arithmetic.size(away)) for a in entries(away)])
    if (top := farthest(member, normal)) is None:  # only its own normal is known to support it
        normal, top = away, nearest
    yield from _exact([HalfSpace(dict(zip(place, entries(normal), strict=True)), normal @ top)])


def _certificate(outer: list[HalfSpace], n: int, subject: str) -> Relation | None:
    """The violations at the point that violates them least are such weights, unless all are 0."""
    system = System()
    system.unknowns(n)
    multipliers = [system.require(normal.items(), offset) for normal, offset in outer]
    system.add_scaled(multipliers, multipliers, 1)
    weights = entries(system.solve(multipliers)) if outer else []
    used = [(y / max(weights), half) for y, half in zip(weights, outer, strict=True) if y > 0]
    combined: dict[int, Any] = {}
    for y, (normal, _) in used:
        for j, a in normal.items():
            combined[j] = combined.get(j, 0) + y * a
    above = sum((y * half.offset for y, half in used if half.offset > 0), number(0))
    below = sum((-y * half.offset for y, half in used if half.offset < 0), number(0))
    if any(combined.values()) or above >= below:
        return None
    gap = brief(real_text(below - above), 2).removeprefix("≈ ")
    text = (
        f"there is no solution, by {gap}. A weighted sum of {len(used)} inequalities that "
        f"{subject} gives 0 ≤ -{gap} (a Farkas certificate)"
    )
    written = [
        {
            "weight": real_text(y),
            "normal": {str(j + 1): real_text(a) for j, a in sorted(normal.items())},
            "offset": real_text(offset),
        }
        for y, (normal, offset) in used
    ]
    return Relation(text, above, below, evidence={"certificate": written})
