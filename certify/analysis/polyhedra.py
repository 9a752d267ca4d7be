"""The flat faces of a set, and whether it lies in a half-space or in another set."""

from contextlib import suppress

from certify.parts.description import describe
from certify.parts.facts import Face, Faces
from refimpl.arithmetic import Vector, sq, surely_nonnegative, surely_zero
from refimpl.errors import STEP_FAILURES
from refimpl.parts import Set
from refimpl.parts.memo import remembered

__all__ = ["Face", "faces", "farthest", "is_subset", "lies_below"]


def faces(region: Set, n: int) -> Faces:
    return remembered(region, "faces", n, describe(region, n).faces)


def farthest(region: Set, direction: Vector) -> Vector | None:
    """A point of the set that maximises ⟨direction, x⟩, if one is found."""
    with suppress(*STEP_FAILURES):
        return describe(region, len(direction)).farthest(direction)
    return None


def lies_below(region: Set, face: Face) -> bool:
    """True only if the set is sure to lie in the half-space."""
    if surely_zero(sq(face.normal)):
        return surely_nonnegative(face.offset)
    return describe(region, len(face.normal)).lies_below(face)


def is_subset(inner: Set, outer: Set, n: int) -> bool:
    """True only if it is sure."""
    within, members = describe(outer, n), describe(inner, n).intersected()
    if inner is outer or within.is_whole:
        return True
    if members != [inner] and any(is_subset(member, outer, n) for member in members):
        return True
    return within.includes(inner)
