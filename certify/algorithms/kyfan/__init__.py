"""Vuong, Strodiot and Nguyen, on Ky Fan inequalities.

The steps are in `refimpl.kyfan`.
"""
