"""A batch's enclosure of a prox holds the exact prox of every input within the batch's radii."""

from fractions import Fraction as F

import numpy as np
import pytest

from certify.arithmetic.batch import Batched, ends, widened
from certify.arithmetic.batch_paths import DOUBLE, sweep
from certify.arithmetic.batch_values import BatchVector
from certify.arithmetic.exact import Flint
from certify.parts import describe
from refimpl import parts
from refimpl.arithmetic import entries, number, sqrt, vector

FUNCTIONS = {
    "weighted l1": lambda: parts.L1Norm([0, 1, 2, F(1, 3)]),
    "groups": lambda: parts.GroupL2([[0, 2], [3]], weights=[1, 0]),
    "stack": lambda: parts.GroupL2(stack=2, weights=[F(1, 3), 2]),
    "sorted": lambda: parts.SortedL1([2, 1, 1, 0]),
    "variation": parts.TotalVariation,
    "nuclear": lambda: parts.Nuclear([2, 2]),
    "semidefinite": lambda: parts.Indicator(parts.PSDCone(2)),
    "nuclear ball": lambda: parts.Indicator(parts.NuclearBall([2, 2], 1)),
    "MCP": lambda: parts.Separable("min(abs(x), 3) - min(abs(x), 3)^2/6"),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("radius", [0.0, 2.0**-20])
def test_the_enclosure_holds_and_is_narrow(name, radius):
    random = np.random.default_rng(0)
    special = list(describe(FUNCTIONS[name](), 4).special_points(random, 0.5))[:4]
    points = np.array([*special, *random.normal(size=(2, 4))])
    with Flint(128) as exact:
        f, step = FUNCTIONS[name](), number(F(1, 2))

        def run(rows):
            with Batched(exact, rounds=True):
                return ends(widened(f.prox(BatchVector(points[rows].T, radius), step)))

        for finished in sweep(run, np.arange(len(points)), DOUBLE):
            low, high = (end.T[finished.path.live] for end in finished.result)
            assert (high - low).max() < 20 * radius + 1e-12
            for v, *sides in zip(points[finished.rows[finished.path.live]], low, high, strict=True):
                moved = vector(v) + vector(radius * random.choice([-1, 1], 4))
                for true, a, b in zip(entries(f.prox(moved, step)), *sides, strict=True):
                    least, most = exact.bounds(true)
                    assert number(a) <= most and least <= number(b)


def test_equal_enclosures_can_be_sorted():
    with Flint() as exact:
        root = sqrt(number(2))
        error = parts.SortedL1([3, 2, 1])(vector([root, 1, -root])) - 5 * root - 1
        assert exact.signs(error) == (-1, 1) and exact.magnitude(error) < number(F(1, 10**100))
