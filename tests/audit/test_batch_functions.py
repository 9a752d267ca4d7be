"""The batch's own exp, log, tanh and norm are within their stated errors of mpmath's."""

import mpmath
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from certify.arithmetic import batch_functions
from certify.arithmetic.batch import Batched
from certify.arithmetic.batch_paths import DOUBLE, MARGIN, sweep
from certify.arithmetic.batch_values import BatchVector
from certify.arithmetic.exact import Flint

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
FINITE = st.floats(allow_nan=False, allow_infinity=False)


def assert_close(name, values):
    with mpmath.workprec(200), np.errstate(all="ignore"):
        for x, found in zip(values, getattr(batch_functions, name)(np.array(values)), strict=True):
            due = getattr(mpmath, name)(mpmath.mpf(x))
            # Half of the stated error, so that it has room for the cases that are not met here.
            assert abs(found - due) <= batch_functions.ERROR / 2 * abs(due) + 2.0**-1070, x


@seeded
@given(st.floats(-1e4, 709), FINITE, st.floats(5e-324, 1.7e308))
@example(np.log(2) / 2, np.log(2) / 4, np.sqrt(0.5))
def test_each_function_at_any_double(x, y, z):
    assert_close("exp", [x])
    assert_close("tanh", [y])
    assert_close("log", [z])


@pytest.mark.parametrize(
    ("name", "low", "high"), [("exp", -3, 3), ("tanh", -1, 1), ("log", 0.4, 3)]
)
def test_where_the_reduction_changes(name, low, high):
    assert_close(name, np.random.default_rng(0).uniform(low, high, 500).tolist())


@seeded
@given(st.lists(st.floats(-1e307, 1e307), min_size=1, max_size=5))
@example([-5e170, 1.2e171])
@example([3e-170, 4e-170])
def test_a_norm_is_enclosed_though_its_square_is_out_of_range(entries):
    with Flint() as base:
        v = BatchVector(np.array([entries]).T)
        (run,) = sweep(lambda rows: Batched(base).norm(v), np.arange(1), DOUBLE)
    with mpmath.workprec(200):
        assert abs(mpmath.norm(entries) - run.result.mid[0]) <= MARGIN * run.result.rad[0] < np.inf
