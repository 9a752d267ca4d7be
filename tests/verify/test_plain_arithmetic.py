"""The second arithmetic, against `fractions`, `decimal` and series."""

from decimal import Context, Decimal
from fractions import Fraction
from random import Random

import mpmath
import pytest

from certify.arithmetic.plain import Plain
from refimpl.errors import DomainError, LimitError, SubproblemError, Undecided
from tests.campaign import algebra

FINE = Context(prec=400)


def sine(x, start=1):
    """Taylor's series of sin, or of cos from start 0, to far more digits than are tested."""
    term = total = x if start else Decimal(1)
    for k in range(start + 2, 700, 2):
        term = FINE.divide(FINE.multiply(FINE.minus(term), FINE.multiply(x, x)), k * (k - 1))
        total = FINE.add(total, term)
    return total


def tanh(x):
    grown = FINE.exp(FINE.multiply(2, x))
    return FINE.divide(FINE.subtract(grown, 1), FINE.add(grown, 1))


TRUE = {
    "sqrt": FINE.sqrt,
    "exp": FINE.exp,
    "log": FINE.ln,
    "tanh": tanh,
    "sin": sine,
    "cos": lambda x: sine(x, 0),
}


def decimal(value):
    return FINE.divide(Decimal(value.numerator), Decimal(value.denominator))


def holds(arithmetic, enclosure, value):
    low, high = arithmetic.bounds(enclosure)
    return low <= value <= high


@pytest.mark.parametrize("bits", [53, 384])
@pytest.mark.parametrize("name", TRUE)
def test_a_function_is_enclosed_tightly(name, bits):
    plain, random = Plain(bits), Random(bits)
    # mpmath's own interval exp misses the true value at the first point, at 53 bits.
    points = [Fraction(3893924827815215, 2**50)]
    for x in points + [Fraction(random.randint(1, 10**6), 77_777) for _ in range(20)]:
        found, true = plain.elementary(name, x), Fraction(TRUE[name](decimal(x)))
        low, high = plain.bounds(found)
        assert low <= true <= high
        assert high - low <= (1 + abs(true)) / 2 ** (bits - 8)


def test_atan_inverts_the_tangent():
    plain = Plain()
    for angle in (Fraction(-3, 2), Fraction(1, 7)):
        slope = plain.elementary("sin", angle) / plain.elementary("cos", angle)
        assert holds(plain, plain.elementary("atan", slope), angle)


@pytest.mark.parametrize("name", TRUE)
def test_a_function_of_a_wide_interval_holds_every_value(name):
    plain = Plain(64)
    found = plain.elementary(name, plain.between(Fraction(1, 2), Fraction(7, 2)))
    assert all(holds(plain, found, Fraction(TRUE[name](Decimal(i) / 4))) for i in range(2, 15))


def test_the_four_operations_hold_every_value():
    plain, random = Plain(20), Random(0)
    for _ in range(300):
        a, b = (Fraction(random.randint(-999, 999), random.randint(1, 999)) for _ in range(2))
        wide = plain.between(a - Fraction(1, 3), a)
        for left, right in ((wide, b), (wide, plain.enclose(b)), (a, plain.enclose(b))):
            assert holds(plain, left + right, a + b)
            assert holds(plain, left - right, a - b)
            assert holds(plain, left * right, a * b)
            assert not b or holds(plain, left / right, a / b)
        assert holds(plain, abs(wide), abs(a))
        assert all(holds(plain, plain.power(wide, power), a**power) for power in (2, 3, 6))


def test_a_comparison_that_is_too_close_raises():
    plain = Plain()
    root = plain.elementary("sqrt", Fraction(2))
    assert Fraction(14142, 10**4) < root < Fraction(14143, 10**4)
    for question in (lambda: root * root < 2, lambda: root * root == 2, lambda: 1 / (root - root)):
        with pytest.raises(Undecided):
            question()


def test_rational_roots_stay_exact():
    plain = Plain()
    assert plain.elementary("sqrt", Fraction(9, 49)) == Fraction(3, 7)
    assert plain.power(Fraction(10**30, 27), Fraction(2, 3)) == Fraction(10**20, 9)
    assert not plain.is_exact(plain.power(Fraction(10**30 + 1, 27), Fraction(1, 3)))


def test_extreme_arguments_are_bounded_or_refused():
    plain, huge = Plain(), Fraction(10**400)
    assert plain.bounds(plain.elementary("exp", -huge))[0] == 0
    assert holds(plain, plain.elementary("tanh", -huge), Fraction(1, 10**200) - 1)
    assert plain.bounds(plain.elementary("sin", huge**10)) == (-1, 1)
    with pytest.raises(LimitError):
        plain.elementary("exp", huge)
    with pytest.raises(DomainError):
        plain.elementary("log", Fraction(0))


@pytest.mark.parametrize("seed", range(30))
def test_linear_algebra_agrees_with_fractions(seed):
    plain, random = Plain(), Random(seed)
    n = random.randint(1, 4)
    *rows, b = (
        [Fraction(random.randint(-2, 2), 1 + i % 2) for i in range(n)] for _ in range(n + 1)
    )
    M, rank = plain.matrix(rows), [len(algebra.echelon(rows[:i])) for i in range(n + 1)]
    assert plain.independent_rows(M) == [i for i in range(n) if rank[i + 1] > rank[i]]
    if rank[n] < n:
        with pytest.raises(SubproblemError):
            plain.inverse(M)
        return
    x = algebra.solve(rows, b)
    assert plain.entries(plain.solve(M, plain.vector(b))) == list(x)
    one = plain.elementary("sqrt", Fraction(3)) / plain.elementary("sqrt", Fraction(3))
    enclosed = plain.solve(M * one, plain.vector(b) / one)
    assert all(map(holds, [plain] * n, plain.entries(enclosed), x))
    assert holds(plain, enclosed @ enclosed, x @ x)


def test_mpmaths_own_precision_is_neither_read_nor_changed():
    plain = Plain()
    usual = plain.bounds(plain.elementary("exp", Fraction(1, 3)))
    with mpmath.workdps(3):
        assert plain.bounds(plain.elementary("exp", Fraction(1, 3))) == usual
        assert mpmath.mp.dps == 3
