"""Random formulas: no pair of float points may contradict a proof or a reported constant."""

import random
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.analysis.calculus.expressions import variables
from certify.analysis.calculus.intervals import INF, Interval
from certify.analysis.calculus.reading import read
from certify.analysis.calculus.values import Values
from certify.analysis.convexity import convex_formula
from certify.analysis.schedules.growth import Stretch
from certify.arithmetic.exact import Flint
from refimpl.errors import Undecided
from refimpl.formulas import parse
from tests.core.support import ends, formula

SHAPES = [
    *("sin({})", "cos({})", "tanh({})", "atan({})", "abs({})", "exp(-({})^2)", "sqrt(1 + ({})^2)"),
    *("log(2 + abs({}))", "({})^2", "({})^3", "max({}, {})", "min({}, {})", "({})*({})"),
    *("({})/(1 + ({})^2)", "{} - {}", "{} + {}/2", "sign({})", "abs({})^1.5"),
]
NAMES = {
    name: getattr(np, name) for name in ("sin", "cos", "tanh", "abs", "exp", "sqrt", "log", "sign")
}
NAMES |= {"atan": np.arctan, "max": np.maximum, "min": np.minimum}


def term(draw, names, depth, shapes=SHAPES):
    if not depth:
        return f"({draw.choice([1, -1, 2])}*{draw.choice(names)} + {draw.randint(-2, 2)}/2)"
    parts = (term(draw, names, draw.randrange(depth), shapes) for _ in "ab")
    return f"({draw.choice(shapes).format(*parts)})"


def in_floats(text, **values):
    return eval(text.replace("^", "**"), NAMES | values)  # the test's own text


def contradictions(seed):
    draw, points = random.Random(seed), np.random.default_rng(seed)
    names = ["x1", "x2"][: draw.randint(1, 2)]
    components = [f"{draw.randint(0, 3)}*{x} + {term(draw, names, 2)}/2" for x in names]
    top = draw.choice([1, 2, None])
    document = {"operator": formula(*components), "dimension": len(names)}
    if top:
        document["region"] = {"lower": [-1] * len(names), "upper": [top] * len(names)}
    declared = {"strongly-monotone": "1/4", "lipschitz": 4, "cocoercive": "1/8"}
    report = certify.prove(document | {"properties": declared}, budget=100)
    bounds = (-1, top) if top else (-9, 9)
    a = points.uniform(*bounds, (len(names), 20_000))
    b = np.clip(a + points.normal(size=a.shape) * 10 ** points.uniform(-3, 0.5, 20_000), *bounds)
    Fa, Fb = (
        np.array([in_floats(c, **dict(zip(names, v, strict=True))) for c in components])
        for v in (a, b)
    )
    dd, de, ee = (
        (u * v).sum(axis=0) for u, v in ((a - b, a - b), (a - b, Fa - Fb), (Fa - Fb, Fa - Fb))
    )
    slacks = {
        "strongly-monotone": lambda c: de - c * dd,
        "lipschitz": lambda c: c * c * dd - ee,
        "cocoercive": lambda c: de - c * ee,
    }
    held = [(c.id, Fraction(declared[c.id])) for c in report.claims if c.verdict == "proved"]
    held += [
        (id, ends(c)[id == "lipschitz"]) for id, c in report.constants.items() if c and id in slacks
    ]
    return [(components, id) for id, c in held if (slacks[id](float(c)) < -1e-7 * (dd + ee)).any()]


@pytest.mark.parametrize("seed", range(1, 7))
def test_no_pair_contradicts_a_proof(seed):
    assert contradictions(seed) == []


def test_an_endless_stretch_holds_every_term():
    draw, checked = random.Random(0), 0
    with Flint():
        for _ in range(400):
            text, stretch = term(draw, ["k", "(1/k)"], 3), Stretch(draw.choice([3, 50]), INF)
            try:
                low, high = stretch.range(stretch.enclose(parse(text, ["k"])))
            except Undecided:
                continue
            values = in_floats(text, k=stretch.first + np.array([0.0, 1, 2, 7, 100, 5000]))
            noise, checked = 1e-6 * (1 + np.abs(values).max()), checked + 1
            assert low <= values.min() + noise and values.max() - noise <= high, text
    assert checked > 200


def false_cutters(seed):
    """On the line, a cutter that fixes 0 may not pass 0, nor any other point that it fixes."""
    draw = random.Random(seed)
    text = f"x1*({draw.randint(0, 2)}/4 + {term(draw, ['x1'], 2)}/{draw.choice([2, 4, 8])})"
    document = {"operator": formula(text), "region": {"lower": [-2], "upper": [2]}}
    if certify.prove(document | {"properties": {"cutter": True}}, budget=200).verdict != "proved":
        return None
    x = np.linspace(-2, 2, 40_001)
    image = in_floats(text, x1=x)
    move = x - image
    crossings = x[:-1][move[:-1] * move[1:] < -1e-20]
    return [text for z in [0, *crossings] if (move * (image - z) < -1e-3 * np.abs(move)).any()]


def test_no_point_contradicts_a_cutter():
    found = [false_cutters(seed) for seed in range(12)]
    assert found.count([]) >= 3 and not any(found)


CONVEX_SHAPES = [
    *("abs({})", "exp({})", "({})^2", "max({}, {})", "max({}, 0)^3", "{} + {}", "{} - ({})/2"),
    *("sqrt(({})^2 + ({})^2)", "log(exp({}) + exp({}))", "(({})^2 + 1)^0.75", "-log(9 + {})"),
]


def test_no_chord_contradicts_a_convexity_rule():
    draw, points, proved = random.Random(0), np.random.default_rng(0), 0
    a, b = points.uniform(-1, 1, (2, 2, 2_000))
    for _ in range(400):
        text = term(draw, ["x1", "x2"], 3, CONVEX_SHAPES)
        with Flint():
            if not convex_formula(parse(text, ["x1", "x2"]), ["x1", "x2"]):
                continue
        with np.errstate(all="ignore"):
            fa, fb, middle = (in_floats(text, x1=v[0], x2=v[1]) for v in (a, b, (a + b) / 2))
            assert not np.any(2 * middle > fa + fb + 1e-9 * (1 + abs(fa) + abs(fb))), text
        proved += 1
    assert 100 < proved < 400


def test_the_bound_of_a_quotient_holds_on_endless_boxes():
    draw, bounded = random.Random(0), 0
    x = np.concatenate([[0], np.geomspace(1e-3, 1e3, 300)])
    for _ in range(150):
        p, q, r, c, d, e = (draw.randint(1, 4) for _ in range(6))
        text = f"x1^{p}*x2^{r - 1}/({e - 1}/3 + {c}*x1^2 + x2^4/{d})^({q}/2)"
        low = draw.choice([Fraction(1, 10), Fraction(3)])
        with Flint():
            names = dict(zip(["x1", "x2"], variables(2), strict=True))
            top = Values([Interval(low, INF)] * 2).of(read(parse(text, names), names, [])).high
        values = in_floats(text, x1=float(low) + x[:, None], x2=float(low) + x[None])
        assert values.max() <= top * (1 + 1e-9), text
        bounded += top < INF
    assert bounded > 20
