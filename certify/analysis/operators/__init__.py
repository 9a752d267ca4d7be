"""Decide a statement about an operator on a domain: a proof, a witness, or undecided."""
