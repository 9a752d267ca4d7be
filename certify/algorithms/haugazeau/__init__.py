"""Haugazeau's method."""
