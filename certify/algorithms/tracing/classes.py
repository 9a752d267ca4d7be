"""What each paper assumes of its parts and of its solution, in the words of a method file.

The ranges of the parameters come from the registration. Of a bifunction, and of a point that a
search returns, the language can say nothing: a proof then takes the paper's premises as given.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Class(NamedTuple):
    """In `solution`, {U} stands for each operator of a list."""

    assumed: Mapping[str, Mapping[str, Any]] = {}
    solution: tuple[str, ...] = ()
    require: tuple[str, ...] = ()  # besides the registration's ranges


_CUTTER, _MONOTONE = {"cutter": True}, {"monotone": True}
_LEVELS = ("r > e",)
_FIXED = ("{U}(x_star) = x_star",)
_A, _B = {"A": {"squared-norm": "lambda_A"}}, {"B": {"squared-norm": "lambda_B"}}
_U_AND_T = {"U": _CUTTER, "T": _CUTTER}
_LINKED, _NORMS = "A(x_star) = B(y_star)", ("lambda_A > 0", "lambda_B > 0")
_F = {"F": {"strongly-monotone": "eta", "lipschitz": "kappa"}}
_SUM = Class({"A": _MONOTONE, "B": {"cocoercive": "beta"}}, ("-B(x_star) in A(x_star)",))
_SHADOW = "J_A(x_star, gamma)"
_S, _IN_C = {"S": {"strict-pseudocontraction": "xi"}}, ("x_star in C",)
_BOTH, _LIPSCHITZ_TYPE = (*_IN_C, "S(x_star) = x_star"), ("c1 > 0", "c2 > 0")

CLASSES = {
    "decoupling": Class({"T": {"elicited-monotone": "e"}}, ("y_star in T(x_star)",), _LEVELS),
    "decoupling-firm": Class(
        {"Q": {"elicited-firm": "e"}}, ("Q(x_star + y_star) = x_star",), _LEVELS
    ),
    "decoupling-pseudo": Class(
        {"Q": {"elicited-pseudo": "e"}}, ("Q(x_star) = x_star - y_star",), _LEVELS
    ),
    "partial-complement": Class(
        {"Q": {"firmly-nonexpansive": True}}, ("Q(x_star + y_star) = x_star",)
    ),
    "mann": Class({"S": {"nonexpansive": True}}, ("S(x_star) = x_star",)),
    "cq": Class(_A, ("x_star in C", "A(x_star) in Q"), _NORMS[:1]),
    "censor-segal": Class(
        _A | _U_AND_T, ("U(x_star) = x_star", "T(A(x_star)) = A(x_star)"), _NORMS[:1]
    ),
    "alternating-cq": Class(_A | _B, ("x_star in C", "y_star in Q", _LINKED), _NORMS),
    "alternating-scfp": Class(
        _A | _B | _U_AND_T, ("U(x_star) = x_star", "T(y_star) = y_star", _LINKED), _NORMS
    ),
    "extragradient": Class({}, _IN_C, _LIPSCHITZ_TYPE),
    "linesearch": Class({}, _IN_C),
    "extragradient-mann": Class(_S, _BOTH, _LIPSCHITZ_TYPE),
    "hybrid-extragradient": Class(_S, _BOTH, _LIPSCHITZ_TYPE),
    "hybrid-linesearch": Class(_S, _BOTH),
    "hybrid-linesearch-cut": Class(_S, _BOTH),
    "proximal-mann": Class({"S": {"nonexpansive": True}}, _BOTH),
    "haugazeau": Class({"T": _CUTTER}, _FIXED),
    "haugazeau-proximal": Class({"A": _MONOTONE}, ("0 in A(x_star)",)),
    "haugazeau-forward-backward": _SUM,
    "gradient-projection": Class(_F, ("-F(x_star) in N_C(x_star)",), ("eta > 0",)),
    "ghsd": Class(_F | {"U": _CUTTER}, _FIXED, ("eta > 0",)),
    "string-averaging": Class({"U": _CUTTER}, _FIXED),
    "forward-backward": _SUM,
    "douglas-rachford": Class(
        {"A": _MONOTONE, "B": _MONOTONE}, (f"J_B(2*{_SHADOW} - x_star, gamma) = {_SHADOW}",)
    ),
}
