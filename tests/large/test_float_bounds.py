"""Each bound that is computed in floats holds the exact value, which `fractions` gives."""

from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.sparse import csr_array

from certify.analysis.active_sets import _error_bound
from certify.analysis.constants import squared_norm
from certify.analysis.definiteness import inertia
from certify.arithmetic import eigenvalues
from certify.arithmetic.deferred import deferred_vector, enclosed
from certify.arithmetic.deferred_matrices import deferred_matrix
from certify.arithmetic.doubles import UNIT, Doubles, Enclosed, FloatMatrix, nearest, underflowed
from certify.arithmetic.exact import Flint
from certify.arithmetic.stored import DenseData, Numbers

N = 4
ANY = st.floats(-1e150, 1e150) | st.sampled_from([0.0, 0.1, -0.1, 1 / 3, 5e-324, 1e-308, 1e16])
MODERATE = st.floats(-9, 9).map(lambda a: a * (abs(a) > 1e-9)) | st.sampled_from([0.1, 1e8, 1e-8])
VECTORS, MATRICES = arrays(float, N, elements=ANY), arrays(float, (N, N), elements=ANY)
TAME = arrays(float, (N, N), elements=MODERATE, fill=st.nothing())


def decimals(array):
    """What a Python array means."""
    return np.vectorize(lambda a: Fraction(repr(float(a))), otypes=[object])(array)


def doubles(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def holds(enclosure, exact):
    mid, rad = (np.reshape(part, np.shape(exact)) for part in enclosure)
    is_bounded = np.isfinite(rad)
    gaps = abs(doubles(mid[is_bounded]) - exact[is_bounded])
    return all(gap <= radius for gap, radius in zip(gaps, doubles(rad[is_bounded]), strict=True))


def stored(v):
    return Enclosed.of(Doubles(v, underflowed(v)))


def floats(A, is_sparse=False):
    return FloatMatrix.of_nearest(csr_array(A) if is_sparse else A)


def filled(table):
    return table.toarray() if hasattr(table, "toarray") else table


def holds_matrix(matrix, exact):
    mid, rad = doubles(filled(matrix.mid)), doubles(filled(matrix.rad))
    return (abs(mid - exact) <= rad + abs(mid) * Fraction(UNIT)).all()


def least_sign(S):
    """Of the least eigenvalue, by exact elimination."""
    with Flint() as exact:
        return inertia(exact.matrix(S.tolist())).sign


def is_above_eigenvalues(bound, S):
    return bound == np.inf or least_sign(Fraction(bound) * np.eye(len(S), dtype=int) - S) >= 0


@given(VECTORS, VECTORS)
def test_sums_and_products_of_vectors(u, v):
    with np.errstate(all="ignore"):
        assert holds(stored(u), decimals(u))
        assert holds(stored(u) - stored(v), decimals(u) - decimals(v))
        assert holds(stored(u) * stored(v), decimals(u) * decimals(v))


@given(MATRICES, VECTORS, st.booleans())
def test_a_matrix_times_a_vector(A, v, is_sparse):
    with np.errstate(all="ignore"):
        assert holds(floats(A, is_sparse) @ stored(v), decimals(A) @ decimals(v))
        assert holds(floats(A, is_sparse).T @ stored(v), decimals(A).T @ decimals(v))
        accurate = eigenvalues.accurate_product(floats(A, is_sparse), v)
    assert holds(accurate, decimals(A) @ doubles(v))


@given(TAME, TAME, st.fractions(-9, 9), st.booleans())
def test_sums_and_products_of_matrices(A, B, c, is_sparse):
    a, b = floats(A, is_sparse), floats(B, is_sparse)
    assert holds_matrix(a.plus(b), decimals(A) + decimals(B))
    assert holds_matrix(a.T.times(b), decimals(A).T @ decimals(B))
    if scaled := a.scaled(nearest(c)):
        assert holds_matrix(scaled.times(a.plus(b)), c * decimals(A) @ (decimals(A) + decimals(B)))


@given(MATRICES, VECTORS, VECTORS, st.fractions(-9, 9))
def test_deferred_arithmetic_in_doubles_and_exactly(A, u, v, c):
    due = decimals(A).T @ (decimals(A) @ decimals(u) - c * decimals(v))
    with Flint() as exact, np.errstate(all="ignore"):
        M = deferred_matrix(DenseData(Numbers(A.ravel()), A.shape))
        found = M.T @ (
            M @ deferred_vector(Numbers(u)) - exact.number(c) * deferred_vector(Numbers(v))
        )
        assert holds(enclosed(found), due)
        assert list(map(exact.fraction, found.entries())) == due.tolist()


@given(TAME, st.sampled_from([0, 1e-17, 1e-15, 1e-12, -1e-16]))
def test_a_cholesky_bound_near_the_eigenvalue(A, room):
    S = A + A.T
    guess = np.linalg.eigvalsh(S)[-1]
    bound = eigenvalues.bound_by_cholesky(S, 0, guess + room * abs(guess))
    assert is_above_eigenvalues(bound, doubles(S))


@given(TAME, st.integers(1, N), st.sampled_from([0, 1e-16, 1e-14, 1e-9]))
def test_definiteness_near_a_singular_matrix(A, rank, shift):
    S = A[:rank].T @ A[:rank] + shift * np.eye(N)
    S = (S + S.T) / 2
    assert not eigenvalues.is_definite(floats(S)) or least_sign(decimals(S)) > 0


@given(TAME)
def test_the_first_and_the_second_eigenvalue(A):
    S = decimals(A + A.T)
    top = eigenvalues.top(floats(A + A.T))
    assert min(top.first, top.second) < np.inf or not A.any() or not S.any()
    assert is_above_eigenvalues(top.first, S)
    if top.second < np.inf:  # by Descartes's rule, which is exact if all roots are real
        shifted = S - Fraction(top.second) * np.eye(N, dtype=int)
        matrix = fmpq_mat(N, N, [fmpq(a.numerator, a.denominator) for a in shifted.flat])
        signs = [a > 0 for a in matrix.charpoly().coeffs() if a]
        assert np.count_nonzero(np.diff(signs)) <= 1


@given(MATRICES, st.booleans())
def test_a_norm_from_the_sizes(A, is_sparse):
    with np.errstate(all="ignore"):
        bound = eigenvalues.squared_norm_by_sizes(floats(A, is_sparse))
    assert is_above_eigenvalues(bound, decimals(A).T @ decimals(A))


@settings(max_examples=15)
@given(TAME, st.booleans())
def test_a_norm_in_all_its_stages(A, is_binary):
    exact_A = doubles(A) if is_binary else decimals(A)
    gram, identity = exact_A.T @ exact_A, np.eye(N, dtype=int)
    with Flint() as exact:
        square = squared_norm(deferred_matrix(DenseData(Numbers(A.ravel(), is_binary), A.shape)))
        low, high = exact.fraction(square.lower), exact.fraction(square.upper)
        assert least_sign(high * identity - gram) >= 0 >= least_sign(low * identity - gram)
        for _ in range(12):
            middle = (low + high) / 2
            side = square.compare(exact.number(middle))
            assert side == -least_sign(middle * identity - gram)
            low, high = (middle, high) if side > 0 else (low, middle)


@given(TAME, st.booleans())
def test_an_inverse(A, is_sparse):
    with np.errstate(all="ignore"):
        inverse = floats(A, is_sparse).inverse()
    if inverse:
        with Flint() as exact:
            rows = exact.rows(exact.inverse(exact.matrix(decimals(A).tolist())))
            assert holds_matrix(inverse, np.array([[*map(exact.fraction, row)] for row in rows]))


@given(TAME, arrays(float, N, elements=MODERATE))
def test_the_error_of_a_linear_solve(J, r):
    with np.errstate(all="ignore"):
        bound = _error_bound(floats(J), np.linalg.pinv(J), np.abs(r))
    if np.isfinite(bound).all():
        with Flint() as exact:
            z = exact.solve(exact.matrix(decimals(J).tolist()), exact.vector(r.tolist()))
            assert holds((np.zeros(N), bound), np.array([*map(exact.fraction, z.entries())]))
