"""The global prox of a formula in one variable, against published closed forms and a fine grid."""

from fractions import Fraction as F

import numpy as np
import pytest

import certify
from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.errors import BadInput
from certify.parts import describe
from refimpl.arithmetic import entries, number, vector
from refimpl.errors import SubproblemError
from refimpl.parts import Separable

HARD = "abs(sign(x))"
MCP = "min(abs(x), 3) - min(abs(x), 3)^2/6"
SCAD = "min(abs(x), 3.7) - max(min(abs(x), 3.7) - 1, 0)^2/5.4"


def prox_file(value, step=1, n=1, type="separable"):
    function = {"type": type, "value": value}
    return {"operator": {"type": "prox", "function": function, "step": step}, "dimension": n}


def exact_prox(value, v, t, arithmetic=None):
    with arithmetic or Flint() as exact:
        (u,) = entries(Separable(value).prox(vector([v]), number(t)))
        return tuple(map(exact.fraction, exact.bounds(u)))


def firm(v):
    """Zhang, "Nearly unbiased variable selection under minimax concave penalty"."""
    return v if abs(v) > 3 else np.sign(v) * max(abs(v) - 1, 0) * F(3, 2)


def clipped(v, a=F(37, 10)):
    """Fan and Li, "Variable selection via nonconcave penalized likelihood", (2.8)."""
    if abs(v) <= 2:
        return np.sign(v) * max(abs(v) - 1, 0)
    return v if abs(v) > a else ((a - 1) * v - np.sign(v) * a) / (a - 2)


@pytest.mark.parametrize(("value", "due"), [(MCP, firm), (SCAD, clipped)])
@pytest.mark.parametrize("arithmetic", [Flint(), Plain()], ids=["flint", "plain"])
def test_published_thresholds(value, due, arithmetic):
    for v in (F(k, 10) for k in (-50, -37, -30, -25, -10, 0, 3, 10, 15, 20, 31, 40)):
        assert exact_prox(value, v, 1, arithmetic) == (due(v), due(v))
        assert Separable(value).prox(vector([v]), 1)[0] == pytest.approx(float(due(v)), abs=1e-15)


@pytest.mark.parametrize(
    ("value", "g"),
    [
        (MCP, lambda x: np.minimum(abs(x), 3) - np.minimum(abs(x), 3) ** 2 / 6),
        ("min(x^2, 2)", lambda x: np.minimum(x**2, 2)),
        ("sqrt(abs(x))", lambda x: np.sqrt(abs(x))),
        ("abs(x)/(abs(x) + 1)", lambda x: abs(x) / (abs(x) + 1)),
        ("x^4 - 3*x^2 + x", lambda x: x**4 - 3 * x**2 + x),
        ("-log(1 - x^2)", lambda x: -np.log(np.maximum(1 - x**2, 1e-300))),
        ("abs(x^3 - x)", lambda x: abs(x**3 - x)),
    ],
)
def test_the_minimiser_is_global(value, g):
    grid = np.arange(-80_000, 80_001) / 10_000
    for v, t in [(-2.9, 4), (0.3, 0.5), (1.3, 1), (2.5, 4)]:
        low, high = exact_prox(value, v, t)
        assert high - low < 1e-100
        assert float(low) == pytest.approx(
            grid[(t * g(grid) + (grid - v) ** 2 / 2).argmin()], abs=1e-4
        )
        assert Separable(value).prox(vector([v]), t)[0] == pytest.approx(float(low), abs=1e-14)


def test_a_rational_root_is_exact():
    assert exact_prox("abs(x)^(3/2)", F(5, 2), 1) == (1, 1)
    assert exact_prox("-log(x)", 1, 2) == (2, 2)


@pytest.mark.parametrize(("value", "type"), [("x*log(x)", "separable"), ("x1*log(x1)", "formula")])
def test_a_root_next_to_a_pole(value, type):
    root = float(np.exp(-501))  # of u + (log u + 1)/100 = -5, but for a share of 1e-216
    audited = certify.audit(prox_file(value, "1/100", type=type), [[-5.0, root]])
    assert audited.claim("step").verdict == "proved"


@pytest.mark.parametrize(("value", "type"), [(HARD, "separable"), ("abs(sign(x1))", "formula")])
@pytest.mark.parametrize(
    ("row", "verdict"),
    [
        ([1.0, 1.0], "proved"),
        ([1.0, 0.0], "proved"),
        (["1/1", "1/1"], "proved"),
        (["1/1", "0/1"], "proved"),
        ([1.0, 0.5], "refuted"),
        ([1.001, 0.0], "refuted"),
        ([0.999, 0.999], "refuted"),  # a local minimiser
    ],
)
def test_at_a_tie_any_minimiser_conforms(value, type, row, verdict, tmp_path):
    rows = [row, *([v / 7, v / 7 * (abs(v) > 7)] for v in (3, 10) if isinstance(row[0], float))]
    (table := tmp_path / "table.csv").write_text("\n".join(",".join(map(str, r)) for r in rows))
    assert certify.audit(prox_file(value, "1/2", type=type), table).claim("step").verdict == verdict


@pytest.mark.parametrize(("found", "is_refuted"), [(0, False), (1.5, False), (3, False), (4, True)])
def test_where_an_interval_ties_none_of_it_is_refuted(found, is_refuted):
    """With the step 3, the objective at v = 3 is constant on [0, 3]."""
    rows = np.array([[3, found], [22 / 7, 22 / 7], [1 / 7, 0]])
    verdict = certify.audit(prox_file(MCP, 3), rows).claim("step").verdict
    assert (verdict == "refuted") == is_refuted


def test_a_live_audit_finds_a_wrong_threshold():
    def hard(at):
        return lambda v: v * (abs(v) > at)

    assert certify.audit(prox_file(HARD, 2, 2), hard(2)).claim("step").verdict == "proved"
    assert certify.audit(prox_file(HARD, 2, 2), hard(1.99)).claim("step").verdict == "refuted"


@pytest.mark.parametrize(
    ("value", "convex", "least", "smooth"),
    [
        (MCP, False, F(-1, 3), None),
        (HARD, False, None, None),
        ("min(abs(x), 1)", False, None, None),
        ("1/x^2", False, None, None),
        ("max(0, 1 - x)^2", True, 0, 2),
        ("x*log(x)", True, 0, None),
        ("x^4 - 3*x^2", False, -6, None),
    ],
)
def test_curvature(value, convex, least, smooth):
    with Flint() as exact:
        facts = describe(Separable(value), 1)
        floor, kappa = facts.curvature_floor(), facts.smoothness()
        assert bool(facts.convex()) == convex
        assert (floor and exact.fraction(exact.rows(floor.value)[0][0])) == least
        assert (kappa and kappa.value) == smooth


@pytest.mark.parametrize(
    ("value", "closed"),
    [("-log(x)", True), ("x - 2*log(1 - x)", True), ("sin(x)/x", False), ("log(x)", False)],
)
def test_closed_functions(value, closed):
    with Flint():
        assert describe(Separable(value), 1).is_closed == closed


@pytest.mark.parametrize("value", ["log(x)", "-x^4", "-x^2", "abs(sign(x))*log(abs(x))"])
def test_no_minimiser_is_made_up(value):
    with pytest.raises(SubproblemError, match="no minimiser"):
        exact_prox(value, 3, 1)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("sign(x)", "at x = 0 the formula is above its limit"),
        ("x1", "x1"),
        ("log(-1 - x^2)", "defined nowhere"),
    ],
)
def test_bad_formulas(value, message):
    with pytest.raises(BadInput, match=f"function.value: .*{message}"):
        certify.load(prox_file(value))
