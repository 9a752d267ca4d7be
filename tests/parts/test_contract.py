"""Every part that a file can state meets the contract. A new part is tested with no change here."""

from functools import cache

import numpy as np
import pytest
from jsonschema import Draft202012Validator

from certify.analysis.calculus.vectors import shifted
from certify.engine.problem import Recipe, realise
from certify.parts import catalogue, describe
from certify.parts.facts import Bound, Faces, Solutions
from certify.parts.sampling import Sampler
from certify.schemas.build import schemas
from refimpl import parts
from refimpl.arithmetic import current, number, vector
from refimpl.errors import StepError
from tests.parts.contract import CHECKS, broken_facts, recipe_of

# A part of the type `samples` has values only at its own few points.
TYPES = [(kind, name) for kind in CHECKS for name in catalogue()[kind] if name != "samples"]


def samples(kind, name, count=2):
    tables = ((Sampler(f"{name} {n}").part(kind, n, name), n) for n in (2, 3, 4, 6, 1))
    found = [(table, n) for table, n in tables if table][:count]
    assert found, "the part has no sample in up to 6 dimensions"
    return found


@cache
def validator(kind):
    definitions = next(iter(schemas().values()))["$defs"]
    return Draft202012Validator({"$ref": f"#/$defs/{kind}", "$defs": definitions})


@pytest.mark.parametrize(("kind", "name"), TYPES)
def test_what_is_stated_of_a_part_is_true_of_its_numbers(kind, name):
    for table, n in samples(kind, name):
        validator(kind).validate(table)
        broken, tried = broken_facts(kind, table, n)
        assert tried and not broken, table


@pytest.mark.parametrize(("kind", "name"), [t for t in TYPES if t[0] in ("set", "function")])
def test_an_impostor_differs_from_its_part(kind, name):
    def image(recipe, v):
        part = realise(recipe)
        try:
            return part.project(v) if kind == "set" else part.prox(v, 0.75)
        except (StepError, ZeroDivisionError):
            return np.nan * v

    listed, told_apart, random = set(), set(), np.random.default_rng(0)
    for table, n in samples(kind, name, 4):
        right = recipe_of(kind, table, n)
        points = [random.normal(size=n) * scale for scale in (0.1, 1, 3, 10) * 3]
        for id, _, build, arguments in catalogue()[kind][name].impostors(right.arguments):
            listed.add(id)
            with np.errstate(all="ignore"):
                wrong = Recipe(build, arguments)
                if any(not np.allclose(image(wrong, v), image(right, v)) for v in points):
                    told_apart.add(id)
    assert listed == told_apart


BALL = {"type": "ball", "center": [1, 0], "radius": 1}
HUBER, ON_BALL = {"type": "huber", "delta": 0.5}, {"type": "projection", "set": BALL}
REFLECTION = {"type": "relaxation", "alpha": 2, "operator": ON_BALL}
CONCAVE = {"type": "quadratic", "matrix": [[-0.5, 0], [0, -0.25]]}
FALSE = [
    ("set", BALL, "faces", lambda self: Faces([], complete=True)),
    ("set", BALL, "farthest", lambda self, d: self.part.center),
    ("set", BALL, "lies_below", lambda self, face: True),
    ("set", BALL, "includes", lambda self, inner: True),
    ("set", BALL, "is_cone", True),
    ("set", BALL, "projection", lambda self, x: x),
    ("function", CONCAVE, "convex", lambda self: "so it says"),
    ("function", HUBER, "smoothness", lambda self: Bound(number(1), ())),
    ("function", HUBER, "curvature_floor", lambda self: Bound(current().identity(2), ())),
    ("function", HUBER, "minimisers", lambda self: Solutions(parts.Whole(), True)),
    ("function", HUBER, "is_piecewise_affine", True),
    ("function", HUBER, "any_subgradient", lambda self, x, kinks, place: x),
    ("operator", REFLECTION, "firmness", lambda self: Bound(number(1), ())),
    ("operator", REFLECTION, "monotone", lambda self: "so it says"),
    ("operator", REFLECTION, "lipschitz", lambda self: Bound(number(1) / 2, ())),
    ("operator", REFLECTION, "fixed_points", lambda self: Solutions(parts.Whole(), True)),
    ("operator", REFLECTION, "image", lambda self, x, guards: shifted(x, vector([1, 0]))),
]


@pytest.mark.parametrize(("kind", "table", "fact", "false"), FALSE, ids=[row[2] for row in FALSE])
def test_the_contract_catches_a_false_statement(monkeypatch, kind, table, fact, false):
    monkeypatch.setattr(catalogue()[kind][table["type"]], fact, false)
    assert fact in broken_facts(kind, table, 2)[0]


def test_nothing_is_known_of_a_part_that_states_nothing():
    class Undescribed(parts.Function):
        pass

    known = describe(Undescribed(), 2)
    assert known.convex() is known.smoothness() is known.domain() is None
    assert not known.is_finite and known.curvature_floor() is None
