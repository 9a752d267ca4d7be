"""Cegielski and Zalas, on string averaging and hybrid steepest descent.

The steps are in `refimpl.descent`.
"""
