"""What is known of parts at all points: definiteness, constants, properties and their rules.

The modules that search and subdivide are reached as attributes, as in `theory.jacobians`. They are
imported on first use, so that a command that needs none of them starts quickly.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from certify.theory import assumptions, couplings, distances, estimates, jacobians, models

__all__ = ["assumptions", "couplings", "distances", "estimates", "jacobians", "models"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module 'certify.theory' has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
