"""The parts of a problem: sets, subspaces, functions, operators, bifunctions and controls."""

from refimpl.parts.bifunctions import Bifunction, Cournot, EquilibriumResolvent, Variational
from refimpl.parts.controls import (
    Cyclic,
    MaxDisplacement,
    Random,
    Schedule,
    Sequential,
    Simultaneous,
    Strings,
)
from refimpl.parts.functions import (
    Function,
    Huber,
    Indicator,
    L1Norm,
    L2Norm,
    Linear,
    MaxAffine,
    Quadratic,
    Sum,
)
from refimpl.parts.functions.blocks import BlockSum
from refimpl.parts.functions.group_l2 import GroupL2
from refimpl.parts.functions.least_squares import LeastSquares
from refimpl.parts.functions.linf import LInfNorm
from refimpl.parts.functions.logistic import Logistic
from refimpl.parts.functions.nuclear import Nuclear
from refimpl.parts.functions.separable import Separable
from refimpl.parts.functions.sorted_l1 import SortedL1
from refimpl.parts.functions.total_variation import TotalVariation
from refimpl.parts.functions.transforms import Conjugate, Scaled, Shifted
from refimpl.parts.matrices.convolution import Convolution
from refimpl.parts.matrices.differences import Differences
from refimpl.parts.operators import (
    Affine,
    Blocks,
    Cases,
    Composition,
    Identity,
    Mean,
    NormalCone,
    Operator,
    Projection,
    Prox,
    Relaxation,
    Resolvent,
    Subdifferential,
    SubgradientProjection,
)
from refimpl.parts.operators.gradient import Gradient
from refimpl.parts.samples import SampledFunction, SampledOperator, SampledSet
from refimpl.parts.scenario_tree import ScenarioTree
from refimpl.parts.sets import (
    AffineSet,
    Ball,
    Box,
    HalfSpace,
    Hyperplane,
    Intersection,
    L1Ball,
    Polyhedron,
    Product,
    SecondOrderCone,
    Set,
    Simplex,
    Slab,
    Whole,
)
from refimpl.parts.sets.ellipsoid import Ellipsoid
from refimpl.parts.sets.nuclear_ball import NuclearBall
from refimpl.parts.sets.psd_cone import PSDCone
from refimpl.parts.sets.sublevel import Sublevel
from refimpl.parts.subspaces import Consensus, Kernel, Span

__all__ = [
    "Affine",
    "AffineSet",
    "Ball",
    "Bifunction",
    "BlockSum",
    "Blocks",
    "Box",
    "Cases",
    "Composition",
    "Conjugate",
    "Consensus",
    "Convolution",
    "Cournot",
    "Cyclic",
    "Differences",
    "Ellipsoid",
    "EquilibriumResolvent",
    "Function",
    "Gradient",
    "GroupL2",
    "HalfSpace",
    "Huber",
    "Hyperplane",
    "Identity",
    "Indicator",
    "Intersection",
    "Kernel",
    "L1Ball",
    "L1Norm",
    "L2Norm",
    "LInfNorm",
    "LeastSquares",
    "Linear",
    "Logistic",
    "MaxAffine",
    "MaxDisplacement",
    "Mean",
    "NormalCone",
    "Nuclear",
    "NuclearBall",
    "Operator",
    "PSDCone",
    "Polyhedron",
    "Product",
    "Projection",
    "Prox",
    "Quadratic",
    "Random",
    "Relaxation",
    "Resolvent",
    "SampledFunction",
    "SampledOperator",
    "SampledSet",
    "Scaled",
    "ScenarioTree",
    "Schedule",
    "SecondOrderCone",
    "Separable",
    "Sequential",
    "Set",
    "Shifted",
    "Simplex",
    "Simultaneous",
    "Slab",
    "SortedL1",
    "Span",
    "Strings",
    "Subdifferential",
    "SubgradientProjection",
    "Sublevel",
    "Sum",
    "TotalVariation",
    "Variational",
    "Whole",
]
