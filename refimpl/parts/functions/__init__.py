"""Convex functions, each known by its value, a subgradient and its prox.

Each file holds one, or a close family; `base` has the base class. A new one is exported by
`refimpl.parts` alone.
"""

from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.functions.formula import FormulaFunction
from refimpl.parts.functions.huber import Huber
from refimpl.parts.functions.indicator import Indicator
from refimpl.parts.functions.l1 import L1Norm
from refimpl.parts.functions.l2 import L2Norm
from refimpl.parts.functions.max_affine import MaxAffine
from refimpl.parts.functions.quadratic import Linear, Quadratic, resolvent_matrix
from refimpl.parts.functions.sum import Sum
from refimpl.parts.sets.sublevel import Sublevel

__all__ = [
    "FormulaFunction",
    "Function",
    "Huber",
    "Indicator",
    "L1Norm",
    "L2Norm",
    "Lifted",
    "Linear",
    "MaxAffine",
    "Quadratic",
    "Sublevel",
    "Sum",
    "resolvent_matrix",
]
