"""A reason that would settle a tie is never given for a relation that is false.

The steps here start inside and outside their sets, against true and false solutions, with
hypotheses and ranges broken. Exact arithmetic says which relations are false.
"""

from fractions import Fraction
from itertools import product

import pytest

import certify
from certify.arithmetic.exact import Flint
from certify.engine.algorithm import Candidate
from certify.engine.claim import Missing
from certify.engine.context import Context, Reference, Setting
from certify.engine.verdict import decide
from refimpl.errors import StepError, Undecided
from tests.core.support import affine, box, example, problem, span, variational, verdicts
from tests.core.test_refutations import BROKEN, MANN, SEARCH, ky_fan

EDGE, UPHILL = box([0], [2]), variational(affine([[1]], [3]))
CONCAVE = {"type": "cournot", "F": affine([[3]]), "Q": [["-1/2"]]}
CUBIC = {"type": "formula", "value": "y1^3 - x1^3"}  # convex in y on EDGE alone
HALF = affine([["1/2"]])
FURTHER = [
    ky_fan("extragradient", {"lambda": "1/4"}, UPHILL, EDGE),
    ky_fan("extragradient", {"lambda": "-1/4"}, CONCAVE),
    ky_fan("extragradient", {"lambda": "1/4"}, CONCAVE),
    ky_fan("linesearch", SEARCH, UPHILL, EDGE),
    ky_fan("hybrid-linesearch", SEARCH | MANN, UPHILL, EDGE, S=HALF),
    ky_fan("extragradient-mann", MANN, UPHILL, EDGE, S=HALF),
    ky_fan("extragradient-mann", MANN | {"alpha": -3}, UPHILL, EDGE, S=HALF),
    ky_fan("extragradient-mann", MANN | {"beta": 9}, UPHILL, EDGE, x=2, S=HALF),
    ky_fan("extragradient", {"lambda": "1/4"}, CUBIC, EDGE),
    example("tie"),
    example("haugazeau-proximal"),
    example("alternating-cq"),
]


def relations(context):
    def walk(relation):
        yield relation
        for _, term in relation.proof() if relation.proof and trusted else ():
            yield from walk(term)

    trusted = context.at_home and context.solved  # what a proof may assume
    for claim in context.setting.claims:
        try:
            for relation in claim.relations(context) if claim.moment == "step" else ():
                yield from walk(relation)
        except (Missing, StepError, Undecided, ZeroDivisionError):
            continue


@pytest.mark.parametrize("document", [d for d, _ in BROKEN] + FURTHER, ids=lambda d: d["algorithm"])
def test_no_reason_for_a_false_relation(document):
    seen = 0
    with Flint() as arithmetic:
        setting = Setting(certify.load(document), arithmetic)

        def shifted(point, by):
            return tuple(
                v + arithmetic.vector([by * (i + 1) for i in range(len(v))]) for v in point
            )

        true = setting.reference
        base = true.candidate.point if true.candidate else setting.start
        false = [Reference(Candidate(shifted(base, by)), False, []) for by in (-3, 1, 5)]
        for by, reference in product((0, -4, Fraction(1, 2), 7), [true, *false]):
            state = shifted(setting.start, by)
            named = dict(zip(setting.m.state, state, strict=True))
            at_home = all(home.contains(named[name]) for name, home in setting.homes.items())
            try:
                record = setting.m.step(0, *state)
            except StepError:
                continue
            context = Context(setting, 0, state, record, at_home=at_home, reference=reference)
            for relation in relations(context):
                seen += 1
                if relation.known and decide(relation).verdict == "refuted":
                    assert not relation.known(), (relation.text, by)
    assert seen


def test_cuts_are_trusted_only_under_every_hypothesis():
    def trusted(document):
        with Flint() as arithmetic:
            setting = Setting(certify.load(document), arithmetic)
            return bool(setting.algorithm.cuts_keep_solutions(Context(setting)))

    assert trusted(example("hybrid-extragradient")) and trusted(example("hybrid-linesearch"))
    assert not trusted(example("hybrid-extragradient", parameters={"lambda": 9}))
    assert not trusted(
        ky_fan("hybrid-linesearch", SEARCH | MANN, variational(affine([[-1]])), S=HALF)
    )
    # B = 3I has β = 1/3, and T is firmly nonexpansive up to γ = 2β.
    for gamma, due in (("2/3", True), ("0.67", False)):
        assert trusted(example("haugazeau-forward-backward", parameters={"gamma": gamma})) == due


def test_slacks_by_hand():
    # T = 2x, r = 4, from 3: x̂ = 2. (3.13) is 9 >= 4 + 1, and (2σ/r)x̂² = 2 at σ = 1.
    parts = {"T": affine([[2]]), "L": span([1])}
    strong = problem("decoupling", parts, {"r": 4, "e": 0}, [3], [0], constants={"sigma": 1})
    report = certify.check(strong, 1)
    assert [report.claim(id).slack for id in ("strongly-elicited", "fejer-strong")] == ["4", "2"]
    # The moves are 1 and 4/9, out of 9. If r changes, so does the norm, and each step stands alone.
    assert certify.check(strong, 2).claim("regularity").slack == "68/9"
    strong["parameters"]["r"] = "4 + 0*k"
    assert certify.check(strong, 2).claim("regularity").slack == "32/9"


def test_the_limit_is_nearest_in_the_weighted_norm():
    # Solutions are x = (a, a), y = (a, -a). With r(r - e) = 6, a minimises (a - 1)² + (a - 2)²/6.
    report = certify.check(example("tie", parameters={"r": 3, "e": 1}), 3)
    assert (report.verdict, report.details["limit"]["x"]) == ("proved", ["8/7", "8/7"])


def test_the_partial_complement_away_from_the_origin():
    parts = {"Q": affine([["1/2", 0], [0, "1/2"]], [1, 1]), "L": span([1, 0])}
    document = problem("partial-complement", parts, {"t": "1/2"}, [0, 0], [0, 0])
    # u* = (2, -2) and Su = (1, -1), so 8 - 2/4 >= 9/2; and both firm inequalities are 4 >= 2.
    report = certify.check(document, 1)
    assert [
        report.claim(id).slack for id in ("fejer", "complement-firm", "firmly-nonexpansive")
    ] == ["3", "2", "2"]


def test_a_formula_that_is_not_firm_cannot_have_t_1():
    S = {"type": "formula", "components": ["-x1/(1 + x1^2)"]}
    assert (
        verdicts(problem("mann", {"S": S}, {"t": 1}, [1], solution={"x": [0]}))["parameters"]
        == "refuted"
    )


@pytest.mark.parametrize(
    ("name", "parameters", "centre", "squares"),
    [
        # |z₀ - z̄| = 4 + 4/5. Along L it is stretched by 1 + r², across by 5(1 + 9).
        ("saddle", {}, [1, 2], ["624/5", "240"]),
        ("saddle", {"r": 7, "e": 5}, [1, 2], ["1500/7", "300"]),
        # |z₀ - z̄| = 2 + 8/6, and each unit vector is half in L: (1 + 3/2)/2 of it.
        ("tie", {"r": 3, "e": 1}, [0, 0], ["25/6", "25/6"]),
    ],
)
def test_how_far_a_decoupling_run_can_reach(name, parameters, centre, squares):
    with Flint() as arithmetic:
        setting = Setting(certify.load(example(name, parameters=parameters)), arithmetic)
        found, extent = setting.algorithm.reach(Context(setting))
        units = [arithmetic.vector(unit) for unit in ([1, 0], [0, 1])]
        assert (found.entries(), [str(extent(unit)) for unit in units]) == (centre, squares)


def test_a_false_solution_gives_no_reason_for_the_projection_claim():
    with Flint() as arithmetic:
        setting = Setting(
            certify.load(ky_fan("linesearch", SEARCH, variational(affine([[-1]])))), arithmetic
        )
        context = Context(setting, 0, None, setting.m.step(0, *setting.start), at_home=True)
        (projection,) = setting.algorithm.claim("projection").relations(context)
        assert projection.proof()[0][1].known() is None  # the cut does not hold x*


def test_the_armijo_slack_by_hand():
    # From 4: y = 2 and z = 2, so f(z, x) - f(z, y) = 4 against (α/2λ)·4 = 3.
    document = ky_fan("linesearch", SEARCH | {"armijo": "3/4"}, x=4)
    assert certify.check(document, 1).claim("linesearch").slack == "1"


@pytest.mark.parametrize(
    ("x", "allowed"), [(1, {"proved", "undecided"}), (0, {"refuted"}), (-1, {"refuted"})]
)
def test_a_solution_over_a_fixed_point_set_with_no_closed_form(x, allowed):
    # U clips to [-1, 1], and F pulls toward 3, so only 1 is the solution.
    parts = {
        "F": affine([[1]], [-3]),
        "U": [{"type": "formula", "components": ["min(max(x1, -1), 1)"]}],
    }
    document = problem("ghsd", parts, {"lambda": "1/(k+2)"}, [5], solution={"x": [x]})
    assert verdicts(document, 1)["solution"] in allowed
