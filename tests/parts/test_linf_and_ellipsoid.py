"""Values from a hand calculation, and from the conditions that define a projection."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.arithmetic.exact import Flint
from refimpl import parts
from refimpl.arithmetic import entries, vector


@pytest.mark.parametrize(
    ("v", "expected"),
    [(["1/4", "1/4"], [0, 0]), ([3, "-5/2", 1], ["9/4", "-9/4", 1]), ([5, 1, -1], [4, 1, -1])],
)
def test_the_prox_of_linf_takes_one_from_the_largest_entries(v, expected):
    with Flint() as exact:
        found = parts.LInfNorm(2).prox(vector(map(Fraction, v)), exact.number(Fraction(1, 2)))
        assert list(map(exact.fraction, entries(found))) == list(map(Fraction, expected))


def test_the_projection_on_an_ellipsoid_is_enclosed():
    # With λ = 1, (6/5, 2) goes to (6/5 / 2, 2 / 5), and 9/25 + 4 · 4/25 = 1.
    with Flint() as exact:
        found = parts.Ellipsoid([[1, 0], [0, 4]]).project(vector([Fraction(6, 5), 2]))
        for value, due in zip(entries(found), (Fraction(3, 5), Fraction(2, 5)), strict=True):
            low, high = map(exact.fraction, exact.bounds(value))
            assert low <= due <= high and high - low < 1e-20


@pytest.mark.parametrize("distance", [3, 1e4, 1e17])
def test_a_far_point_projects_along_the_normal_of_a_long_ellipsoid(distance):
    random = np.random.default_rng(0)
    Q = np.linalg.qr(random.normal(size=(4, 4)))[0]
    M, center = Q @ np.diag([1, 30, 1e3, 1e6]) @ Q.T, random.normal(size=4)
    v = distance * random.normal(size=4)
    p = parts.Ellipsoid(M, center).project(v)
    normal = M @ (p - center)
    assert (p - center) @ normal == pytest.approx(1, abs=1e-8)
    assert normal / np.linalg.norm(normal) == pytest.approx(
        (v - p) / np.linalg.norm(v - p), abs=1e-7
    )


def test_a_singular_matrix_gives_a_cylinder():
    assert parts.Ellipsoid([[4, 0], [0, 0]]).project(np.array([3.0, 7])) == pytest.approx([0.5, 7])


def test_an_indefinite_matrix_is_refused():
    hyperbola = {"type": "ellipsoid", "matrix": [[1, 0], [0, -1]]}
    with pytest.raises(certify.BadInput, match=r"operator\.set: `matrix` is not positive semi"):
        certify.load({"operator": {"type": "projection", "set": hyperbola}})
