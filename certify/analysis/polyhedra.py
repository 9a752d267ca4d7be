"""The flat faces of a set, and whether a set lies in a half-space."""

from contextlib import suppress
from itertools import product
from typing import NamedTuple

from certify.analysis.definiteness import embed
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    is_infinite,
    norm,
    number,
    sq,
    surely_nonnegative,
    surely_zero,
    vector,
    zeros,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts import functions, sets
from refimpl.parts.memo import remembered
from refimpl.parts.sets import Set
from refimpl.parts.subspaces import Subspace
from refimpl.solvers.system import System

MAX_SIGNED_FACES = 8  # dimensions, for an l1 ball


class Face(NamedTuple):
    """⟨normal, x⟩ <= offset."""

    normal: Vector
    offset: Scalar


def faces(region: Set, n: int) -> tuple[list[Face], bool]:
    """Half-spaces that hold the set, and whether it is their intersection."""
    return remembered(region, "faces", n, lambda: _faces(region, n))


def _both_ways(found: list[Face]) -> list[Face]:
    return [*found, *(Face(-normal, -offset) for normal, offset in found)]


def _between(normal: Vector, low: Scalar, high: Scalar) -> list[Face]:
    ends = ((-1, low), (1, high))
    return [
        Face(s * normal, s * end) for s, end in ends if end is not None and not is_infinite(end)
    ]


def _faces(region: Set, n: int) -> tuple[list[Face], bool]:
    arithmetic = current()
    units = [vector(row) for row in arithmetic.rows(arithmetic.identity(n))]
    match region:
        case sets.Whole():
            return [], True
        case sets.Box():
            return [f for fs in map(_between, units, region.lower, region.upper) for f in fs], True
        case sets.Slab():
            return _between(region.normal, region.lower, region.upper), True
        case sets.Polyhedron():
            rows = list(map(Face, map(vector, arithmetic.rows(region.matrix)), entries(region.rhs)))
            return _both_ways(rows) if region.equal else rows, True
        case Subspace():
            return _both_ways([Face(region.perp(unit), number(0)) for unit in units]), True
        case sets.Simplex():
            level = _both_ways([Face(vector([1] * n), region.total)])
            return [*level, *(Face(-unit, number(0)) for unit in units)], True
        case sets.L1Ball() if n <= MAX_SIGNED_FACES:
            return [Face(vector(s), region.radius) for s in product((1, -1), repeat=n)], True
        case sets.Ball() | sets.L1Ball():
            centre, r = getattr(region, "center", zeros(n)), region.radius
            around = [f for u in units for f in _between(u, u @ centre - r, u @ centre + r)]
            return around, n == 1 or surely_zero(r)
        case sets.SecondOrderCone():
            return [Face(s * u - units[-1], number(0)) for u in units for s in (1, -1)], n <= 2
        case functions.Sublevel(function=functions.MaxAffine() as top):
            bounds = vector([region.level] * len(top.offset)) - top.offset
            return _faces(sets.Polyhedron(top.matrix, bounds), n)
        case functions.Sublevel() if region.function.is_affine(n):
            f = region.function
            return [Face(f.subgradient(zeros(n)), region.level - f(zeros(n)))], True
        case sets.Intersection():
            parts = [faces(member, n) for member in region.sets]
            return [face for found, _ in parts for face in found], all(all_ for _, all_ in parts)
        case sets.Product():
            parts = list(map(faces, region.sets, region.sizes))
            places = sets.chunks(range(n), region.sizes)
            return [
                Face(embed(normal, list(place), n), offset)
                for (found, _), place in zip(parts, places, strict=True)
                for normal, offset in found
            ], all(all_ for _, all_ in parts)
    return [], False


def farthest(region: Set, direction: Vector) -> Vector | None:
    """A point of the set that maximises ⟨direction, x⟩, if one is found."""
    n, slopes = len(direction), entries(direction)
    with suppress(*STEP_FAILURES):
        if isinstance(region, sets.Ball):
            return region.center + (region.radius / norm(direction)) * direction
        if isinstance(region, sets.Box):
            inside = entries(region.project(zeros(n)))
            choices = zip(slopes, region.lower, region.upper, inside, strict=True)
            ends = [high if a > 0 else low if a < 0 else any_ for a, low, high, any_ in choices]
            return None if any(map(is_infinite, ends)) else vector(ends)
        system = System(straight=True)
        x = system.unknowns(n)
        system.add_constant(x, -direction)
        region.constrain(system, x)
        return system.solve(x) if region.polyhedral else None
    return None


def lies_below(region: Set, face: Face) -> bool:
    """True only if the set is sure to lie in the half-space."""
    normal, offset = face
    if surely_zero(sq(normal)):
        return surely_nonnegative(offset)
    if isinstance(region, sets.Ball):
        room = offset - normal @ region.center
        spare = room * room - region.radius * region.radius * sq(normal)
        return surely_nonnegative(room) and surely_nonnegative(spare)
    if not region.polyhedral:
        if any(
            lies_below(member, face)
            for member in getattr(region, "sets", ())
            if isinstance(region, sets.Intersection)
        ):
            return True
        if not (around := faces(region, len(normal))[0]):
            return False
        region = sets.Polyhedron([entries(f.normal) for f in around], [f.offset for f in around])
    top = farthest(region, normal)
    return top is not None and surely_nonnegative(offset - normal @ top)
