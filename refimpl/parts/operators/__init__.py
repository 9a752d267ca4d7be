"""Operators on R^n: single-valued maps, and monotone operators known by their resolvents.

Each file holds one, or a close family; `base` has the base class. A new one is exported by
`refimpl.parts` alone.
"""

from refimpl.parts.operators.affine import Affine, Identity
from refimpl.parts.operators.base import Operator, PythonFunction, ValuesOnly, as_operator
from refimpl.parts.operators.cases import Cases
from refimpl.parts.operators.combinations import (
    Blocks,
    Combination,
    Composition,
    Mean,
    Relaxation,
    convex_weights,
)
from refimpl.parts.operators.formula import FormulaOperator
from refimpl.parts.operators.monotone import NormalCone, Subdifferential
from refimpl.parts.operators.resolvents import Projection, Prox, Resolvent
from refimpl.parts.operators.subgradient_projection import SubgradientProjection

__all__ = [
    "Affine",
    "Blocks",
    "Cases",
    "Combination",
    "Composition",
    "FormulaOperator",
    "Identity",
    "Mean",
    "NormalCone",
    "Operator",
    "Projection",
    "Prox",
    "PythonFunction",
    "Relaxation",
    "Resolvent",
    "Subdifferential",
    "SubgradientProjection",
    "ValuesOnly",
    "as_operator",
    "convex_weights",
]
