"""What we assume of the libraries is so, and the caller's settings do not matter."""

import decimal
import threading
import warnings
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import libmp

import certify
from certify.arithmetic.exact import Flint

rationals = st.fractions(-50, 50, max_denominator=30)


def ends(ball):
    middle, radius = (
        int(m) * Fraction(2) ** int(e) for m, e in (ball.mid().man_exp(), ball.rad().man_exp())
    )
    return middle - radius, middle + radius


@given(rationals, rationals)
def test_arb_encloses_the_rationals_that_it_is_mixed_with(a, b):
    p, q = (flint.fmpq(v.numerator, v.denominator) for v in (a, b))
    with Flint(10):
        x, y = flint.arb(p), flint.arb(q)
        found = [(x + q, a + b), (q - x, b - a), (x * q, a * b), (x.union(y), a), (x.union(y), b)]
        assert all(ends(ball)[0] <= value <= ends(ball)[1] for ball, value in found)
        assert x.abs_upper().is_exact() and ends(x.abs_upper())[0] >= abs(a)


def test_arb_keeps_integers_and_its_own_digits_at_any_precision():
    long = 3**200
    with Flint(10):
        assert ends(flint.arb(long)) == (long, long)
        assert ends(flint.arb_mat(flint.fmpz_mat([[long]]))[0, 0]) == (long, long)


def test_flint_refuses_to_solve_what_may_be_singular():
    with pytest.raises(ZeroDivisionError):
        flint.arb_mat([[flint.arb(1, 2)]]).solve(flint.arb_mat([[1]]))
    with pytest.raises(ZeroDivisionError):
        flint.fmpz_mat([[1, 2], [2, 4]]).solve(flint.fmpz_mat([[0], [0]]))


@given(rationals, rationals.filter(bool))
def test_mpmath_rounds_its_four_operations_outward(a, b):
    x, y = (
        tuple(libmp.from_rational(v.numerator, v.denominator, 10, side) for side in "fc")
        for v in (a, b)
    )
    for name, value in (("add", a + b), ("sub", a - b), ("mul", a * b), ("div", a / b)):
        interval = getattr(libmp, f"mpi_{name}")(x, y, 10)
        low, high = (Fraction(*map(int, libmp.to_rational(end))) for end in interval)
        assert low <= value <= high


@given(st.floats(-1e100, 1e100), st.floats(-1e100, 1e100))
def test_numpy_rounds_to_nearest_and_underflows_gradually(a, b):
    x, y = np.full(9, a), np.full(9, b)  # long enough for the vector instructions
    assert set((x + y).tolist()) == {float(Fraction(a) + Fraction(b))}
    assert set((x * y).tolist()) == {float(Fraction(a) * Fraction(b))}


def test_what_we_assume_of_arb():
    wide = flint.arb(0, 1)
    assert not (wide < 0 or wide >= 0 or wide == wide)
    assert wide.nonnegative_part() >= 0 and wide.nonnegative_part().contains(1)
    assert wide.mid().is_exact() and wide.rad() >= 1
    assert flint.arb(flint.fmpq(1, 3)).rad() > 0


def test_the_callers_precision_is_neither_used_nor_changed():
    def results():
        return certify.check("ghsd-ball", 5).to_json(), certify.run("ghsd-ball", 5, "mp").iterates

    due, before = results(), (flint.ctx.prec, mpmath.mp.dps)
    flint.ctx.prec, mpmath.mp.dps = 7, 3
    try:
        assert results() == due
        with pytest.raises(certify.BadInput):
            certify.run("ghsd-ball", 5, "exact")
        assert (flint.ctx.prec, mpmath.mp.dps) == (7, 3)
    finally:
        flint.ctx.prec, mpmath.mp.dps = before


def test_threads_do_not_disturb_each_other():
    jobs = [
        lambda: certify.check("haugazeau-ball", 30).to_json(),
        lambda: certify.run("haugazeau-ball", 30, "ball", 200).iterates,
        lambda: certify.run("haugazeau-ball", 300, "float").iterates,
    ]
    due, found = [job() for job in jobs], {}
    threads = [
        threading.Thread(target=lambda i=i: found.update({i: jobs[i % 3]()})) for i in range(6)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [found[i] for i in range(6)] == due * 2


def test_the_callers_float_and_decimal_settings_do_not_matter():
    def results():
        jobs = (certify.check, certify.prove, certify.run)
        return [job(name).to_json() for job in jobs for name in ("ghsd-ball", "alternating-cq")]

    due = results()
    with np.errstate(all="raise"), warnings.catch_warnings(), decimal.localcontext(prec=2):
        warnings.simplefilter("error")
        assert results() == due
        assert set(np.geterr().values()) == {"raise"}
