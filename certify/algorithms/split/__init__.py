"""Moudafi, on the CQ and alternating CQ methods.

The steps are in `refimpl.split`.
"""
