"""A point of a large intersection is found without solving for a projection on it."""

from fractions import Fraction

import numpy as np

from certify.analysis.interiors import interior_point
from certify.arithmetic.exact import Flint
from refimpl import parts
from refimpl.arithmetic import entries, vector


def test_the_point_meets_every_constraint_exactly():
    random = np.random.default_rng(0)
    A, M = random.integers(-9, 9, (10, 40)), random.integers(-9, 9, (5, 40))
    A = np.vstack([A, A[0] + A[1]])  # a dependent equation
    b, c = A.sum(axis=1), M.sum(axis=1) + 1  # so that (1, ..., 1) is inside
    with Flint() as exact:
        blocks = [parts.Box([0] * 20, [2] * 20), parts.Ball([0] * 20, 5)]
        members = [parts.Product(blocks, [20, 20]), parts.AffineSet(A, b), parts.Polyhedron(M, c)]
        found = interior_point(parts.Intersection(members), vector([30, -30] * 20))
        x = np.array([exact.fraction(value) for value in entries(found)])
    assert (A @ x == b).all() and (M @ x <= c).all()
    assert min(x[:20]) >= 0 and max(x[:20]) <= 2 and x[20:] @ x[20:] <= 25


def test_sets_that_barely_miss_each_other_give_no_point():
    with Flint():
        gap = Fraction(1, 10**60)
        planes = [parts.Hyperplane([1] * 20, 1), parts.Hyperplane([1] * 20, 1 + gap)]
        balls = [parts.Ball([0] * 20, 1), parts.Ball([2 + gap] + [0] * 19, 1)]
        for members in (planes, balls):
            assert interior_point(parts.Intersection(members), vector([3] * 20)) is None
