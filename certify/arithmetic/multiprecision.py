"""Floating point of any precision, on mpmath. It rounds, so it decides no verdict."""

from fractions import Fraction
from typing import Any

import numpy as np
from mpmath import MPContext

from certify.arithmetic.rigorous import MAX_NUMBER_BITS
from refimpl.arithmetic import Arithmetic, Map, Matrix, Rows, Scalar, Shape, Vector
from refimpl.errors import DomainError, LimitError


class Multiprecision(Arithmetic):
    def __init__(self, bits: int) -> None:
        self.context = MPContext()  # its own, so the caller's mp.dps is neither read nor changed
        self.context.prec = bits
        self.epsilon = self.context.eps + 0

    def number(self, value: Any) -> Scalar:
        if isinstance(value, Fraction):
            return self.context.mpf(value.numerator) / value.denominator
        return value() if callable(value) else self.context.mpf(value)

    def rational(self, value: Scalar) -> Fraction:
        if not value:
            return Fraction(0)
        negative, mantissa, exponent, _ = self._bounded(self.number(value))._mpf_
        return (-1 if negative else 1) * int(mantissa) * Fraction(2) ** int(exponent)

    def _bounded(self, value: Scalar) -> Scalar:
        if not isinstance(value, self.context.mpf) or not self.context.isfinite(value):
            raise DomainError("a formula is evaluated outside its domain")
        if value and abs(self.context.mag(value)) > MAX_NUMBER_BITS:
            raise LimitError(f"a number is longer than the limit of {MAX_NUMBER_BITS:,} bits")
        return value

    def elementary(self, name: str, value: Scalar) -> Scalar:
        if name == "exp" and abs(value) > MAX_NUMBER_BITS:
            raise LimitError(f"exp is longer than the limit of {MAX_NUMBER_BITS:,} bits")
        return self._bounded(getattr(self.context, name)(value))

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        if abs(exponent) > MAX_NUMBER_BITS:
            raise LimitError(f"an exponent is above the limit of {MAX_NUMBER_BITS:,}")
        return self._bounded(self.context.power(base, exponent))

    def nonzeros(self, matrix: Matrix) -> Rows:
        return [{j: value for j, value in enumerate(row) if value} for row in matrix]

    def solve(self, matrix: Matrix, v: Vector) -> Vector:
        return self.vector(row[0] for row in self._eliminate(matrix, [[value] for value in v]))

    def factors(self, v: Vector, shape: Shape, symmetric: bool) -> tuple[Matrix, Vector, Matrix]:
        """U, s and Vᵀ of the matrix U diag(s) Vᵀ, with s descending."""
        matrix = self.context.matrix(np.reshape(v, shape).tolist())
        try:
            if symmetric:
                values, left = self.context.eigsy(matrix)
                right = left.T
            else:
                left, values, right = self.context.svd_r(matrix)
        except RuntimeError:
            raise LimitError("the search for singular values or eigenvalues did not end") from None
        order = sorted(range(len(values)), key=lambda i: -values[i])
        left, right = (np.array(factor.tolist(), dtype=object) for factor in (left, right))
        return left[:, order], self.vector(values[i] for i in order), right[order]

    def spectrum(self, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        return self.factors(v, shape, symmetric)[1]

    def spectral(self, change: Map, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        left, values, right = self.factors(v, shape, symmetric)
        return ((left * change(values)) @ right).ravel()
