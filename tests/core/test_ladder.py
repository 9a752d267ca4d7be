"""What each rung of precision, each branch and each earlier step may contribute to a verdict."""

from dataclasses import replace
from fractions import Fraction

import pytest

import certify
from certify.arithmetic.exact import Flint
from certify.engine.algorithm import Candidate
from certify.engine.checking import Checker, _agreed
from certify.engine.claim import CONCLUSION, Claim, Relation
from certify.engine.context import Context, Reference, Setting
from certify.engine.orbit import Stuck, enclosed_next, with_rising_precision
from certify.engine.tally import slack_bounds
from certify.engine.verdict import Outcome, decide
from refimpl.arithmetic import number, sqrt, vector
from refimpl.decoupling import Mann, MannStep
from refimpl.errors import LimitError, Undecided
from tests.core.support import (
    IDENTITY,
    WHOLE,
    affine,
    ball,
    box,
    ends,
    formula,
    problem,
    span,
    variational,
    verdicts,
)

HALVE = problem("mann", {"S": affine([[0]])}, {"t": "1/2"}, [8], solution={"x": [0]})


@pytest.fixture
def flint():
    with Flint() as arithmetic:
        yield arithmetic


def blurred_zero():
    return sqrt(number(2)) * sqrt(number(2)) - 2


def with_claim(relations, document=HALVE):
    claim = Claim("extra", CONCLUSION, "", "", relations)
    return replace(certify.load(document), own_claims=(claim,)), claim


@pytest.mark.parametrize(
    ("branches", "due"),
    [
        ([["proved"], ["proved"]], "proved"),
        ([["refuted"], ["proved", "refuted"]], "refuted"),
        ([["refuted"], ["proved"]], "undecided"),
        ([["proved"], ["undecided"]], "undecided"),
        ([["refuted"], []], "undecided"),
    ],
)
def test_a_verdict_needs_every_branch(branches, due):
    assert [o.verdict for o in _agreed([[*map(Outcome, side)] for side in branches])] == [due]


@pytest.mark.parametrize(("at_home", "solved"), [(True, True), (True, False), (False, True)])
def test_a_proof_needs_both_the_state_and_the_solution(flint, at_home, solved):
    loaded, claim = with_claim(lambda c: [Relation("", blurred_zero(), 0, proof=list)])
    reference = Reference(None, solved, [])
    context = Context(Setting(loaded, flint), at_home=at_home, reference=reference)
    assert (context.outcomes(claim)[0].verdict == "proved") == (at_home and solved)


def test_an_identity_may_agree_at_the_end_of_its_enclosure(flint):
    unit = flint.between(number(0), number(1))
    assert decide(Relation("", -unit, 0, proof=list), True).verdict == "proved"
    term = Relation("", -unit, 0, "=", known=lambda: "a rule")
    assert decide(Relation("", blurred_zero(), 0, proof=lambda: [(1, term)]), True).by == "identity"


def test_a_shared_term_remembers_that_it_used_a_doubtful_solution():
    parts = {"T": formula("3*(log(2) - x1)/5"), "L": span([1])}
    solution = {"x": ["log(2)"], "y": [0]}
    found = verdicts(problem("decoupling", parts, {"r": 1, "e": 0}, [1], [0], solution=solution), 1)
    assert found["solution"] == found["fejer"] == found["regularity"] == "undecided"


@pytest.mark.parametrize(("given", "due"), [(None, False), ([0], True), ([9], False)])
def test_whether_the_solution_in_use_is_the_files(flint, given, due):
    parts = {"A": [[1]], "C": ball([0], 1), "Q": WHOLE}
    more = {"solution": {"x": given}} if given else {}
    setting = Setting(certify.load(problem("cq", parts, {"gamma": 1}, [3], **more)), flint)
    assert setting.is_given(setting.reference) == due


def test_one_tie_among_a_solutions_conditions_is_settled():
    parts = {"A": [[0, 0]], "C": ball([0, 0], 1), "Q": WHOLE}
    document = problem("cq", parts, {"gamma": 1}, [3, 0], solution={"x": ["sqrt(2)/2"] * 2})
    assert verdicts(document, 1)["solution"] == "proved"


def test_irrational_data_are_read_again_at_each_rung():
    S = affine([["exp(1)/exp(1) + 1e-300"]])
    assert verdicts(HALVE | {"problem": {"S": S}}, 1)["nonexpansive"] == "refuted"
    t = "exp(1)/exp(1) + 1e-300"
    assert verdicts(HALVE | {"parameters": {"t": t}}, 1)["parameters"] == "refuted"


@pytest.mark.parametrize("side", [1, -1])
def test_a_finer_rung_sharpens_the_same_solution(flint, side):
    # Both (±√2, 0) are fixed, and the finer search meets the other one first.
    S = formula("x1 - (x1^2 - 2)/4", "0")
    setting = Setting(certify.load(problem("mann", {"S": S}, {"t": "1/2"}, [side, 1])), flint)
    found = setting.reference.candidate
    setting.reference = setting.reference._replace(
        candidate=found._replace(point=(vector([found.point[0].entries()[0], 0]),))
    )
    finer = setting.finer
    with finer.arithmetic as arithmetic:
        roots = [(vector([sign * sqrt(number(2)), 0]),) for sign in (-side, side)]
        finer._candidates = lambda: (Candidate(root, frozenset(["fixed"])) for root in roots)
        low, high = arithmetic.bounds(side * finer.reference.candidate.point[0].entries()[0])
    assert low > 0 and low**2 < 2 < high**2 and (high - low) * 2**1400 < 1


def test_a_witness_names_the_state_of_its_own_step():
    loaded, _ = with_claim(lambda c: [Relation("", c.s.x @ c.s.x, number(9))])
    witness = certify.check(loaded, 4).claim("extra").witness
    assert (witness["step"], witness["state"]) == (2, {"x": ["2"]})


def test_a_claim_is_broken_from_its_first_failure_on():
    def relations(c):
        yield Relation("", number(1), number(0))
        yield Relation("", number(c.k), number(1), "=" if c.k == 0 else ">=")

    checker, seen = Checker(with_claim(relations)[0], Flint()), []
    checker.run(3, lambda context, _: seen.append({"extra", "fejer"} & context.unbroken))
    assert seen == [{"extra", "fejer"}, {"fejer"}, {"fejer"}]


def test_a_true_orbit_gets_the_precision_that_its_claims_need():
    def relations(c):
        yield Relation("", blurred_zero() - number(10) ** -300, number(0))
        yield Relation("", number(1), number(0))

    for orbit in (False, True):
        result = certify.check(with_claim(relations)[0], 5, orbit=orbit).claim("extra")
        assert (result.verdict, result.witness["step"]) == ("refuted", 0)


def test_precision_still_rises_after_other_kinds_of_outcome():
    def relations(c):
        yield Relation("", blurred_zero() - number(10) ** -300 if c.k == 5 else number(1), 0)

    assert certify.check(with_claim(relations)[0], 6).claim("extra").verdict == "refuted"


def test_the_next_enclosure_holds_every_branch(flint):
    method = Mann(lambda x: x, 1)
    records = [MannStep(None, None, vector([a])) for a in (1, 3)]
    low, high = flint.bounds(enclosed_next(flint, method, records)[0].entries()[0])
    assert low <= 1 and high >= 3
    assert flint.is_exact_vector(enclosed_next(flint, method, records[:1])[0])


@pytest.mark.parametrize("failure", [Stuck(3, "stuck"), Undecided("doubt")])
def test_rising_precision_gives_up_when_it_gets_no_further(failure):
    tried = []

    def attempt(arithmetic):
        tried.append(arithmetic.bits)
        raise failure

    is_stuck = isinstance(failure, Stuck)
    with pytest.raises(LimitError, match=f"step {3 * is_stuck}: "):
        with_rising_precision(Flint(64), attempt)
    assert tried == [64, 128, 256, 512, 1024][: 4 + is_stuck]


def test_square_roots_settle_neither_a_refutation_nor_a_carried_sum(flint):
    loaded, claim = with_claim(lambda c: [Relation("", blurred_zero(), number(0))])
    setting, tie = Setting(loaded, flint), Outcome("undecided")

    def settled(outcomes, **more):
        return [
            o.verdict for o in Context.with_ties_settled(Context(setting, **more), claim, outcomes)
        ]

    assert settled([tie]) == ["proved"]
    assert settled([tie, Outcome("refuted")]) == ["undecided", "refuted"]
    assert settled([tie], carried={"extra": 0}) == ["undecided"]


@pytest.mark.parametrize("k", [0, 1, 2])
def test_square_roots_are_asked_about_the_state_of_this_step(flint, k):
    document = problem("mann", {"S": IDENTITY}, {"t": "1/2"}, ["sqrt(2)"])
    loaded, claim = with_claim(lambda c: [Relation("", c.s.x @ c.s.x, number(2))], document)
    context = Context(Setting(loaded, flint), k, (vector([1]),) if k else None)
    (outcome,) = Context.with_ties_settled(context, claim, [Outcome("undecided")])
    assert outcome.verdict == ("undecided" if k else "proved")


def test_a_verdict_narrows_the_reported_slack(flint):
    tie = blurred_zero()
    low, high = slack_bounds(Outcome("proved", relation=Relation("", tie, 0), slack=tie))
    assert low == 0 < high
    for slack, due in ((tie, (0, 0)), (number(3), (-3, -3))):
        equality = Relation("", slack, 0, "=")
        verdict = "refuted" if due[0] else "proved"
        assert slack_bounds(Outcome(verdict, relation=equality, slack=slack)) == due


def test_the_largest_rounding_bounds_each_part_of_the_state():
    parts = {"A": [[1]], "B": [[0]], "C": WHOLE, "Q": WHOLE}  # y stays 0, and x is divided by √2
    document = problem("alternating-cq", parts, {"gamma": "1 - 1/sqrt(2)"}, [1], [0])
    checker = Checker(certify.load(document), Flint())
    checker.run(1, lambda *_: None)
    x, moved = (Fraction(str(a)) for a in (checker.state[0].entries()[0], checker.largest_rounding))
    assert (x - moved) ** 2 <= Fraction(1, 2) <= (x + moved) ** 2
    assert ends(certify.check(document, 1).details["largest_rounding"])[0] >= moved


def test_the_state_is_at_home_only_while_that_is_proved():
    def seen(S):
        parts = {"f": variational(affine([[0]])), "C": box([0], [2]), "S": S}
        steps = {"lambda": 1, "alpha": 0, "beta": "1/2"}
        checker = Checker(certify.load(problem("extragradient-mann", parts, steps, [1])), Flint())
        checker.run(1, lambda *_: None)
        return checker.at_home, checker.true_steps

    assert [seen(affine([[0]], [value])) for value in (2, 9)] == [(True, 1), (False, 1)]


def test_rounding_keeps_the_invariant_only_if_both_cuts_held(monkeypatch):
    asked = []

    def shorten(setting, state, at_home, keep_invariant):
        asked.append(keep_invariant)
        return setting.start

    monkeypatch.setattr("certify.engine.checking.shorten", shorten)
    for slope in ("1/sqrt(2)", "-1/sqrt(2)"):  # the second cuts the solution off
        certify.check(problem("haugazeau", {"T": [affine([[slope]])]}, {}, [1]), 1)
    assert asked == [True, False]


def test_a_true_orbit_carries_its_sum():
    # The moves are 1 and 4/9, out of 9.
    parts = {"T": affine([[2]]), "L": span([1])}
    document = problem("decoupling", parts, {"r": 4, "e": 0}, [3], [0])
    assert certify.check(document, 2, orbit=True).claim("regularity").slack == "68/9"


def test_a_tie_that_no_precision_settles_leaves_a_true_orbit_undecided():
    def relations(c):
        one = c.setting.arithmetic.elementary("exp", number(1))
        yield Relation("", one / one, number(1))

    assert certify.check(with_claim(relations)[0], 1, orbit=True).verdict == "undecided"


def test_a_rounded_first_step_leaves_the_true_orbit():
    report = certify.check(HALVE | {"parameters": {"t": "1/sqrt(2)"}}, 2)
    assert report.details["true_orbit_steps"] == 0
