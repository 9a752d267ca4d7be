"""Sparse matrices and large subproblems, against `fractions` and planted answers."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest
from scipy.sparse import diags_array

import certify
from certify.analysis.constants import squared_norm
from certify.analysis.definiteness import inertia
from certify.arithmetic.exact import Flint
from certify.arithmetic.guesses import refined_solution, rough_inverse
from certify.arithmetic.interior import likely_basis
from certify.arithmetic.sparse import SparseMatrix
from certify.formats.array_values import Sparse
from refimpl import parts
from refimpl.errors import EmptySetError, LimitError, SubproblemError
from refimpl.solvers import pivoting

N = 256


@pytest.fixture
def flint():
    with Flint() as arithmetic:
        yield arithmetic


def scattered(draw, per_row):
    """Invertible, as a shuffle of the columns of a diagonally dominant matrix."""
    table, order = np.zeros((N, N), dtype=object), draw.sample(range(N), N)
    for i in range(N):
        for j in draw.sample(range(N), per_row):
            table[i, j] = Fraction(draw.randint(-4, 4), draw.choice([1, 2, 3]))
        table[i, order[i]] = 5 * per_row
    return table


def plain(flint, array):
    is_matrix = hasattr(array, "shape")
    rows = flint.rows(array) if is_matrix else [flint.entries(array)]
    table = [[flint.fraction(value) if value else 0 for value in row] for row in rows]
    return table if is_matrix else table[0]


def times(table, v):
    return [sum(row[j] * v[j] for j in np.flatnonzero(row)) for row in table]


def test_sparse_operations_agree_with_fractions(flint):
    draw = Random(1)
    a, b, v = scattered(draw, 2), scattered(draw, 1) / Fraction(7), list(range(N))
    A, B, full = flint.matrix(a), flint.matrix(b), flint.matrix(np.ones((N, N), dtype=int))
    assert isinstance(A, SparseMatrix) and isinstance(A.T - B / 3, SparseMatrix)
    assert plain(flint, A.T - B / 3) == (a.T - b / Fraction(3)).tolist()
    assert plain(flint, full - A) == (1 - a).tolist()
    assert plain(flint, A - full) == (a - 1).tolist()
    x = flint.vector(v)
    assert plain(flint, (A @ B) @ x) == times(a, times(b, v))
    assert plain(flint, (A @ full) @ x) == times(a, [sum(v)] * N)
    assert plain(flint, (full @ A) @ x) == [sum(times(a, v))] * N
    root = flint.elementary("sqrt", flint.number(2))
    for product in (A @ (root * x), (root * A) @ x):
        for value, expected in zip(flint.entries(product * root), times(a, v), strict=True):
            low, high = map(flint.fraction, flint.bounds(value))
            assert low <= 2 * expected <= high < low + Fraction(1, 10**90)


@pytest.mark.parametrize("per_row", [1, 3])  # 3 fills in, and leaves a dense rest
def test_sparse_elimination_recovers_a_planted_solution(flint, per_row):
    a, x = scattered(Random(per_row), per_row), [Fraction(i - 9, 7) for i in range(N)]
    inverse, image = flint.inverse(flint.matrix(a)), flint.vector(times(a, x))
    assert bool(inverse.rest_rows) == (per_row == 3)
    assert plain(flint, inverse @ image) == x
    assert plain(flint, (2 * inverse) @ image) == [2 * value for value in x]
    a[5] = a[7] - a[11] * 2
    with pytest.raises(SubproblemError, match="singular"):
        flint.solve(SparseMatrix.of(flint.nonzeros(flint.matrix(a)), N), image)
    assert len(flint.independent_rows(flint.matrix(a))) == N - 1


def band(n, middle):
    return diags_array([-1.0, middle, -1.0], offsets=[-1, 0, 1], shape=(n, n))


def test_a_banded_matrix_has_its_known_spectrum(flint):
    A, angle = flint.matrix(band(N, 2)), np.pi / (N + 1)
    norm, largest = squared_norm(A), (2 + 2 * np.cos(angle)) ** 2
    assert float(norm.lower) < largest < float(norm.upper) < largest + 1e-9
    for shift, sign in ((-1e-11, 1), (1e-11, -1)):
        least = flint.number(2 - 2 * np.cos(angle) + shift)
        assert inertia(A - least * flint.identity(N)).sign == sign


def test_a_factor_that_floats_accept_does_not_prove_definiteness(flint, monkeypatch):
    monkeypatch.setattr(np.linalg, "cholesky", lambda matrix: np.eye(len(matrix)))
    assert inertia(flint.matrix(band(N, 1.999))).sign == -1


def test_rough_solves_are_near_and_leave_hard_matrices_to_exact_ones(flint):
    x = [Fraction(i, 3) for i in range(14)]
    hilbert = np.array([[Fraction(1, i + j + 1) for j in range(14)] for i in range(14)])
    for table, error in ((hilbert, 0), (hilbert + np.eye(14, dtype=int), Fraction(1, 2**370))):
        A, image = flint.matrix(table), flint.vector(times(table, x))
        assert max(abs(np.array(plain(flint, refined_solution(A, image))) - x)) <= error
        assert max(abs(np.array(plain(flint, rough_inverse(A) @ image)) - x)) < 1e-12


def test_a_rough_solve_of_a_long_band(flint):
    A, x = flint.matrix(band(700, 3)), flint.vector([Fraction(i, 3) for i in range(700)])
    assert 0 < flint.size(refined_solution(A, A @ x) - x) * 2**370 < 1


def test_the_interior_point_guess_is_the_active_set_of_a_clip(flint):
    # min (x - v)²/2 with x >= 0, for v = 3 and v = -2: only the second multiplier is positive.
    rows = [{0: 1, 2: -1}, {1: 1, 3: -1}, {0: 1}, {1: 1}]
    basis = likely_basis(rows, flint.vector([-3, 2, 0, 0]), [False, False, True, True])
    assert basis.rows == basis.columns == (0, 1, 3)


def test_a_large_sparse_problem_finds_its_planted_solution():
    x = np.resize([0, 1, 0.5], N)
    pressure = np.resize([2, -3, 0], N)  # Fx, which points into the box at its faces
    F = {"type": "affine", "matrix": band(N, 4), "offset": pressure - band(N, 4) @ x}
    box = {"type": "box", "lower": [0] * N, "upper": [1] * N}
    document = {"algorithm": "gradient-projection", "problem": {"F": F, "C": box}}
    document |= {"parameters": {"mu": "1/10"}, "start": {"x": [0] * N}}
    report = certify.check(document, steps=3).to_json()
    assert report["verdict"] == "proved"
    assert [Fraction(value) for value in report["solution"]["x"]] == x.tolist()


def test_a_large_curved_projection_encloses_its_closed_form(flint):
    # The ball of radius 3 meets the plane x1 = 1 in a ball of radius √8.
    n = 40
    region = parts.Intersection([parts.Ball([0] * n, 3), parts.Hyperplane([1] + [0] * (n - 1), 1)])
    nearest = flint.entries(region.project(flint.vector([5] * n)))
    low, high = map(flint.fraction, flint.bounds(nearest[-1]))
    assert low**2 < Fraction(8, n - 1) < high**2 < low**2 + Fraction(1, 10**100)


def test_a_search_may_give_up_exact_pivoting_where_a_step_may_not(flint):
    empty = parts.Polyhedron([[1, 1], [-1, 0], [0, -1]], [-1, 0, 0])
    with pivoting.at_most(5), pytest.raises(LimitError):
        empty.project(flint.vector([1, 1]))
    with pytest.raises(EmptySetError):
        empty.project(flint.vector([1, 1]))


def test_only_exact_and_mostly_empty_matrices_are_sparse(flint):
    root = flint.elementary("sqrt", flint.number(2))
    irrational = flint.from_nonzeros([{i: root if i else 1} for i in range(N)], N)
    for matrix in (irrational, flint.matrix(np.ones((N, N), dtype=int)), flint.identity(100)):
        assert not isinstance(matrix, SparseMatrix)


def test_the_rank_of_a_sparse_matrix_that_is_not_square(flint):
    wide = flint.matrix(Sparse((N // 2, N), {(i, 2 * i): i % 3 for i in range(N // 2)}))
    assert wide.shape == (N // 2, N)
    assert flint.independent_rows(wide) == [i for i in range(N // 2) if i % 3]
    tall = flint.from_nonzeros([{i % N: 1} for i in range(N + 9)], N)
    assert flint.independent_rows(tall) == flint.independent_rows(flint.identity(N)) == [*range(N)]
    assert wide.T.shape == (N, N // 2)


def test_a_sparse_inverse_encloses_the_solution_for_an_enclosure(flint):
    A, ones = flint.matrix(band(N, 3)), flint.vector([1] * N)
    root = flint.elementary("sqrt", flint.number(2))
    solved = flint.entries(flint.solve(A, root * (A @ ones)))
    for low, high in map(flint.bounds, solved):
        assert low**2 <= 2 <= high**2 and (high - low) * 2**300 < 1
    assert plain(flint, flint.inverse(A) @ A) == np.eye(N).tolist()
