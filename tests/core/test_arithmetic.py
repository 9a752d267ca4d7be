"""Each ball holds the exact value."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import certify
from certify.analysis.constants import cocoercivity, squared_norm, strong_monotonicity
from certify.analysis.definiteness import inertia
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import brief, decimal_text, exact_text, interval_text, read_real
from certify.arithmetic.radicals import Radicals
from certify.engine.orbit import branches, enclosed_next
from refimpl.errors import DomainError, LimitError, SubproblemError, Undecided
from refimpl.formulas import parse
from refimpl.solvers.derivatives import linearise
from tests.core.support import PROBLEMS, dot

rationals = st.fractions(-50, 50, max_denominator=30)
intervals = st.builds(
    lambda x, below, above: (x - abs(below), x, x + abs(above)), rationals, rationals, rationals
)
LOW = Flint(40)  # coarse, so that a missing rounding error shows


def holds(arithmetic, scalar, value):
    low, high = map(arithmetic.fraction, arithmetic.bounds(scalar))
    return low <= value <= high


def spanning(interval):
    return LOW.between(LOW.number(interval[0]), LOW.number(interval[2]))


@given(intervals, intervals)
@pytest.mark.parametrize(
    "text",
    [
        "a + b",
        "a - b",
        "a*b",
        "a/b",
        "1/3 - a",
        "2/a",
        "a/3",
        "abs(a)",
        "a^2",
        "a^3",
        "a^-2",
        "max(a, b)",
        "min(a, b)",
        "sign(a)",
    ],
)
def test_scalar_operations_enclose(text, first, second):
    formula = parse(text, "ab")
    a, b = first[1], second[1]
    with LOW:
        try:
            enclosure = formula({"a": spanning(first), "b": spanning(second)})
        except (Undecided, DomainError):
            assume(False)
        exact = formula({"a": LOW.number(a), "b": LOW.number(b)})
        assert holds(LOW, enclosure, LOW.fraction(exact))
    plain = eval(
        text.replace("^", "**").replace("1/3", "F(1, 3)"),
        {"a": a, "b": b, "F": Fraction, "sign": np.sign},
    )
    assert LOW.fraction(exact) == plain


@given(intervals, intervals)
def test_a_comparison_answers_only_when_sure(first, second):
    with LOW:
        a, b = LOW.enclose(spanning(first)), spanning(second)
        for name in ("lt", "le", "gt", "ge", "eq", "ne"):
            try:
                answer = getattr(a, f"__{name}__")(b)
            except Undecided:
                assert first[0] - 1 <= second[2] and second[0] - 1 <= first[2]
            else:
                assert all(getattr(x, f"__{name}__")(y) == answer for x in first for y in second)


@given(intervals, st.sampled_from(["sqrt", "exp", "log", "sin", "cos", "tanh", "atan"]))
def test_elementary_functions_enclose(interval, name):
    assume(name not in ("sqrt", "log") or interval[0] > 0)
    with LOW, mpmath.workdps(80):
        for x, scalar in [
            *((x, spanning(interval)) for x in interval),
            (interval[1], LOW.number(interval[1])),
        ]:
            value = Fraction(str(getattr(mpmath, name)(mpmath.mpf(x.numerator) / x.denominator)))
            low, high = map(LOW.fraction, LOW.bounds(LOW.elementary(name, scalar)))
            assert low - Fraction(1, 10**70) <= value <= high + Fraction(1, 10**70)


@given(st.lists(intervals, min_size=2, max_size=2), rationals)
def test_vector_operations_enclose(entries, factor):
    x, M = [interval[1] for interval in entries], [[Fraction(1, 3), 2], [-1, Fraction(5, 7)]]
    with LOW:
        v, u, A = (
            LOW.vector(map(spanning, entries)),
            LOW.vector([Fraction(1, 3), factor]),
            LOW.matrix(M),
        )
        assert holds(LOW, v @ v, dot(x, x)) and holds(LOW, u @ v, dot([Fraction(1, 3), factor], x))
        low, high = map(LOW.fraction, LOW.bounds(LOW.norm(v)))
        assert low**2 <= dot(x, x) <= high**2
        results = [
            (A @ v, [dot(line, x) for line in M]),
            (A.T @ v, [dot(line, x) for line in zip(*M, strict=True)]),
            (A @ LOW.solve(A, v), x),
            (LOW.number(factor) * v - u, [factor * x[0] - Fraction(1, 3), factor * (x[1] - 1)]),
            (LOW.nonexpansive(lambda w: -w, v), [-a for a in x]),
        ]
        assert all(
            holds(LOW, *pair)
            for found, due in results
            for pair in zip(found.entries(), due, strict=True)
        )


@given(st.sampled_from(PROBLEMS), st.integers(0, 3))
@pytest.mark.parametrize("bits", [96, 160])
def test_a_step_on_balls_contains_the_exact_step(bits, name, steps):
    with Flint() as exact:
        method, state = certify.load(name).started()
        for k in range(steps):
            state = tuple(map(exact.middle, method.next_state(method.step(k, *state))))
        due = [
            exact.rational(a)
            for v in method.next_state(method.step(steps, *state))
            for a in v.entries()
        ]
    with Flint(bits) as coarse:
        method, _ = certify.load(name).started()
        blurred = tuple(
            coarse.vector(coarse.enclose(a) / 3 * 3 for a in v.entries()) for v in state
        )
        try:
            found = enclosed_next(coarse, method, branches(method, steps, blurred))
        except Undecided:
            assume(False)
        scalars = [a for v in found for a in v.entries()]
        assert all(holds(coarse, a, coarse.fraction(b)) for a, b in zip(scalars, due, strict=True))


@given(
    intervals,
    st.sampled_from(["abs(a) + a^3", "max(a, 1)*a", "min(2*a, -a)", "1/(100 + a^2)", "sign(a)"]),
)
def test_a_jacobian_on_a_box_holds_every_difference_quotient(interval, text):
    formula, (low, x, _) = parse(text, "a"), interval
    assume(low < x)
    with LOW:
        try:
            slope = linearise(lambda z: [formula({"a": z[0]})], [spanning(interval)])[1][0][0]
        except Undecided:
            assume(False)
        rise = formula({"a": LOW.number(x)}) - formula({"a": LOW.number(low)})
        assert holds(LOW, slope, LOW.fraction(rise) / (x - low))


@pytest.mark.parametrize("name", ["sqrt", "exp", "log", "sin", "cos", "tanh", "atan"])
def test_derivatives(name):
    formula = parse(f"{name}(2*a)^a", "a")
    slope = linearise(lambda z: [formula({"a": z[0]})], [0.6])[1][0][0]
    assert slope == pytest.approx(
        (formula({"a": 0.600001}) - formula({"a": 0.599999})) / 2e-6, rel=1e-7
    )


def test_values_that_stay_rational_and_domains():
    with Flint() as arithmetic:
        for text, due in [
            ("sqrt(9/4)", 1.5),
            ("(8/27)^(-2/3)", 2.25),
            ("exp(0) + log(1) + cos(0) + sin(0)", 2),
            ("0^0.5", 0),
        ]:
            assert arithmetic.fraction(parse(text, ())()) == due
        for text in ("sqrt(-1)", "log(0)", "(-8)^0.5", "1/sin(0)"):
            with pytest.raises(DomainError):
                parse(text, ())()
        for text in ("sqrt(sqrt(2)^2 - 2)", "1/(sqrt(2)^2 - 2)"):
            with pytest.raises(Undecided):
                parse(text, ())()
        with pytest.raises(LimitError):
            arithmetic.bounds(parse("exp(1e9)", ())())
        assert holds(arithmetic, parse("exp(-1e9)", ())(), 0)
        with pytest.raises(SubproblemError):
            arithmetic.inverse(arithmetic.matrix([[1, 2], [2, 4]]))


@given(st.integers(1, 9), st.integers(0, 9), st.integers(0, 10**6), st.sampled_from([-1, 0, 1]))
def test_definiteness(n, rank, seed, nudge):
    G = np.random.default_rng(seed).integers(-3, 4, (rank, n))
    singular = rank == 0 or np.linalg.matrix_rank(G) < n
    with Flint() as arithmetic:
        S = arithmetic.matrix(G.T @ G) + arithmetic.number(
            Fraction(nudge, 10**60)
        ) * arithmetic.identity(n)
        sign, d = inertia(S)
        assert sign == (nudge if singular else 1)
        assert sign == 1 or (d @ d > 0 and arithmetic.signs(d @ (S @ d)) == (sign, sign))


@given(st.integers(1, 8), st.integers(0, 10**6))
def test_constants_bracket_the_float_ones(n, seed):
    G = np.random.default_rng(seed).integers(-3, 4, (n, n))
    M = G @ G.T + G - G.T + np.eye(n, dtype=int)
    inverse = np.linalg.inv(M)
    due = [np.linalg.norm(M, 2) ** 2, *(np.linalg.eigvalsh((A + A.T) / 2)[0] for A in (M, inverse))]
    with Flint() as arithmetic:
        found = [
            of(arithmetic.matrix(M)) for of in (squared_norm, strong_monotonicity, cocoercivity)
        ]
    for constant, value, safe in zip(found, due, ("upper", "lower", "lower"), strict=True):
        assert (
            float(constant.lower) - 1e-12 * value <= value <= float(constant.upper) + 1e-12 * value
        )
        assert constant.value == getattr(constant, safe) and float(constant.value) == pytest.approx(
            value
        )


@given(rationals, st.integers(-400, 400))
def test_printing_rounds_outward(value, exponent):
    value *= Fraction(10) ** exponent
    wider = value + abs(value) / 10**40
    low, high = read_real(interval_text(value, wider, 5))
    assert low <= value <= wider <= high and high - low <= abs(value) / 4_000


def test_long_numbers():
    value = Fraction(3**20_000, 2**20_000)
    assert read_real(exact_text(value)) == (value, value)
    low, high = map(Fraction, interval_text(value, value))
    assert low < value < high
    assert [brief(text) for text in ("-3/7", "1000000000001/3000", ["0.1", "0.3"])] == [
        "-3/7",
        "≈ 333330000",
        "[0.1, 0.3]",
    ]


@given(st.lists(st.integers(-3, 3), min_size=4, max_size=4), st.sampled_from([2, 3, 6, 8]))
def test_radicals_have_the_sign_of_their_value(k, r):
    text = (
        f"({k[0]} + {k[1]}*sqrt({r})) * (sqrt(2)*sqrt(3) - {k[2]}) - {k[3]}*sqrt(5 + 2*sqrt(6))^-1"
    )
    with Radicals() as arithmetic:
        value = parse(text, ())()
        sign, _ = arithmetic.signs(value)
        assert not sign or value * (1 / value) == 1
    approximate = parse(text, ())()
    assert sign == (0 if abs(approximate) < 1e-12 else np.sign(approximate))


def test_radicals_see_hidden_equalities():
    with Radicals():
        assert parse("sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3)", ())() == 0
        assert parse("1/(sqrt(6) + sqrt(2)*sqrt(3)) - sqrt(6)/12", ())() == 0
        with pytest.raises(Undecided):
            parse("exp(1)", ())()


@pytest.mark.parametrize(
    ("text", "value"), [("2³²", 2**32), ("10⁻²", Fraction(1, 100)), ("-3² + 2¹⁰/4", 247)]
)
def test_a_run_of_superscripts_is_one_exponent(text, value):
    with Flint() as arithmetic:
        assert arithmetic.fraction(parse(text, [])({})) == value


@given(st.fractions(-50, 50, max_denominator=40), st.integers(-2, 1))
def test_decimal_text_rounds_as_fractions_do(value, last):
    unit = Fraction(10) ** last
    for rounding in (round, math.floor, math.ceil):
        assert Fraction(decimal_text(value, last, rounding)) == rounding(value / unit) * unit


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sqrt(0)", 0),
        ("sqrt(1/4)", Fraction(1, 2)),
        ("sqrt(sqrt(2)*sqrt(3) - sqrt(6))", 0),
        ("sqrt(3/2)^2", Fraction(3, 2)),
        ("sqrt(2)^0 + sqrt(2)^-2", Fraction(3, 2)),
        ("2^(3/2)/sqrt(2)", 2),
        ("1 + (sqrt(2)*sqrt(3) - sqrt(6))*sqrt(5)", 1),
    ],
)
def test_radicals_by_hand(text, value):
    with Radicals():
        found = parse(text, ())()
        assert found == value and value - 1 < found < value + 1


def test_radicals_compare_and_refuse_other_roots():
    with Radicals() as arithmetic:
        root = parse("1 + sqrt(2)", ())()
        assert 2 < root < 3 and type(parse("sqrt(9/4)", ())()) is Fraction
        assert float(arithmetic.rational(root)) == pytest.approx(1 + 2**0.5)
        for text in ("2^(1/3)", "2^sqrt(2)"):
            with pytest.raises(Undecided):
                parse(text, ())()
