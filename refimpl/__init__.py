"""Reference implementations of fixed-point and splitting algorithms, on numpy alone.

Make a method from `parts` or Python functions, and pass it to `solve` or `iterate`.
"""

from refimpl import parts
from refimpl.classical import DouglasRachford, ForwardBackward
from refimpl.decoupling import (
    Decoupling,
    DecouplingFirm,
    DecouplingPseudo,
    Mann,
    PartialComplement,
)
from refimpl.descent import GHSD, GradientProjection, StringAveraging
from refimpl.driver import Result, iterate, solve
from refimpl.errors import StepError
from refimpl.haugazeau import Haugazeau, HaugazeauForwardBackward, HaugazeauProximal
from refimpl.kyfan import (
    Extragradient,
    ExtragradientMann,
    HybridExtragradient,
    HybridLinesearch,
    HybridLinesearchCut,
    Linesearch,
    ProximalMann,
)
from refimpl.methods import load_method
from refimpl.split import CQ, AlternatingCQ, AlternatingSCFP, CensorSegal

__all__ = [
    "CQ",
    "GHSD",
    "AlternatingCQ",
    "AlternatingSCFP",
    "CensorSegal",
    "Decoupling",
    "DecouplingFirm",
    "DecouplingPseudo",
    "DouglasRachford",
    "Extragradient",
    "ExtragradientMann",
    "ForwardBackward",
    "GradientProjection",
    "Haugazeau",
    "HaugazeauForwardBackward",
    "HaugazeauProximal",
    "HybridExtragradient",
    "HybridLinesearch",
    "HybridLinesearchCut",
    "Linesearch",
    "Mann",
    "PartialComplement",
    "ProximalMann",
    "Result",
    "StepError",
    "StringAveraging",
    "iterate",
    "load_method",
    "parts",
    "solve",
]
