"""The filter's enclosures hold the exact values, and it changes no verdict."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.arithmetic.batch import Batched, widened
from certify.arithmetic.batch_balls import rounded
from certify.arithmetic.batch_paths import DOUBLE, MARGIN, sweep
from certify.arithmetic.batch_values import BatchVector
from certify.arithmetic.exact import Flint
from certify.commands.audit.tracing import audit_trace
from certify.formats.traces import Options, read_trace
from refimpl import parts
from refimpl.arithmetic import current, entries, maximum, norm, number, sq, vector
from refimpl.errors import StepError, Undecided
from tests.audit.runs import float_run, planted

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=12)
doubles = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.floats(-4, 4),
    st.floats(-1e-307, 1e-307),
    st.sampled_from([0.0, 5e-324, 1e-160, 1e154, 1e300, 1 / 3, 1 + 2**-52, -1.0]),
)
THIRD = Fraction(1, 3)
A = [[THIRD, -THIRD, 0], [10**150, 1, -(10**150)], [Fraction(1, 10**320), 2, Fraction(1, 7)]]
M = [[2, 1, 0], [-1, THIRD, 1], [0, -1, 1]]


def string(a, b):
    for normal in M:
        U = parts.Projection(parts.HalfSpace(normal, THIRD))
        relaxed = current().relaxed
        a = relaxed(U, relaxed(U, a, number(1))[1] - b, number(Fraction(19, 10)))[1]
    return a


FORMULAS = {
    "cancellation": lambda a, b: (a + b) - a - b * number(THIRD),
    "products": lambda a, b: ((a - b) @ (a + b)) * (a / 3) - sq(a - b) * b,
    "quotients": lambda a, b: (a - b) / (a @ b - sq(b)),
    "matrices": lambda a, b: current().matrix(A) @ (current().matrix(A).T @ (a - b)),
    "roots": lambda a, b: norm(a - b) - current().root_of_square(sq(a + b)),
    "powers": lambda a, b: current().power(entries(a + b)[0], number(-3)),
    "maxima": lambda a, b: maximum(*entries(a - b / 3), number(THIRD)),
    "box": lambda a, b: parts.Box([0, -np.inf, THIRD], [1, 0, THIRD]).project(a - b / 3),
    "shrinking": lambda a, b: parts.L1Norm(THIRD).prox(a / 3 + b, number(1)),
    "ball": lambda a, b: parts.Ball([THIRD, 0, 1], 2).project(a + b),
    "simplex": lambda a, b: parts.Simplex(THIRD).project(a + b / 3),
    "cone": lambda a, b: parts.SecondOrderCone().project(a - b),
    "consensus": lambda a, b: parts.Consensus(2).perp(current().join([a / 3, b])),
    "polyhedron": lambda a, b: parts.Polyhedron(M, [1, THIRD, 0]).project(a / 3 + b),
    "resolvent": lambda a, b: parts.Affine(M).resolve(a, 1 + sq(b)),
    "lens": lambda a, b: parts.Intersection(
        [parts.Ball([1, 0, 0], 2), parts.Ball([-1, 0, 0], 2)]
    ).project(a / 64 + vector([0, 3, 1])),
    "string": string,
}


def enclosures(formula, table, euclidean):
    """Each row with the midpoints and radii of its result, where the filter vouches for them."""
    base = Flint()

    def run(rows):
        a, b = BatchVector(table[rows, :3].T), BatchVector(table[rows, 3:].T)
        with Batched(base, rounds=True, entrywise=euclidean):
            return widened(formula(*(map(rounded, (a, b)) if euclidean else (a, b))))

    with base:
        for rows, path, result, _ in sweep(run, np.arange(len(table)), DOUBLE):
            for i in np.flatnonzero(path.live & ~path.estimated & (path.ties == 0)):
                if result is not None:
                    mid, rad = (np.atleast_2d(part)[:, i] for part in (result.mid, result.radii))
                    if np.isfinite([mid, rad]).all():
                        yield table[rows[i]].tolist(), mid.tolist(), rad.tolist()


def count_enclosed(formula, table, euclidean):
    count = 0
    for row, mid, rad in list(enclosures(formula, table, euclidean)):
        with Flint(2500) as exact:
            try:
                value = formula(vector(row[:3]), vector(row[3:]))
            except (StepError, Undecided):
                continue
            values = entries(value) if hasattr(value, "__len__") else [value]
            for true, m, r in zip(values, mid, rad, strict=True):
                low, high = (exact.fraction(end) - Fraction(m) for end in exact.bounds(true))
                assert low <= MARGIN * Fraction(r) and -high <= MARGIN * Fraction(r), row
            count += 1
    return count


@pytest.mark.parametrize("name", [name for name in FORMULAS if name != "lens"])
@seeded
@given(st.lists(st.tuples(*[doubles] * 6), min_size=3, max_size=6), st.booleans())
def test_enclosures_hold_the_exact_values(name, rows, euclidean):
    table = np.array(rows)
    table[0, 3:] = np.nextafter(table[0, :3], 0)  # so that a - b cancels
    table[-1] = [0.1, 2.3, -0.7, 1.1, -0.2, 0.3]  # so that some row must be enclosed
    assert count_enclosed(FORMULAS[name], table, euclidean)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("euclidean", [False, True])
def test_ordinary_rows_are_all_enclosed(name, euclidean):
    table = np.random.default_rng(1).standard_normal((4 if name == "lens" else 25, 6))
    assert count_enclosed(FORMULAS[name], table, euclidean) == len(table)


@settings(seeded, max_examples=25)
@given(
    st.sampled_from(list(ALGORITHMS)),
    st.integers(0, 99),
    st.sampled_from([0, 1e-15, 1e-14, 1e-13, 1e-9, 0.5]),
    st.integers(1, 6),
)
def test_verdicts_are_the_same_with_the_filter_on_and_off(name, seed, change, row):
    problem = planted(name, seed, size=2)
    rows = float_run(problem, 6)
    rows[row % len(rows), 0] += change
    trace = read_trace(rows, problem, Options(precision="float64"))
    on, off = (
        [
            (claim.id, claim.verdict, claim.witness and claim.witness.get("step"))
            for claim in audit_trace(problem, trace, filtered=filtered).claims
        ]
        for filtered in (True, False)
    )
    assert on == off


def test_with_the_filter_off_every_step_is_rigorous():
    rows = float_run(certify.load("cq"), 9)
    reports = (certify.audit("cq", rows, filtered=filtered) for filtered in (True, False))
    assert [report.details["rigorous_steps"] for report in reports] == [0, 9]
