"""The names that a step offers to a formula."""

from certify.algorithms.methods.quantities import SCALAR, VECTOR, quantities

__all__ = ["SCALAR", "VECTOR", "quantities"]
