"""Ky Fan inequalities (Vuong, Strodiot and Nguyen)."""
