"""The arithmetic where an end of an interval is exactly 0, and other places that mutants hide."""

from fractions import Fraction
from itertools import product

import pytest

from certify.arithmetic.exact import Flint
from certify.arithmetic.rigorous import MAX_NUMBER_BITS, binary_exponent
from certify.engine.claim import Relation, because
from certify.engine.verdict import decide
from refimpl.arithmetic import number, sqrt, vector
from refimpl.errors import DomainError, LimitError, SubproblemError, Undecided
from refimpl.solvers.complementarity import Complementarity
from refimpl.solvers.newton import Equations
from refimpl.solvers.pivoting import Basis
from refimpl.solvers.system import System

ENDS = [(-3, -1), (-2, 0), (-2, 1), (-1, 2), (0, 2), (1, 3)]


@pytest.fixture(autouse=True)
def arithmetic():
    with Flint() as scope:
        yield scope


def interval(arithmetic, low, high):
    return arithmetic.between(number(low), number(high))


def assert_tight(arithmetic, scalar, low, high):
    found = [*map(arithmetic.fraction, arithmetic.bounds(scalar))]
    assert low - Fraction(1, 10**6) <= found[0] <= low and high <= found[1] <= high + Fraction(
        1, 10**6
    )


@pytest.mark.parametrize(("low", "high"), ENDS)
def test_ranges_of_one_argument(arithmetic, low, high):
    x, points = interval(arithmetic, low, high), range(low, high + 1)
    assert_tight(arithmetic, x, low, high)
    assert arithmetic.signs(x) == ((low > 0) - (low < 0), (high > 0) - (high < 0))
    assert_tight(arithmetic, abs(x), min(map(abs, points)), max(map(abs, points)))
    for n in (2, 3, 4) if low * high <= 0 else ():
        assert_tight(
            arithmetic, arithmetic.power(x, n), min(p**n for p in points), max(p**n for p in points)
        )
    if low * high <= 0:
        for undecidable in (lambda: 1 / x, lambda: bool(x)):
            with pytest.raises(Undecided):
                undecidable()
    else:
        assert bool(x)


@pytest.mark.parametrize(("first", "second"), list(product(ENDS, [*ENDS, (0, 0)])))
def test_the_maximum_of_two_intervals(arithmetic, first, second):
    found = arithmetic.maximum(interval(arithmetic, *first), interval(arithmetic, *second))
    assert_tight(arithmetic, found, max(first[0], second[0]), max(first[1], second[1]))


def test_roots_and_powers_at_the_edge_of_their_domains(arithmetic):
    half, touching = number(Fraction(1, 2)), interval(arithmetic, 0, 4)
    assert_tight(arithmetic, sqrt(touching), 0, 2)
    assert_tight(arithmetic, arithmetic.power(touching, half), 0, 2)
    assert_tight(arithmetic, arithmetic.root_of_square(interval(arithmetic, -1, 4)), 0, 2)
    assert [arithmetic.power(base, n) for base in (-1, 0, 1) for n in (0, 1, 2, 3)] == [
        1,
        -1,
        1,
        -1,
        1,
        0,
        0,
        0,
        1,
        1,
        1,
        1,
    ]
    for doubtful in (
        lambda: sqrt(-touching),
        lambda: arithmetic.elementary("log", touching),
        lambda: arithmetic.power(touching, -half),
        lambda: arithmetic.power(touching - 1, half),
        lambda: arithmetic.power(-touching, half),
        lambda: arithmetic.power(number(-8), touching),
    ):
        with pytest.raises(Undecided):
            doubtful()
    with pytest.raises(DomainError):
        arithmetic.power(number(0), -half)


def test_a_vanishingly_small_ball_keeps_its_value_inside(arithmetic):
    tiny = arithmetic.elementary("exp", number(-(10**9)))
    for value in (tiny, tiny * interval(arithmetic, -1, 1)):
        low, high = arithmetic.bounds(value)
        assert low <= 0 < high < number(2) ** -1000


def test_sizes_and_grids(arithmetic):
    assert [binary_exponent(Fraction(*pair)) for pair in ((8, 1), (1, 8), (-1024, 2))] == [3, -3, 9]
    exact = vector([Fraction(-7, 3), Fraction(5, 8), 0])
    enclosed = vector(map(arithmetic.enclose, exact.entries()))
    for v in (exact, enclosed):
        assert [*map(arithmetic.fraction, arithmetic.round_vector(v, -1).entries())] == [
            -2.5,
            0.5,
            0,
        ]
        assert 0 <= arithmetic.fraction(arithmetic.size(v)) - Fraction(7, 3) < 1e-99
    assert [
        arithmetic.is_short(v, bits) for v, bits in ((exact, 4), (exact, 3), (enclosed, 999))
    ] == [True, False, False]


def test_an_exact_vector_is_enclosed_anew_at_each_precision():
    third, widths = vector([Fraction(1, 3)]), []
    for bits in (50, 500):
        with Flint(bits) as scope:
            low, high = scope.bounds((sqrt(number(2)) * third).entries()[0])
            widths.append(high - low)
    assert widths[1] * 2**400 < widths[0]


def test_an_identity_with_terms_that_are_not_zero(arithmetic):
    wide = Relation("", interval(arithmetic, 0, 2), 0)

    def verdict(*terms):
        return decide(
            Relation("", interval(arithmetic, -1, 1), 0, proof=lambda: terms), True
        ).verdict

    one, known = Relation("", number(1), 0), Relation("", wide.left - 1, 0, known=because("a rule"))
    assert verdict((number(1) / 2, one), (wide.left, known)) == "proved"
    assert verdict((3, one)) == verdict((-wide.left, known)) == "undecided"


def confirmed(arithmetic, function, z, signed=False, active=True):
    """Ask the arithmetic to prove a root of one equation at a point that Newton did not choose."""
    equations = Equations(
        Complementarity([{}], [signed]), vector([0]), [lambda u: [(0, function(u[0]))]]
    )
    basis = Basis((0,), (0,)) if active else Basis((), ())
    return arithmetic.confirm(equations, [number(z)], basis)[0]


def test_a_false_root_is_not_confirmed(arithmetic):
    near = Fraction(14142, 10000)
    low, high = arithmetic.bounds(confirmed(arithmetic, lambda x: x * x - 2, near))
    assert low**2 <= 2 <= high**2 and high - low < number(Fraction(1, 10**6))
    tiny = number(Fraction(1, 10**200))
    for function, z, signed, active in (
        (lambda x: x * x + tiny, Fraction(1, 10**90), False, True),  # no root
        (lambda x: x * x + 1, 1, False, True),
        (lambda x: -x * x - 1, 1, True, False),  # the slack is negative
        (lambda x: x * x - 2, -near, True, True),  # the multiplier is negative
        (lambda x: -x - sqrt(number(2)) * tiny, 0, True, True),  # barely active, but no solution
    ):
        with pytest.raises(Undecided):
            confirmed(arithmetic, function, z, signed, active)


def test_no_root_across_a_jump(arithmetic):
    system = System()
    x = system.unknowns(1)
    step = number(Fraction(1, 10**200))
    system.add_map(x, x, lambda v: v + vector([step * (1 if v @ vector([1]) >= 0 else -1)]))
    with pytest.raises((SubproblemError, Undecided)):
        system.solve(x, guess=vector([1]))


def confirm_pair(arithmetic, first, second, z, signed, basis):
    def terms(u):
        return [(0, first(*u)), (1, second(*u))]

    equations = Equations(Complementarity([{}] * 2, signed), vector([0, 0]), [terms])
    return arithmetic.confirm(equations, [*map(number, z)], Basis(basis, basis))


def test_every_equation_must_be_confirmed(arithmetic):
    root, tiny = arithmetic.settle(sqrt(number(2))), number(Fraction(1, 10**200))
    free, mixed = [False, False], [False, True]
    for second, z, signed, basis in (
        (lambda x, y: y * y + tiny, Fraction(1, 10**100), free, (0, 1)),  # only x converges
        (lambda x, y: x * x - 2 - tiny + 0 * y, 0, free, (0,)),  # a free equation is left unmet
        (lambda x, y: x * x - 2 - tiny - y, 0, mixed, (0,)),  # the slack falls as y grows
    ):
        with pytest.raises(Undecided):
            confirm_pair(arithmetic, lambda x, y: x * x - 2, second, [root, z], signed, basis)
    _, y = confirm_pair(
        arithmetic,
        lambda x, y: x * x - 2,
        lambda x, y: x * x - 2 - tiny + y,
        [root, 0],
        mixed,
        (0,),
    )
    assert arithmetic.bounds(y)[0] <= tiny <= arithmetic.bounds(y)[1]


def test_an_exact_candidate_must_be_complementary(arithmetic):
    # At the simple fraction 1 the slack is positive, so the root must be enclosed instead.
    tiny = number(Fraction(1, 10**105))
    for signed in (False, True):
        for sign in (1, -1):
            root = confirmed(arithmetic, lambda x, s=sign: x * x - 1 + s * tiny, 1, signed)
            low, high = arithmetic.bounds(root)
            assert low**2 <= 1 - sign * tiny <= high**2
    assert confirmed(arithmetic, lambda x: x + 1, 0, signed=True, active=False) == 0
    assert confirmed(arithmetic, lambda x: x * x - number(1) / 9, 1 / 3, signed=True) > 0


def test_waves_and_irrational_bounds(arithmetic):
    for name, top in (("sin", interval(arithmetic, 1, 2)), ("cos", interval(arithmetic, -1, 1))):
        assert arithmetic.bounds(arithmetic.elementary(name, top))[1] >= 1
    limits = arithmetic.limits([0, 0]), arithmetic.limits([sqrt(number(2)), 9])
    first, second = arithmetic.clip(vector([5, 5]), *limits).entries()
    assert (first < 2, second) == (True, 5)


def test_an_identity_is_compared_with_its_own_sign(arithmetic):
    def verdict(low, high):
        terms = [(1, Relation("", number(2), 0))]
        relation = Relation("", interval(arithmetic, low, high), 0, proof=lambda: terms)
        return decide(relation, True).verdict

    assert (verdict(-1, 3), verdict(-3, 1)) == ("proved", "undecided")


def test_a_negative_multiplier_or_a_second_fault_is_not_confirmed(arithmetic):
    with pytest.raises(Undecided):
        confirmed(arithmetic, lambda x: -x - number(1) / 2, -0.5, signed=True)
    root, tiny = arithmetic.settle(sqrt(number(2))), number(Fraction(1, 10**200))

    def terms(u):  # y is barely active, and the free equation for v can never hold
        x, y, v = u
        return [(0, x * x - 2), (1, x * x - 2 + y), (2, x * x - 2 - tiny + v * 0)]

    linear = Complementarity([{}] * 3, [False, True, False])
    equations = Equations(linear, vector([0] * 3), [terms])
    with pytest.raises(Undecided):
        arithmetic.confirm(equations, [root, number(0), number(0)], Basis((0,), (0,)))


def test_zero_to_a_power_that_may_be_zero_is_not_zero(arithmetic):
    with pytest.raises(Undecided):
        arithmetic.power(number(0), interval(arithmetic, 0, 1))
    with pytest.raises(LimitError):
        arithmetic.power(number(3), 10**7)
    assert [arithmetic.signs(number(a)) for a in (-5, 5)] == [(-1, -1), (1, 1)]


def test_enclosures_near_zero_and_through_a_projection_stay_narrow(arithmetic):
    tiny = number(Fraction(1, 10**20))
    assert_tight(arithmetic, arithmetic.root_of_square(tiny * interval(arithmetic, -1, 1)), 0, 0)
    blurred = vector([5 + tiny * interval(arithmetic, -1, 1)])
    assert_tight(arithmetic, arithmetic.nonexpansive(lambda v: v, blurred).entries()[0], 5, 5)


def test_an_exact_middle_is_in_lowest_terms(arithmetic):
    for common in (2, 3):
        v = vector([Fraction(1, 5 * common)]) * common + vector([Fraction(1, common)])
        assert arithmetic.middle(v - vector([Fraction(1, common)])).denominator == 5


@pytest.mark.parametrize("free", [True, False])
def test_a_barely_active_constraint_excuses_no_other(arithmetic, free):
    root = arithmetic.settle(sqrt(number(2)))
    tiny = number(Fraction(1, 10**200))

    def terms(u):  # y = 0 is barely active
        x, y, v = u
        # The free equation cannot hold. The signed v has little room.
        last = tiny + 0 * v if free else number(Fraction(1, 10**105)) - y
        return [(0, x * x - 2), (1, x * x - 2 + y), (2, last)]

    equations = Equations(
        Complementarity([{}] * 3, [False, True, not free]), vector([0] * 3), [terms]
    )
    with pytest.raises(Undecided):
        arithmetic.confirm(equations, [root, number(0), number(0)], Basis((0,), (0,)))


def test_short_negative_and_small_solutions_stay_exact(arithmetic):
    for root, signed in ((-2, False), (Fraction(1, 2), True), (0, True)):
        found = confirmed(arithmetic, lambda x, r=root: (x - number(r)) * (9 + x), root, signed)
        assert arithmetic.fraction(found) == root


def test_an_inner_product_of_enclosures_keeps_its_sign(arithmetic):
    v = vector([interval(arithmetic, 1, 2)])
    assert arithmetic.signs(v @ -v) == (-1, -1)


@pytest.mark.parametrize("offset", [-9, 100])
def test_a_ball_at_the_smallest_size_is_still_inside_its_bounds(arithmetic, offset):
    least = number(2) ** (offset - MAX_NUMBER_BITS)
    assert arithmetic.bounds(sqrt(number(2)) * least)[1] > least
