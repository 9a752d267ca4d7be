"""The formulas of steps and claims, against values that are worked out by hand."""

import math
from fractions import Fraction as F

import numpy as np
import pytest

import certify
from certify.arithmetic.exact import Flint
from refimpl import iterate, load_method
from refimpl.formulas import FormulaError, parse
from refimpl.formulas.notation import as_text
from refimpl.methods import BUNDLED, bundled, read_definition
from tests.core.support import ball, example
from tests.methods.support import SQUARE, indicator


def record(step, x=(3, 4)):
    table = {"parts": {}, "state": ["x"], "step": f"{step}\nx_next = x"}
    return next(iterate(load_method(table)(), x))


@pytest.mark.parametrize(
    ("step", "value"),
    [
        ("a = if(k = 0, 7, 1/k)", 7),
        ("a = if(1 < 2 < 2 or sq(x) != 25, 1, 2)", 2),
        ("a = if(x = 0, 1, 2) + if(x - x = 0 and 1 <= 1, 10, 20)", 12),
        ("a = first(m, 2^m > sq(x))", 5),
        ("m = first(m, m^2 >= 9)\na = first(m, m > 0) + m", 4),
        ("S(m) = first(n, n > m)\na = first(n, S(n) > 3)", 3),
        ("T(x, s) = s*sq(x)\na = T(2*x, 1/4) + T(x, 1)", 50),
        ("a = k^k + 0^0", 2),
        ("a = dot(P_halfspace(x, x, 25/2), x)", F(25, 2)),
        ("a = sq(P_halfspace(x, 0*x, 0)) + sq(P_halfspace(x, x, 30))", 50),
        ("λ = ‖x‖\na = λ·⟨x, x⟩", 125),
        ("a = (sq(x)  # a comment\n  + 1)\n  - 2", 24),
    ],
)
def test_a_line_has_its_value_in_floats_and_exactly(step, value):
    assert record(step).a == value
    with Flint():
        assert str(record(step).a) == str(value)


def test_pi_and_tan_serve_every_formula():
    assert parse("tan(pi/4) + π", [])() == pytest.approx(1 + math.pi, abs=1e-15)
    with Flint() as arithmetic:
        low, high = map(arithmetic.fraction, arithmetic.bounds(parse("pi", [])()))
    assert F("3.14159265358979323846") < low < high < F("3.14159265358979323847")
    with pytest.raises(FormulaError, match="nested"):
        parse("tan(" * 30 + "1" + ")" * 30, [])


def test_an_empty_halfspace_is_no_step():
    with pytest.raises(ArithmeticError, match="empty"):
        record("a = P_halfspace(x, 0*x, -1)")


@pytest.mark.parametrize("name", BUNDLED)
def test_a_step_that_is_written_out_reads_back_as_itself(name):
    definition = bundled(name)
    again = read_definition(definition.table_with(definition.step))
    assert [line[:3] for line in again.step] == [line[:3] for line in definition.step]


def test_writing_out_a_local_function_keeps_its_counter_apart():
    step = "S(a) = first(m, m > a)\nm = 4\nb = S(m)\nx_next = x"
    definition = read_definition({"parts": {}, "state": ["x"], "step": step})
    assert as_text(definition.inlined(definition.step[2].formula)) == "first(m_, m_ > m)"


@pytest.mark.parametrize(
    ("step", "value"),
    [
        ("m = 4\nS(a) = a + m\nb = first(m, S(m) > 9)", 6),
        ("s = 4\nS(a) = a + s\nT(s) = s*S(1)\nb = T(2)", 10),
    ],
)
def test_a_local_function_sees_the_names_of_its_own_line_however_it_is_called(step, value):
    definition = read_definition({"parts": {}, "state": ["x"], "step": f"{step}\nx_next = x"})
    flat = as_text(definition.inlined(definition.step[-2].formula))
    assert record(step).b == record(f"{step.splitlines()[0]}\nb = {flat}").b == value


def test_the_edge_of_a_formulas_domain_is_not_taken_for_infinity():
    def verdict(x):
        g, claim = {"type": "formula", "value": "x1*log(x1)"}, {"formula": "g(x) <= 5"}
        method = {"parts": {"g": "function"}, "state": ["x"], "step": "x_next = x", "claims": claim}
        return certify.check(
            {"method": method, "problem": {"g": g}, "start": {"x": [x]}}, 1
        ).verdict

    assert [verdict(1), verdict(0), verdict(-1)] == ["proved", "undecided", "refuted"]


def test_numbers_are_told_from_vectors_by_their_use():
    step = "t_next = t/2\nx_next = x - t*y\ny_next = y\ns_next = s + sq(y)"
    method = load_method({"parts": {}, "state": ["s", "x", "t", "y"], "step": step})
    assert (method.numbers, method.result) == (("s", "t"), "x")
    first = next(iterate(method(), x=[1], y=[2], s=0, t=3))
    assert (first.s_next, first.t_next, *np.ravel(first.x_next)) == (4, 1.5, -5)


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("g(x) > g(x_next)", "proved"),
        ("g(x) <= 10^9", "refuted"),
        ("-2*g(x) < min(g(x), 0)", "proved"),
        ("k*g(x) = 0", "proved"),
        ("1/g(x) = 0", "proved"),
        ("g(x) - g(x) = 0", "undecided"),
        ("g(x) >= g(2*x)", "undecided"),
    ],
)
def test_a_function_is_infinite_off_its_domain(formula, verdict):
    document = example("proximal-gradient", problem={"g": indicator(SQUARE)})
    report = certify.check(document | {"claims": {"id": "mine", "formula": formula}}, 1)
    assert report.claim("mine").verdict == verdict


def test_a_point_that_a_prox_puts_on_a_sphere_is_in_the_domain():
    claims = [{"formula": "g(x_next) = 0"}, {"formula": "g((1 + 1e-9000)*x_next) = 0"}]
    document = example("proximal-gradient", problem={"g": indicator(ball([0, 0], 1))})
    report = certify.check(document | {"claims": claims}, 1)
    assert [claim.verdict for claim in report.claims[-2:]] == ["proved", "undecided"]


def test_a_claim_holds_from_its_first_step_on():
    def verdict(steps, first):
        claim = {"id": "late", "formula": "k >= 2", "from": first}
        return certify.check(example("mann", claims=claim), steps).claim("late").verdict

    assert [verdict(4, 1), verdict(4, 2), verdict(2, 2)] == ["refuted", "proved", "undecided"]


def test_memberships_and_resolvents_serve_an_algorithm_written_in_python():
    formulas = [
        "x_next = J_A(x - gamma*B(x), gamma)",
        "(u - x_next)/gamma in A(x_next)",
        "u in A(x)",
    ]
    report = certify.check(
        example("forward-backward", claims=[{"formula": f} for f in formulas]), 3
    )
    assert [claim.verdict for claim in report.claims[-3:]] == ["proved", "proved", "refuted"]
