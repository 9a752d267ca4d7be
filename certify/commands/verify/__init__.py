"""Recompute a saved file from the problem inside it, in a second arithmetic."""

from certify.commands.verify.dispatch import verify
from certify.commands.verify.verification import Finding, Verification

__all__ = ["Finding", "Verification", "verify"]
