"""Moudafi and Lehdili, on progressive decoupling; and Mann's iteration.

The steps are in `refimpl.decoupling`.
"""
