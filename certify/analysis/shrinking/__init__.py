"""Bounds of an operator's displacement by the distance to its fixed points."""
