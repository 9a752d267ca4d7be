"""The five papers' conclusions, for every problem of their classes."""

import ast
import copy
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.algorithms.tracing import identities, method, traced
from certify.arithmetic.exact import Flint
from certify.engine import summary
from certify.engine.claim import CONCLUSION
from certify.formats.problems import examples

SHORT_STRINGS = ((0, 1), (1,))
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.USub: ast.UAdd}


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "string-averaging"])
def test_every_conclusion_with_an_identity_is_proved_on_its_class(name):
    report = certify.prove({"algorithm": name})
    with_identity = {i.claim for i in identities(ALGORITHMS[name]) if i.holds}
    conclusions = {claim.id for claim in ALGORITHMS[name].claims if claim.role == CONCLUSION}
    assert {c.id for c in report.claims} - {"state"} == with_identity & conclusions != set()
    assert [(c.id, c.reason) for c in report.claims if c.verdict != "proved"] == []
    assert all(i.holds for i in identities(ALGORITHMS[name]))


def test_the_saddle_needs_only_the_elicited_inequality_with_the_papers_weight():
    report = certify.prove("saddle", for_class=True, claims="fejer")
    proof = report.claim("fejer").certificate["proofs"][-1]
    inequalities = [(t["by"], t["weight"]) for t in proof["terms"] if ">=" in t["fact"]]
    assert inequalities == [("Q is elicited-firm", "2/r")]
    assert report.problem == {"algorithm": "decoupling-firm"}
    assert certify.verify(report).truthful


def test_verify_compares_the_text_with_a_fresh_trace():
    report = certify.prove("mann", for_class=True).to_json()
    weaker = copy.deepcopy(report)
    weaker["method"] = report["method"].replace('"t <= 1"', '"t <= 1/2"')
    assert weaker["method"] != report["method"]
    assert [finding.entry for finding in certify.verify(weaker).findings] == ["method"]


def test_premises_that_are_not_derived_are_named():
    assert "given" not in certify.prove("alternating-cq", for_class=True).details["method"]
    notes = " ".join(certify.prove("extragradient", for_class=True).notes)
    assert "takes these as given" in notes and "f(x, y) + f(y, w) ≥" in notes


def test_a_users_claim_on_a_papers_algorithm_is_proved_or_refuted():
    def verdict(formula):
        theorem = {"algorithm": "mann", "claims": [{"id": "mine", "formula": formula}]}
        return certify.prove(theorem, claims="mine").verdict

    assert verdict("norm(x_next - x_star) <= norm(x - x_star)") == "proved"
    assert verdict("sq(x_next - x_star) <= sq(x - x_star) - sq(x_next - x)") == "refuted"


def test_a_users_claim_is_refused_where_the_trace_is_one_arrangement():
    theorem = {"algorithm": "haugazeau", "claims": [{"formula": "sq(z - x) >= 0"}]}
    with pytest.raises(certify.BadInput, match="method file"):
        certify.prove(theorem)


@pytest.mark.parametrize("strings", [((0,),), ((0,), (1,), (2,)), ((0, 1, 0, 2),)])
def test_the_averaging_identities_hold_for_other_strings(strings):
    found = identities(ALGORITHMS["ghsd"], strings)
    assert len(found) == 8 and all(identity.holds for identity in found)


def test_every_proof_that_check_meets_is_traced():
    for name in examples().keys() & ALGORITHMS:
        problem, met = certify.load(name), set()

        def observe(context, outcomes, met=met):
            for id, results in outcomes.items():
                met.update(id for o in results if o.relation is not None and o.relation.proof)

        summary.check(problem, 1, Flint(), False, observe)
        assert met <= set(traced(problem.algorithm).proofs), name


def test_a_weight_that_is_negative_on_the_range_is_not_proved(monkeypatch):
    """Mann's identity holds for every t, but its weight t needs the range."""
    unbounded = replace(ALGORITHMS["mann"], ranges=lambda setting: [])
    monkeypatch.setitem(ALGORITHMS, "mann", unbounded)
    assert identities(unbounded)[0].holds
    assert certify.prove({"algorithm": "mann"}, seconds=0.5).verdict != "proved"


def mutations(function):
    """Each node is changed while it is yielded."""
    for node in ast.walk(function):
        if isinstance(node, ast.BinOp | ast.UnaryOp) and type(node.op) in SWAPS:
            old, node.op = node.op, SWAPS[type(node.op)]()
            yield node
            node.op = old
        elif isinstance(node, ast.Constant) and type(node.value) is int:
            node.value += 1
            yield node
            node.value -= 1


@pytest.mark.parametrize(
    ("paper", "name", "function"),
    [
        ("decoupling", "decoupling-firm", "distances"),
        ("split", "alternating-cq", "Gamma"),
        ("kyfan", "extragradient-mann", "fejer"),
        ("haugazeau", "haugazeau", "displacement"),
        ("descent", "gradient-projection", "squared_factor"),
        ("classical", "douglas-rachford", "douglas_rachford_fejer"),
    ],
)
def test_each_changed_sign_or_constant_breaks_an_identity(paper, name, function, monkeypatch):
    module, registry = (
        import_module(f"certify.algorithms.{paper}.{part}") for part in ("claims", "registration")
    )
    registration = compile(Path(registry.__file__).read_bytes(), registry.__file__, "exec")
    tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
    monkeypatch.setattr(method, "unmatched", lambda *arguments: [])
    changed, survivors = 0, []
    for node in mutations(next(f for f in tree.body if getattr(f, "name", "") == function)):
        mutant, registered = ModuleType(paper), {}
        monkeypatch.setattr(f"certify.algorithms.{paper}.claims", mutant)
        exec(compile(tree, module.__file__, "exec"), vars(mutant))
        exec(registration, registered)
        algorithm = next(a for a in registered["ALGORITHMS"] if a.name == name)
        try:
            holds = all(identity.holds for identity in identities(algorithm, SHORT_STRINGS))
        except IndexError:  # an index was changed, and not a number
            continue
        changed += 1
        survivors += [ast.unparse(node)] * holds
    assert changed >= 2 and survivors == []
