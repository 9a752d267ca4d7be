"""Spectral maps in each arithmetic, against matrices that are built from known factors."""

from fractions import Fraction as F

import numpy as np
import pytest

from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from refimpl.arithmetic import FLOAT64, current, entries, number, sqrt, vector

Q = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]]) * F(1, 3)
R = np.array([[3, 4], [-4, 3]]) * F(1, 5)
each_rigorous = pytest.mark.parametrize("arithmetic", [Flint(), Plain()], ids=["flint", "plain"])


def shrink(values):
    return current().shrink(values, number(1))


def tall(values):
    return (Q[:, :2] * values) @ R


@each_rigorous
@pytest.mark.parametrize("values", [(3, 3), (3, 0), (F(5, 2), F(1, 2)), (1, 1), (0, 0)])
@pytest.mark.parametrize("transposed", [False, True])
def test_rational_singular_values_give_an_exact_image(arithmetic, values, transposed):
    A, due = (
        tall(s).T if transposed else tall(s) for s in (values, [max(a - 1, 0) for a in values])
    )
    with arithmetic:
        v = vector(A.ravel())
        assert entries(arithmetic.spectrum(v, A.shape)) == entries(vector(values))
        assert entries(arithmetic.spectral(shrink, v, A.shape)) == entries(vector(due.ravel()))


@each_rigorous
def test_a_repeated_eigenvalue_gives_an_exact_image(arithmetic):
    A, due = ((Q * values) @ Q.T for values in ([2, 2, -5], [1, 1, -4]))
    with arithmetic:
        image = arithmetic.spectral(shrink, vector(A.ravel()), (3, 3), symmetric=True)
        assert entries(image) == entries(vector(due.ravel()))


@each_rigorous
def test_equal_irrational_singular_values_are_enclosed_tightly(arithmetic):
    with arithmetic:
        v = vector([1, 1, -1, 1])  # √2 times a rotation
        for blurred in (v, v * sqrt(number(3)) / sqrt(number(3))):
            error = arithmetic.spectral(shrink, blurred, (2, 2)) - (1 - 1 / sqrt(number(2))) * v
            assert all(arithmetic.signs(a) == (-1, 1) for a in entries(error))
            assert arithmetic.size(error) < number(F(1, 2**350))


def test_a_zero_eigenvalue_is_exact_beside_irrational_ones():
    with Flint() as arithmetic:
        v = vector([2, 1, 3, 1, 1, 2, 3, 2, 5])
        values = entries(arithmetic.spectrum(v, (3, 3), symmetric=True))
        assert values[2] == 0 and arithmetic.is_exact(values[2])
        assert arithmetic.signs(values[0] - 4 - sqrt(number(13))) == (-1, 1)


def test_a_value_that_is_only_near_a_short_one_is_not_taken_for_it():
    with Flint(64) as arithmetic:
        near = 1 + F(1, 2**200)
        first, second = entries(arithmetic.spectrum(vector([near, 0, 0, 1]), (2, 2)))
        assert arithmetic.signs(first - number(near))[0] <= 0 <= arithmetic.signs(second - 1)[1]
        assert arithmetic.signs(first - number(near))[1] >= 0 >= arithmetic.signs(second - 1)[0]


def test_floats():
    image = FLOAT64.spectral(shrink, vector(tall([3, F(1, 2)]).ravel()), (3, 2))
    assert image == pytest.approx(vector(tall([2, 0]).ravel()))
