"""Certified test vectors, and random problems with a planted solution."""
