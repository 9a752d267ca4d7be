"""The proof identities, verified for all operators, all parameters and every dimension."""

from certify.symbolic.proofs import Identity, identities

__all__ = ["Identity", "identities"]
