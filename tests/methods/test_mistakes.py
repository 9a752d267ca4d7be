"""A mistake in a method file gets the file, the line and the fix."""

import re

import pytest

import certify
import refimpl
from certify.formats.problems import examples
from refimpl.methods import BUNDLED
from tests.core.support import example

LAST = "x_next = y - gamma*(B(y) - B(x))"


def edited(folder, name, old="", new="", problem=("", "")):
    method, text = BUNDLED[name].read_text("utf-8"), examples()[name].read_text("utf-8")
    assert old in method and problem[0] in text
    (folder / "mine.toml").write_text(method.replace(old, new, 1), "utf-8")
    text = text.replace(f'"{name}"', '"mine.toml"').replace(*problem, 1)
    (folder / "problem.toml").write_text(text, "utf-8")
    return folder / "problem.toml"


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "fix"),
    [
        ("tseng", "gamma*B(x)", "gama*B(x)", 7, "unknown name 'gama'; did you mean gamma?"),
        ("tseng", "gamma*B(x)", "gamma", 7, "cannot be added; multiply gamma by a vector"),
        ("tseng", "gamma*B(x)", "gamma B(x)", 7, "is an operator such as * missing?"),
        ("tseng", "gamma*B(x)", "gamma(B(x))", 7, "for a product write gamma*(...)"),
        ("tseng", "gamma*B(x)", "K*B(x)", 7, "did you mean k?"),
        ("tseng", "J_A", "prox_A", 7, "A is an operator, so write A(v), J_A(v, t)"),
        ("tseng", "B(x), gamma)", "B(x))", 7, "write J_A(v, t)"),
        ("tseng", "J_A(x - gamma*B(x), gamma)", "J_A(gamma, x)", 7, "a vector, then a number"),
        ("tseng", "J_A(x", "J_A(x_next", 7, "x_next is not set until line 2"),
        ("tseng", "J_A(x", "J_A(x_star", 7, "only claims and invariants may use"),
        ("tseng", "y = ", "y1 = ", 7, "ends in a digit"),
        ("tseng", "y = ", "T(s) = T(s/2)\ny = ", 7, "T cannot use itself"),
        ("tseng", "y = ", "k = ", 7, "already the index of the step"),
        ("tseng", "y = ", "y == ", 7, "expected one assignment"),
        ("tseng", "x_next = y", "z = y", 7, "no line gives x_next"),
        ("tseng", "x_next = y", "x = y", 8, "its new value is x_next"),
        ("tseng", "x_next = y", "y = y", 8, "already set by line 1"),
        ("tseng", "x_next = y", "y_next = y", 8, "y is not in the state"),
        ("tseng", LAST, "x_next = sq(y)", 8, "makes x_next a number"),
        ("tseng", LAST, "x_next = y*y", 8, "write dot(a, b)"),
        ("tseng", LAST, "x_next = y[0]", 8, "cannot index a vector"),
        ("tseng", LAST, "x_next = if(k > 1, y, 0)", 8, "for zero write 0*x"),
        ("tseng", "-B(x_star) in", "0 in B(x_star) +", 10, "move the other terms to the left"),
        ("tseng", "-B(x_star) in", "-B(x*) in", 10, "write the solution as x_star"),
        ("tseng", "gamma*L < 1", "gamma*L < sq(x)", 11, "require cannot use x"),
        ("tseng", '"operator"', '"operater"', 14, "did you mean 'operator'?"),
        ("tseng", 'lipschitz = "L"', "lipschitz = true", 15, "give a number or a name"),
        ("tseng", "lipschitz", "smooth", 15, "cannot be assumed of an operator"),
        ("tseng", "[method.parts]", "[parts]", 13, "belongs in [method]"),
        ("tseng", '"fejer"', '"monotone"', 18, "already a claim"),
        ("tseng", "solution = ", "# ", 19, "say what it solves, in method.solution"),
        ("pdhg", "Kt(y_next)", "y_next", 9, "different spaces: K maps 3 entries to 2"),
        ("pdhg", '"sigma"]', '"sigma", "Kt"]', 18, "comes with the matrix K"),
        ("pdhg", "sq(old - x_star)", "sq(old - y_star)", 24, "vectors of different spaces"),
        ("fista", 't = "1"', 't = "x"', 6, "t is used as a number"),
        ("fista", 'y = "x"', 'z = "x"', 6, "z is not an entry of the state"),
        ("fista", "grad_f(y)", "f(y)", 8, "cannot be added"),
        ("fista", "2*sq(x0", "2*sq(z0", 30, "unknown name 'z0'"),
        ("adaptive-cq", "x_star in C", "0 in C", 12, "takes vectors, not numbers"),
        ("admm", "1/rho, K)", "1/rho, Kt)", 7, "the name of a matrix: K"),
    ],
)
def test_the_line_and_the_fix_are_named(tmp_path, name, old, new, line, fix):
    with pytest.raises(certify.BadInput, match=rf"mine.toml, line {line}: .*{re.escape(fix)}"):
        certify.load(edited(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("y = [0, 0]", "y = [0, 0, 0]", "start.y: y has 3 entries, but K has 2 rows"),
        ("y = [0, 0]", "", "start: the key 'y' is missing"),
        ("y = [0, 0]", "y = [0, 0]\nxbar = [1, 2, 3]", "the method sets xbar itself"),
        ("y = [0, 0]", "y = [0, 0]\n[solution]\nx_star = [1, 2, 3]", "write x without the star"),
        ("y = [0, 0]", "y = [0, 0]\n[constants]\nL = 1", "unknown key 'L'; use one of: N"),
        ("y = [0, 0]", "y = [0, 0]\n[[claims]]\nformula = 'sq(q) > 0'", "line 17: claims[1]"),
        ("algorithm = ", "algorithm = 'lost.toml' #", "there is no method file 'lost.toml'"),
    ],
)
def test_a_problem_that_does_not_fit_its_method(tmp_path, old, new, words):
    with pytest.raises(certify.BadInput, match=rf"problem.toml.*{re.escape(words)}"):
        certify.load(edited(tmp_path, "pdhg", problem=(old, new)))


def test_refimpl_names_the_line_too(tmp_path):
    edited(tmp_path, "tseng", "J_A", "prox_A")
    with pytest.raises(ValueError, match=r"mine.toml, line 7: method.step, line 1 `y = prox_A"):
        refimpl.load_method(tmp_path / "mine.toml")


def test_a_search_that_never_passes_hits_its_limit(tmp_path):
    with pytest.raises(certify.BadInput, match=r"limit of 2,000.*line 2, for x_next"):
        certify.check(edited(tmp_path, "tseng", LAST, "x_next = first(m, m < 0)*y"))


def test_nested_searches_hit_the_limit_of_a_step(tmp_path, monkeypatch):
    monkeypatch.setattr("refimpl.formulas.evaluation.MAX_OPERATIONS", 5_000)
    nested = "x_next = first(m, first(n, n > m + 1000) < 0)*y"
    with pytest.raises(certify.BadInput, match="limit of 5,000 operations"):
        certify.run(edited(tmp_path, "tseng", LAST, nested), 1)


def test_local_functions_that_double_in_size_are_refused(tmp_path):
    names = [f"T_{'a' * i}" for i in range(1, 31)]
    lines = [
        f"{new}(v) = {old}(v) + {old}(2*v)" for old, new in zip(["B", *names], names, strict=False)
    ]
    with pytest.raises(certify.BadInput, match="5,000 symbols; shorten it"):
        certify.load(edited(tmp_path, "tseng", "y = ", "\n".join(lines) + "\ny = "))


def test_a_theorem_is_no_problem_and_two_methods_are_one_too_many():
    with pytest.raises(certify.BadInput, match=r"this is a theorem.*fejer prove"):
        certify.check({"algorithm": "tseng", "parameters": {"gamma": 1}})
    with pytest.raises(certify.BadInput, match="remove one of the two"):
        certify.load(certify.load("fista").document | {"algorithm": "proximal-gradient"})
    with pytest.raises(certify.BadInput, match="did you mean 'fista'"):
        certify.load(example("fista", algorithm="fsta"))
