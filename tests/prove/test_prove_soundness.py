"""Random formulas: no pair of float points may contradict a proof or a reported constant."""

import random
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.arithmetic.exact import Flint
from certify.theory.calculus.intervals import INF
from certify.theory.schedules.growth import Stretch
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


def term(draw, names, depth):
    if not depth:
        return f"({draw.choice([1, -1, 2])}*{draw.choice(names)} + {draw.randint(-2, 2)}/2)"
    return (
        "("
        + draw.choice(SHAPES).format(*(term(draw, names, draw.randrange(depth)) for _ in "ab"))
        + ")"
    )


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
