"""Haugazeau's method.

The steps are in `refimpl.haugazeau`.
"""
