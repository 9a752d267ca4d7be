"""Each part is tested by what defines it, never by its own formula."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from certify.arithmetic.exact import Flint
from refimpl import parts
from refimpl.errors import EmptySetError
from tests.core.support import (
    WHOLE,
    affine,
    ball,
    box,
    built,
    dot,
    enclosure_of,
    formula,
    fractions,
    halfspace,
    minus,
    projection,
    value_of,
    variational,
)

HARD_INPUTS = json.loads(Path(__file__).with_name("hard_inputs.json").read_text())
small = st.integers(-3, 3)
row = st.lists(small, min_size=3, max_size=3)
point = st.lists(st.fractions(-6, 6, max_denominator=3), min_size=3, max_size=3)
scale = st.sampled_from([Fraction(1), Fraction(1, 10**150), Fraction(10**150)])
SIGNS = [[a, b, c] for a in (1, -1) for b in (1, -1) for c in (1, -1)]
UNITS = np.eye(3, dtype=int).tolist()


def negated(rows):
    return [[-a for a in line] for line in rows]


@st.composite
def polyhedral_sets(draw):
    """A set's table, and the same set as rows of Gx <= h. Rows may be zero or repeat."""
    inside, rows = draw(row), draw(st.lists(row, min_size=1, max_size=6))
    gaps = draw(st.lists(st.integers(0, 2), min_size=6, max_size=6))
    level = [dot(line, inside) for line in rows]
    loose = [a + b for a, b in zip(level, gaps, strict=False)]
    lower, upper = minus(inside, gaps[:3]), [a + b for a, b in zip(inside, gaps[3:], strict=True)]
    both, size = [rows[0], *negated(rows[:1])], gaps[0]
    choices = [
        (box(lower, upper), UNITS + negated(UNITS), upper + [-a for a in lower]),
        (halfspace(rows[0], loose[0]), rows[:1], loose[:1]),
        (
            {"type": "hyperplane", "normal": rows[0], "offset": level[0]},
            both,
            [level[0], -level[0]],
        ),
        (
            {"type": "slab", "normal": rows[0], "lower": level[0], "upper": loose[0]},
            both,
            [loose[0], -level[0]],
        ),
        (
            {"type": "affine", "matrix": rows, "rhs": level},
            rows + negated(rows),
            level + [-a for a in level],
        ),
        ({"type": "polyhedron", "matrix": rows, "rhs": loose}, rows, loose),
        (
            {"type": "simplex", "total": size},
            [*negated(UNITS), [1] * 3, [-1] * 3],
            [0, 0, 0, size, -size],
        ),
        ({"type": "l1-ball", "radius": size}, SIGNS, [size] * 8),
    ]
    table, G, h = draw(st.sampled_from(choices))
    if draw(st.booleans()):  # the same set by its constraints, each of them twice
        table = {"type": "intersection", "sets": [table, WHOLE, table]}
    return table, G, h


def assert_is_projection(v, p, G, h):
    """p is feasible, and v - p is a nonnegative combination of the active rows."""
    assert all(dot(line, p) <= bound for line, bound in zip(G, h, strict=True))
    normal = minus(v, p)
    if any(normal):
        active = [line for line, bound in zip(G, h, strict=True) if dot(line, p) == bound]
        unit = [float(a / max(map(abs, normal))) for a in normal]
        assert active and linprog(np.zeros(len(active)), A_eq=np.array(active).T, b_eq=unit).success


@pytest.mark.parametrize("case", HARD_INPUTS, ids=lambda case: case["operator"]["type"])
def test_inputs_on_which_libraries_went_wrong(case):
    due = fractions(case["expected"])
    assert value_of(case["operator"], case["input"]) == due
    x = np.array([float(Fraction(a)) for a in case["input"]])
    assert built(case["operator"], len(x))(x) == pytest.approx(
        [*map(float, due)], rel=1e-9, abs=1e-13
    )


@given(polyhedral_sets(), point, scale)
@pytest.mark.parametrize("round", range(4))
def test_polyhedral_projections(round, described, v, factor):
    table, G, h = described
    v = [factor * (a + round) for a in v]
    p = value_of(projection(table), v)
    assert_is_projection(v, p, G, h)
    assert value_of(projection(table), p) == p
    in_floats = built(projection(table), 3)(np.array(v, dtype=float))
    assert in_floats == pytest.approx([*map(float, p)], abs=1e-11 * max(1, float(factor)))


def test_a_large_degenerate_polyhedron():
    generator = np.random.default_rng(1)
    G = generator.integers(-2, 3, (80, 25)).tolist()
    G, v = G + G[:20], fractions(generator.integers(-9, 9, 25).tolist())
    h = [0 if i % 4 == 0 else 1 for i in range(100)]
    assert_is_projection(
        v, value_of(projection({"type": "polyhedron", "matrix": G, "rhs": h}), v), G, h
    )


def test_an_active_set_that_floats_cannot_see():
    thin = {"type": "polyhedron", "matrix": [[1, "1e-60"], [1, "-1e-60"]], "rhs": [0, 0]}
    assert value_of(projection(thin), [1, "1e-61"]) == [0, 0]
    assert value_of(projection(thin), [1, 1])[1] > 0


@pytest.mark.parametrize("kind", [parts.Polyhedron, parts.AffineSet])
def test_an_empty_set_is_reported(kind):
    with Flint() as arithmetic, pytest.raises(EmptySetError):
        kind([[1, 1], [-1, -1]], [0, -Fraction(1, 10**40)]).project(arithmetic.vector([1, 2]))


def middle(pairs):
    assert all(high - low < Fraction(1, 10**60) * (1 + abs(high)) for low, high in pairs)
    return [(low + high) / 2 for low, high in pairs]


CONE = {"type": "second-order-cone"}
CURVED = [
    (ball([1, 0, 0], 2), lambda v: dot(minus(v, [1, 0, 0]), minus(v, [1, 0, 0])) - 4),
    (CONE, lambda v: max(v[0] ** 2 + v[1] ** 2 - v[2] ** 2, -v[2])),
    (
        {"type": "intersection", "sets": [ball([0, 0, 0], 2), halfspace([1, 1, 0], 1)]},
        lambda v: max(dot(v, v) - 4, v[0] + v[1] - 1),
    ),
    (
        {"type": "intersection", "sets": [CONE, box([-1, -1, -1], [1, 2, 2])]},
        lambda v: max(v[0] ** 2 + v[1] ** 2 - v[2] ** 2, -v[2], abs(v[0]) - 1, -1 - v[1], v[2] - 2),
    ),
    (
        {"type": "product", "sets": [ball([0, 0], 1), box([0], [1])]},
        lambda v: max(v[0] ** 2 + v[1] ** 2 - 1, -v[2], v[2] - 1),
    ),
]
GRID = [
    [Fraction(a, 2), Fraction(b, 2), Fraction(c, 2)]
    for a in range(-4, 7)
    for b in range(-4, 5)
    for c in range(-4, 7, 2)
]


@given(st.sampled_from(CURVED), point)
def test_curved_projections(described, v):
    table, violation = described
    p, tiny = middle(enclosure_of(projection(table), v)), Fraction(1, 10**50)
    assert violation(p) <= tiny
    normal, p = np.array(minus(v, p), dtype=float), np.array(p, dtype=float)
    inside = np.array([u for u in GRID if violation(u) <= 0], dtype=float)
    assert ((inside - p) @ normal).max() <= 1e-12
    assert built(projection(table), 3)(np.array(v, dtype=float)) == pytest.approx(p, abs=1e-9)


@pytest.mark.parametrize("size", [1e-200, 1, 3e16, 1e200])
def test_a_ball_at_any_scale(size):
    assert parts.Ball([0, 0], 1e-250).project(
        np.array([3 * size, 4 * size])
    ) * 1e250 == pytest.approx([0.6, 0.8])


def test_a_ball_stays_tight_when_its_branch_is_undecided():
    with Flint() as arithmetic:
        on_sphere = arithmetic.vector([arithmetic.elementary("sqrt", arithmetic.number(2))] * 2)
        image = parts.Ball([0, 0], 2).project(on_sphere)
        assert arithmetic.size(image - on_sphere) < arithmetic.number(Fraction(1, 10**100))


def huber(a):
    return a * a / 4 if abs(a) <= 2 else abs(a) - 1


L1, L2, SMOOTH = (
    {"type": "l1", "weight": "1/2"},
    {"type": "l2", "weight": 2},
    {"type": "huber", "delta": 2},
)
SEMIDEFINITE = {
    "type": "quadratic",
    "matrix": [[1, 2, 0], [0, 1, 0], [0, 0, 0]],
    "linear": [1, 0, -1],
}
PIECES = {
    "type": "max-affine",
    "matrix": [[1, 0, 1], [0, 0, 0], [-1, 2, 0], [1, 0, 1]],
    "offset": [0, 0, 1, 0],
}
VALUES = [
    (L1, lambda v: sum(map(abs, v)) / 2),
    (L2, lambda v: 2 * float(dot(v, v)) ** 0.5),
    (SMOOTH, lambda v: sum(map(huber, v))),
    (SEMIDEFINITE, lambda v: (v[0] + v[1]) ** 2 / 2 + v[0] - v[2]),
    (PIECES, lambda v: max(v[0] + v[2], 0, 2 * v[1] - v[0] + 1)),
    ({"type": "linear", "vector": [1, -2, 0]}, lambda v: v[0] - 2 * v[1]),
    (
        {"type": "formula", "value": "abs(x1 - x2) + x3^4 + max(x1, 2*x3)"},
        lambda v: abs(v[0] - v[1]) + v[2] ** 4 + max(v[0], 2 * v[2]),
    ),
]
STEPS = np.array([[a, b, c] for a in (-1, 0, 1) for b in (-1, 0, 1) for c in (-1, 0, 1)])


@given(
    st.lists(st.sampled_from(VALUES), min_size=1, max_size=2), point, st.sampled_from([0.25, 1, 3])
)
@pytest.mark.parametrize("round", range(2))
def test_a_prox_minimises(round, terms, v, step):
    function = {"type": "sum", "functions": [table for table, _ in terms]}
    v = [a + round for a in v]
    p = np.array(
        middle(enclosure_of({"type": "prox", "function": function, "step": step}, v)), dtype=float
    )

    def objective(u):
        return (
            step * sum(value(u) for _, value in terms)
            + ((u - np.array(v, dtype=float)) ** 2).sum() / 2
        )

    # Strong convexity: every other point is worse by half its squared distance.
    for d in [*STEPS, *STEPS / 1000]:
        assert objective(p + d) >= objective(p) + d @ d / 2 - 1e-10


@given(st.sampled_from(VALUES), row, point)
def test_a_subgradient_supports_its_function(described, x, u):
    table, value = described
    function = built({"type": "prox", "function": table}, 3).function
    x, u = np.array(x, dtype=float), np.array(u, dtype=float)
    assert function(x) == pytest.approx(value(x))
    assert value(u) >= value(x) + function.subgradient(x) @ (u - x) - 1e-10


def test_subgradient_projections_at_kinks():
    first_piece = {"type": "max-affine", "matrix": [[1, 0], [0, 1]], "offset": [-1, -1]}
    assert value_of({"type": "subgradient-projection", "function": first_piece}, [3, 3]) == [1, 3]
    assert value_of({"type": "subgradient-projection", "function": first_piece}, [1, 0]) == [1, 0]
    assert value_of({"type": "subgradient-projection", "function": {"type": "l1"}}, [2, 0, -4]) == [
        -1,
        0,
        -1,
    ]


@given(point)
def test_an_equilibrium_resolvent_solves_its_inequality(x):
    M, b, Q = [[0, 2, 0], [-2, 1, 0], [0, 0, 1]], [1, -1, 0], [[0, 0, 0], [0, 1, 0], [0, 0, 0]]
    f = {"type": "cournot", "F": affine(M, b), "Q": Q}
    z = value_of(
        {"type": "equilibrium-resolvent", "f": f, "C": box([0] * 3, [1] * 3), "step": 2}, x
    )
    for y in ([Fraction(a + 1, 2) for a in step] for step in STEPS.tolist()):
        slope = [dot(M[i], z) + b[i] + dot(Q[i], y) for i in range(3)]
        assert dot(slope, minus(y, z)) + dot(minus(y, z), minus(z, x)) / 2 >= 0
    assert all(0 <= a <= 1 for a in z)


def test_nonlinear_resolvents():
    cubic = {"type": "resolvent", "operator": formula("x1^3")}
    assert value_of(cubic, [10]) == [2]
    ((low, high),) = enclosure_of(cubic, [3])
    assert low + low**3 <= 3 <= high + high**3 and high - low < Fraction(1, 10**100)
    barely = {
        "type": "equilibrium-resolvent",
        "f": variational(formula("x1^3", "x2")),
        "C": box([0, 0], [9, 9]),
    }
    (low, high), (floor, ceiling) = enclosure_of(barely, [3, 0])
    assert low + low**3 <= 3 <= high + high**3 and floor <= 0 <= ceiling < Fraction(1, 10**80)


def test_combinations_by_hand():
    double, shift = affine([[2]]), affine([[1]], [1])
    assert value_of({"type": "composition", "operators": [double, shift]}, [3]) == [7]
    assert value_of(
        {"type": "mean", "operators": [double, shift], "weights": [0.25, 0.75]}, [3]
    ) == [4.5]
    assert value_of({"type": "relaxation", "operator": double, "alpha": "3/2"}, [2]) == [5]
    assert value_of({"type": "blocks", "operators": [double, projection(WHOLE)]}, [1, 2, 3]) == [
        2,
        2,
        3,
    ]
    cases = {"type": "cases", "set": box([0], [1]), "inside": double, "outside": shift}
    assert [value_of(cases, [x]) for x in (1, 2)] == [[2], [3]]


@given(st.lists(row, max_size=4), point)
def test_subspaces(rows, v):
    with Flint() as arithmetic:
        inside, across = (
            kind(rows).project(arithmetic.vector(v)) for kind in (parts.Span, parts.Kernel)
        )
        inside, across = ([*map(arithmetic.fraction, u.entries())] for u in (inside, across))
    assert minus(v, inside) == across and all(dot(line, across) == 0 for line in rows)
    assert dot(inside, across) == 0
    rank = np.linalg.matrix_rank(np.array([*rows, [0, 0, 0]], dtype=float))
    assert np.linalg.matrix_rank(np.array([*rows, inside], dtype=float), tol=1e-9) == rank
    assert parts.Span(rows).project(np.array(v, dtype=float)) == pytest.approx(
        [*map(float, inside)], abs=1e-12
    )


@given(row, row, point)
def test_floats_report_an_empty_polyhedron_too(first, second, v):
    rows = np.array([first, second, [-a - b for a, b in zip(first, second, strict=True)]]) / 8
    with pytest.raises(EmptySetError):
        parts.Polyhedron(rows, [0, 0, -1]).project(np.array(v, dtype=float))


def test_a_box_with_infinite_and_fractional_bounds():
    region = box(["-inf", "1/3", "-1/7", "-inf"], ["5/2", "inf", "1/5", "inf"])
    assert value_of(projection(region), [-9, -9, 9, "1/11"]) == fractions(
        [-9, "1/3", "1/5", "1/11"]
    )
    assert value_of(projection(region), [9, 9, -9, -9]) == fractions(["5/2", 9, "-1/7", -9])
