"""The checker, on certificates written by hand. Each rejection guards one way of being wrong."""

import ast
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from certify import checker
from certify.analysis.properties import PROPERTIES
from certify.checker import Rejected, assumptions, check
from certify.checker.algebra import Atom, Letter, Number, Vector
from certify.checker.certificates import title
from certify.checker.derivation import Derivation
from certify.checker.obligations import Plan, obligations
from certify.checker.signs import NEGATIVE, POSITIVE, Signs
from certify.checker.syntax import parse, written
from certify.checker.theorem import read_theorem
from certify.checker.world import World

MONOTONE = 'A = { is = "operator", monotone = true }'
FEJER = "sq(x - x_star) - sq(x_next - x) >= sq(x_next - x_star)"
PAIR = ("A is monotone", "dot((x - x_next)/t - 0*x_star, x_next - x_star) >= 0")
SIGN = ("a sign", "1 > 0")


def text(formula, step="x_next = J_A(x, t)", require='"t > 0"', parts=MONOTONE, more="", claim=""):
    solution = 'solution = ["0 in A(x_star)"]' if "A =" in parts else ""
    return (
        f'[method]\nparameters = ["t"]\nstate = ["x"]\nstep = """\n{step}\n"""\n{solution}\n'
        f"require = [{require}]\n{more}\n[method.parts]\n{parts}\n"
        f'[[method.claims]]\nid = "c"\nformula = "{formula}"\n{claim}'
    )


def accepts(theorem, *terms, signs=(), **plan):
    """The same terms serve for each obligation."""
    read, proofs = read_theorem(theorem), []
    try:
        for o in obligations(read, read.claims["c"], Plan(**plan)):
            derivation = Derivation(World(read, signs), read, read.claims["c"], Plan(**plan), o)
            proofs.append(
                {
                    "shows": title(o),
                    "statement": written(derivation.statement),
                    "signs": list(signs),
                    "terms": [{"weight": w, "by": by, "fact": fact} for w, by, fact in terms],
                }
            )
        check(theorem, "c", plan | {"proofs": proofs})
    except Rejected:
        return False
    return True


def test_it_imports_only_the_standard_library():
    for path in Path(checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else [a.name for a in node.names]
                )
                is_own = getattr(node, "level", 0) == 1
                assert is_own or {m.split(".")[0] for m in modules} <= sys.stdlib_module_names, path


@pytest.mark.parametrize(
    "formula",
    ["-a^2", "(-a)^2", "a - (b - c)", "a/(b*c)", "a^b^c", "(a^b)^c", "2^-k", "-(a*b)", "a*(-b)"],
)
def test_a_formula_reads_back_as_it_was_written(formula):
    assert parse(written(parse(formula))) == parse(formula)


def test_formal_vectors_obey_the_laws_of_inner_products_and_no_others():
    a, b = (Vector([(Atom(i), Number.of(1))]) for i in (0, 1))
    K, Kt, P, t = Letter("K", "Kt"), Letter("Kt", "K"), Letter("P", "P"), Number.variable("t")
    assert not (a + b * t).dot(a + b * t) - a.dot(a) - (t + t) * b.dot(a) - t * t * b.dot(b)
    assert not a.under(K).dot(b) - a.dot(b.under(Kt))
    assert not a.under(P).dot(b - b.under(P))
    assert a.under(K).dot(b) - a.dot(b.under(K))
    assert a.under(K).dot(a.under(K)) - a.under(Kt).dot(a.under(Kt))
    assert a.dot(b) * a.dot(b) - a.dot(a) * b.dot(b)  # zero in one dimension only


@pytest.mark.parametrize(("whole", "sign"), [(141421, NEGATIVE), (141422, POSITIVE)])
def test_the_sign_of_a_number_with_a_root_is_exact(whole, sign):
    signs = Signs()
    root = signs.root(Number.of(2).above, POSITIVE)
    assert signs.of(Number.of(whole) - Number.of(100000) * root) == sign


def test_every_property_of_an_operator_has_its_inequality():
    assert set(PROPERTIES) == set(assumptions.OPERATORS) | set(assumptions.TOWARDS_FIXED_POINTS)


def test_the_proximal_point_has_the_weight_two_t():
    assert accepts(text(FEJER), ("2*t", *PAIR))
    assert not accepts(text(FEJER), ("2*t + 1e-30", *PAIR))
    assert not accepts(text(FEJER, parts='A = { is = "operator" }'), ("2*t", *PAIR))
    assert not accepts(text(FEJER.replace(">=", ">")), ("2*t", *PAIR))
    assert not accepts(text(FEJER.replace(">=", "=")), ("2*t", *PAIR))


def test_a_weight_must_be_nonnegative_on_the_whole_range():
    term = ("1 - t", "a square", "sq(x) >= 0")
    assert accepts(text("sq(x) >= t*sq(x)", require='"0 < t <= 1"'), term)
    assert not accepts(text("sq(x) >= t*sq(x)"), term)
    assert not accepts(text("sq(x) >= t*sq(x)"), term, signs=["1 - t = t"])
    assert not accepts(text("sq(x) >= t*sq(x)"), term, signs=["1 - t = sqrt(1 - t)^2"])


def test_a_hint_leads_to_a_sign():
    theorem = text("4 >= t^2", require='"0 < t < 1"')
    assert not accepts(theorem, ("4 - t^2", *SIGN))
    assert accepts(theorem, ("4 - t^2", *SIGN), signs=["4 - t^2 = 3 + (1 - t)*(1 + t)"])


@pytest.mark.parametrize("formula", ["t/t >= 1", "t^-1*t >= 1", "sqrt(t - 1)^2 >= t - 1"])
def test_a_formula_must_be_defined_on_the_whole_range(formula):
    signs = ["t = 1 + (t - 1)"]
    assert accepts(text(formula, "x_next = x", '"t >= 1"'), signs=signs)
    assert not accepts(text(formula, "x_next = x", '"t >= 0"'), signs=signs)


def test_a_step_or_a_weight_that_may_divide_by_zero_proves_nothing():
    assert not accepts(text("0 >= 0", "x_next = x/t", '"t >= 0"'))
    assert not accepts(text("0 >= 0", require='"t >= 0"'))
    assert not accepts(
        text("sq(x) >= 0", "x_next = x", '"t >= 0"'), ("t/t", "a square", "sq(x) >= 0")
    )


def test_a_norm_may_be_zero_but_a_lipschitz_constant_may_not():
    def theorem(part):
        return text("N/N >= 1", "x_next = K(x)", parts=f"K = {{ {part} }}")

    assert accepts(theorem('is = "operator", lipschitz = "N"'))
    assert not accepts(theorem('is = "matrix", norm = "N"'))


def test_an_if_is_followed_only_where_its_test_is_decided():
    assert accepts(text("x_next = x", "x_next = if(t > 0, x, 2*x)"))
    assert not accepts(text("x_next = x", "x_next = if(t > 1, x, 2*x)"))
    assert not accepts(text("x_next = x", "x_next = if(sq(x) > 0, x, 2*x)"))


def test_a_value_that_may_be_infinite_is_only_added():
    convex = 'g = { is = "function", convex = true }'
    assert accepts(text("x_next = x", "p = prox_g(x, t)\nx_next = x + 0*g(p)*x", parts=convex))
    assert not accepts(text("x_next = x", "x_next = x + g(x)*x - g(x)*x", parts=convex))
    assert not accepts(text("g(x)*g(x) >= 0", "x_next = x", parts=convex), ("g(x)^2", *SIGN))


@pytest.mark.parametrize("formula", ["g(x) + 1 > g(x)", "g(x) - g(x) + 1 > 0"])
def test_infinity_minus_infinity_is_not_proved(formula):
    def theorem(assumed):
        return text(formula, "x_next = x", parts=f'g = {{ is = "function", {assumed} }}')

    assert accepts(theorem("smooth = 1"), ("1", *SIGN))
    assert not accepts(theorem("convex = true"), ("1", *SIGN))


@pytest.mark.parametrize(
    ("require", "more", "false"),
    [
        ('"-1 < t < 1"', 'invariant = ["t^(2*k) >= t^(2*k)"]', "t"),
        ('"sqrt(t/(2 - t)) <= 1"', "", "t - 2"),
        ('"sqrt((t - 1)/t) <= 2"', "", "t"),
    ],
)
def test_a_hypothesis_gives_only_the_signs_without_which_it_is_undefined(require, more, false):
    """Each range holds a t at which the claim fails: -1/2, 1/2 and -1."""
    theorem = text(f"{false} >= 0", "x_next = x", require, 'C = { is = "set" }', more)
    derive = partial(Derivation, theorem=(read := read_theorem(theorem)), claim=read.claims["c"])
    plan = Plan(invariant=True)
    with suppress(Rejected):
        found = derive(
            World(read), plan=plan, obligation=obligations(read, read.claims["c"], plan)[-1]
        )
        assert -1 in found.world.signs.of(found.goal)


def test_a_root_of_a_quotient_keeps_its_sign():
    assert accepts(
        text("sqrt(1/(2 - t)) >= 0", "x_next = x", '"t < 2"'), ("sqrt(1/(2 - t))", *SIGN)
    )
    assert not accepts(
        text("0 >= sqrt(1/(2 - t))", "x_next = x", '"t < 2"'), ("-sqrt(1/(2 - t))", *SIGN)
    )


def test_an_abbreviation_sees_only_those_before_it():
    assert accepts(text("0 >= sq(d)", claim='let = { x = "x_next", d = "x_next - x" }'))
    assert not accepts(text("0 >= sq(d)", claim='let = { d = "x_next - x", x = "x_next" }'))


def test_a_certificate_cannot_call_a_part_or_invent_a_fact():
    assert not accepts(text("0 >= 0"), ("0", "a square", "sq(A(x)) >= 0"))
    assert not accepts(text("dot(x, x_star) >= 0"), ("1", "a square", "dot(x, x_star) >= 0"))
    assert not accepts(text("dot(x, x_star) >= 0"), ("1", "A is monotone", "dot(x, x_star) >= 0"))


def test_two_subgradients_at_one_point_need_not_agree():
    def theorem(assumed):
        more = 'solution = ["v_star in sub_f(x_star)"]'
        parts = f'f = {{ is = "function", {assumed} }}'
        return text("grad_f(x_star) = v_star", "x_next = x", parts=parts, more=more)

    assert accepts(theorem("smooth = 1"))
    assert not accepts(theorem("convex = true"))


def test_a_proof_looks_back_only_as_far_as_from_allows():
    theorem = text("x = x_star", "x_next = 0*x + x_star", claim="from = 1")
    assert accepts(theorem, lead=1)
    assert not accepts(theorem)
    assert not accepts(theorem.replace("from = 1", ""), lead=1)


def test_an_invariant_must_be_kept_and_must_hold_at_the_methods_start():
    def theorem(step, start):
        more = f'start = {{ s = "{start}" }}\ninvariant = ["s = 1"]'
        return text("s >= 1", f"x_next = x\n{step}", more=more).replace('["x"]', '["x", "s"]')

    plan = {"invariant": True, "numbers": ("s",)}
    assert accepts(theorem("s_next = s", 1), **plan)
    assert not accepts(theorem("s_next = s/2", 1), **plan)
    assert not accepts(theorem("s_next = s", 0), **plan)
    assert not accepts(theorem("s_next = s", 1), numbers=("s",))


@pytest.mark.parametrize(
    "certificate",
    [{}, {"proofs": []}, {"proofs": [3]}, {"steps": 0, "proofs": []}, {"steps": "1", "proofs": []}],
)
def test_a_malformed_or_empty_certificate_is_rejected(certificate):
    with pytest.raises(Rejected):
        check(text(FEJER), "c", certificate)
