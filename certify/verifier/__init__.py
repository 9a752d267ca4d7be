"""Recompute a saved file from the problem inside it, in a second arithmetic."""

from certify.verifier.dispatch import verify
from certify.verifier.verification import Finding, Verification

__all__ = ["Finding", "Verification", "verify"]
