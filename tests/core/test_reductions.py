"""Where one algorithm is a special case of another, their exact iterates are equal."""

from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from tests.core.support import (
    IDENTITY,
    WHOLE,
    affine,
    box,
    exact_iterates,
    example,
    fractions,
    halfspace,
    minus,
    problem,
    projection,
    span,
    value_of,
    variational,
)

small = st.integers(-4, 4)
pair = st.lists(small, min_size=2, max_size=2)
# aI + bJ + a rank-one square, with J a quarter turn: monotone, and often singular.
monotone = st.builds(
    lambda a, b, u, offset: affine(
        [[a + u[0] ** 2, b + u[0] * u[1]], [u[0] * u[1] - b, a + u[1] ** 2]], offset
    ),
    st.integers(0, 2),
    small,
    pair,
    pair,
)
LINE, BOX = span([1, 2]), box([-1, 0], [2, 3])
start = st.builds(lambda a, b: ([a, 2 * a], [2 * b, -b]), small, small)
levels = st.sampled_from([{"r": 1, "e": 0}, {"r": 3, "e": 1}, {"r": "1/2", "e": "1/4"}])


def same_run(first, second):
    return exact_iterates(first, 4) == exact_iterates(second, 4)


@given(monotone, start, levels)
def test_the_firm_form_of_a_resolvent_is_decoupling(T, z, parameters):
    resolvent = {"type": "resolvent", "operator": T}
    columns = [
        minus(value_of(resolvent, unit), value_of(resolvent, [0, 0])) for unit in ([1, 0], [0, 1])
    ]
    spelt_out = affine([*zip(*columns, strict=True)], value_of(resolvent, [0, 0]))
    plain = problem("decoupling", {"T": T, "L": LINE}, parameters, *z)
    for Q in (resolvent, spelt_out):
        assert same_run(plain, problem("decoupling-firm", {"Q": Q, "L": LINE}, parameters, *z))


@given(monotone, start, levels)
def test_the_pseudo_form_of_identity_minus_T_is_decoupling(T, z, parameters):
    (a, b), (c, d) = T["matrix"]
    Q = affine([[1 - a, -b], [-c, 1 - d]], [-entry for entry in T["offset"]])
    assert same_run(
        problem("decoupling", {"T": T, "L": LINE}, parameters, *z),
        problem("decoupling-pseudo", {"Q": Q, "L": LINE}, parameters, *z),
    )


@given(start, levels)
def test_closed_forms_for_a_projection_agree_with_newton(z, parameters):
    disguised = {"type": "composition", "operators": [projection(BOX), IDENTITY]}
    for algorithm in ("decoupling-firm", "decoupling-pseudo"):
        runs = (
            problem(algorithm, {"Q": Q, "L": LINE}, parameters, *z)
            for Q in (projection(BOX), disguised)
        )
        assert same_run(*runs)


@given(monotone, start)
def test_the_partial_complement_is_spingarn(T, z):
    for Q in ({"type": "resolvent", "operator": T}, projection(BOX)):
        assert same_run(
            problem("partial-complement", {"Q": Q, "L": LINE}, {"t": 1}, *z),
            problem("decoupling-firm", {"Q": Q, "L": LINE}, {"r": 1, "e": 0}, *z),
        )


@given(monotone, monotone, pair, pair, levels)
def test_blocks_are_solved_alone(S, T, x, y, parameters):
    joint = affine(
        [[*line, 0, 0] for line in S["matrix"]] + [[0, 0, *line] for line in T["matrix"]],
        S["offset"] + T["offset"],
    )
    z = x + x, y + [-a for a in y]
    blocks = {"T": {"type": "blocks", "operators": [S, T]}, "L": {"type": "consensus", "copies": 2}}
    dense = {"T": joint, "L": {"type": "kernel", "matrix": [[1, 0, -1, 0], [0, 1, 0, -1]]}}
    assert same_run(
        problem("decoupling", blocks, parameters, *z), problem("decoupling", dense, parameters, *z)
    )


@given(pair, pair, pair)
def test_alternating_cq_with_B_the_identity_is_cq(first, second, x):
    A, Q = [first, second], halfspace([1, -1], 1)
    y = value_of(projection(Q), value_of(affine(A), x))
    cq = problem("cq", {"A": A, "C": BOX, "Q": Q}, {"gamma": 1}, x)
    alternating = problem(
        "alternating-cq", {"A": A, "B": [[1, 0], [0, 1]], "C": BOX, "Q": Q}, {"gamma": 1}, x, y
    )
    assert [state["x"] for state in exact_iterates(alternating, 4)] == [
        s["x"] for s in exact_iterates(cq, 4)
    ]
    assert same_run(
        cq,
        problem(
            "censor-segal", {"A": A, "U": projection(BOX), "T": projection(Q)}, {"gamma": 1}, x
        ),
    )


@given(monotone, pair)
def test_one_step_methods_coincide(F, x):
    cone = {"type": "normal-cone", "set": BOX}
    assert same_run(
        problem("gradient-projection", {"F": F, "C": BOX}, {"mu": "1/9"}, x),
        problem("forward-backward", {"A": cone, "B": F}, {"gamma": "1/9"}, x),
    )
    assert same_run(
        problem("haugazeau-proximal", {"A": F}, {}, x),
        problem("haugazeau", {"T": [{"type": "resolvent", "operator": F}]}, {}, x),
    )
    U = [projection(BOX), projection(halfspace([1, 1], 1))]
    assert same_run(
        problem("ghsd", {"F": F, "U": U}, {"lambda": 0, "control": "sequential"}, x),
        problem("mann", {"S": {"type": "composition", "operators": U}}, {"t": 1}, x),
    )
    assert same_run(
        problem("string-averaging", {"U": U}, {"control": "simultaneous"}, x),
        problem("mann", {"S": {"type": "mean", "operators": U}}, {"t": 1}, x),
    )
    turns = {
        "type": "schedule",
        "controls": [{"type": "strings", "strings": [[i]]} for i in (2, 1)],
    }
    assert same_run(
        problem("string-averaging", {"U": U}, {"control": turns}, x),
        problem("string-averaging", {"U": U}, {"control": {"type": "cyclic", "order": [2, 1]}}, x),
    )


@given(monotone, pair)
def test_a_hybrid_step_on_the_whole_space_is_haugazeaus(A, x):
    S = {"type": "resolvent", "operator": A}
    parts = {"f": variational(affine([[0, 0], [0, 0]])), "C": WHOLE, "S": S}
    halfway = {"type": "relaxation", "operator": S, "alpha": "1/4"}
    assert same_run(
        problem("hybrid-extragradient", parts, {"lambda": 1, "alpha": 0, "beta": "1/2"}, x),
        problem("haugazeau", {"T": [halfway]}, {}, x),
    )


def test_a_formula_bifunction_is_the_cournot_one():
    f = {"type": "formula", "value": "(5*x1 + 2*y1 - 7)*(y1 - x1) + (5*x2 + 2*y2 + 21)*(y2 - x2)"}
    assert same_run("extragradient-mann", example("extragradient-mann", problem={"f": f}))


def test_steps_by_hand():
    # u = 1, v = (2 - 5 + 3)/2 = 0, and x⁺ = 5 + (3/2)(0 - 1).
    parts = {"A": {"type": "normal-cone", "set": box([0], [1])}, "B": affine([[1]], [-3])}
    run = exact_iterates(problem("douglas-rachford", parts, {"gamma": 1, "t": 1.5}, [5]), 1)
    assert run[1]["x"] == [Fraction(7, 2)]
    # z + 2(z - 1) = 4 gives z = 2, Sz = 1, and x⁺ = 4/3 + 2/3.
    parts = {"f": variational(affine([[1]], [-1])), "C": box([0], [4]), "S": affine([[0]], [1])}
    assert exact_iterates(problem("proximal-mann", parts, {"r": 2, "alpha": "1/3"}, [4]), 1)[1][
        "x"
    ] == [2]
    # Both sets are equally far, so the first is taken.
    U = [projection(halfspace([1, 0], 0)), projection(halfspace([0, 1], 0))]
    tied = problem("string-averaging", {"U": U}, {"control": "max-displacement"}, [2, 2])
    assert exact_iterates(tied, 1)[1]["x"] == fractions([0, 2])
