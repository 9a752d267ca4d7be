"""What is known of parts at all points. `check` asks it for constants and ties, `prove` for more.

What an algorithm's claims and registration use:
    properties    each inequality between two points and their images, written once
    hypotheses    those as relations at a run's points, and the constants that they need
    equilibrium   the same for bifunctions
    ranges        the ranges of parameters
    assumptions   what a theorem assumes at all points; `decisions` holds the answers
    solutions     candidates for a solution; `interiors` finds a rational point of a set
    distances     how far an iterate is from a solution

Quick rules, which ask a part's description in `certify.parts`. None means "not known":
    rules         whether an operator has a property; `models` lets a matrix stand for it
    convexity     convex functions and formulas
    inclusions    fixed-point sets, and sets that an operator keeps; `polyhedra` gives their faces
    constants     irrational constants of matrices, on the exact test in `definiteness`

For large data, from their doubles:
    large_matrices  norms and eigenvalues
    active_sets     solutions

Searches on a `domains.Domain`, which end in a proof, a witness or "undecided":
    operators/    properties, best constants, continuity and self-maps
    bifunctions/  the Ky Fan hypotheses
    shrinking/    linear and approximate shrinking
    schedules/    parameters at all k
    calculus/     intervals, derivatives and branch and bound, on the formulas of `closed_forms`
    estimates     the constants that `check` takes from these searches

The modules in `__all__` are also attributes, as in `analysis.jacobians`, imported on first use. So
the rules can fall back on a search, and a command that needs none starts quickly.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from certify.analysis import assumptions, decisions, distances, domains, estimates, models
    from certify.analysis.bifunctions import couplings
    from certify.analysis.calculus import hessians, jacobians
    from certify.analysis.operators import continuity
    from certify.analysis.shrinking import moduli

__all__ = [
    "assumptions",
    "continuity",
    "couplings",
    "decisions",
    "distances",
    "domains",
    "estimates",
    "hessians",
    "jacobians",
    "models",
    "moduli",
]

_FOLDERS = {
    "continuity": "operators.",
    "couplings": "bifunctions.",
    "hessians": "calculus.",
    "jacobians": "calculus.",
    "moduli": "shrinking.",
}


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module 'certify.analysis' has no attribute {name!r}")
    return import_module(f"{__name__}.{_FOLDERS.get(name, '')}{name}")
