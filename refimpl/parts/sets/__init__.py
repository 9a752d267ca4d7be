"""Closed convex sets, each known by its projection and by its constraints.

Each file holds one, or a close family; `base` has the base class. A new one is exported by
`refimpl.parts` alone.
"""

from refimpl.parts.sets.ball import Ball
from refimpl.parts.sets.base import Set, absolute_values, chunks, direction
from refimpl.parts.sets.box import Box
from refimpl.parts.sets.combinations import Intersection, Product
from refimpl.parts.sets.cone import SecondOrderCone
from refimpl.parts.sets.polyhedra import AffineSet, Polyhedron
from refimpl.parts.sets.simplex import L1Ball, Simplex, threshold
from refimpl.parts.sets.slabs import HalfSpace, Hyperplane, Slab
from refimpl.parts.sets.whole import Whole

__all__ = [
    "AffineSet",
    "Ball",
    "Box",
    "HalfSpace",
    "Hyperplane",
    "Intersection",
    "L1Ball",
    "Polyhedron",
    "Product",
    "SecondOrderCone",
    "Set",
    "Simplex",
    "Slab",
    "Whole",
    "absolute_values",
    "chunks",
    "direction",
    "threshold",
]
