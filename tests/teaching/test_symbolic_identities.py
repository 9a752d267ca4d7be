import ast
from fractions import Fraction
from pathlib import Path

import pytest

import certify
from certify.algorithms.decoupling import claims as decoupling
from certify.algorithms.registry import ALGORITHMS
from certify.arithmetic.exact import Flint
from certify.commands.explain import papers
from certify.engine import summary
from certify.engine.claim import Missing
from certify.engine.context import Context
from certify.formats.problems import examples
from certify.symbolic import identities
from certify.symbolic.algebra import Formal, FormalMatrix
from certify.symbolic.parts import AnySubspace
from certify.symbolic.proofs import FormalSetting, expansions
from refimpl.arithmetic import sq, surely_zero

PACKAGE = Path(certify.__file__).parent


def place(proof):
    return Path(proof.__code__.co_filename), proof.__code__.co_firstlineno


@pytest.fixture(scope="module")
def expanded():
    return {name: list(expansions(algorithm)) for name, algorithm in ALGORITHMS.items()}


def test_formal_vectors_obey_the_laws_of_inner_products_and_no_others():
    with Formal() as formal:
        a, b, t, A = formal.free("a"), formal.free("b"), formal.unknown("t"), FormalMatrix("A")
        assert surely_zero(sq(a + t * b) - sq(a) - 2 * t * (b @ a) - t * t * sq(b))
        assert surely_zero((A @ a) @ b - a @ (A.T @ b))
        assert surely_zero((t * t - 1) / (t - 1) - t - 1)
        assert surely_zero(sq(a / t) * t**2 - sq(a) * Fraction(1))
        assert not surely_zero((A @ a) @ b - a @ (A @ b))
        assert not surely_zero(sq(A @ a) - sq(A.T @ a))
        assert not surely_zero((a @ b) * (a @ b) - sq(a) * sq(b))  # true in one dimension only


def test_a_formal_subspace_is_orthogonal_to_its_complement():
    with Formal(split=True) as formal:
        a, b, L = formal.free("a"), formal.free("b"), AnySubspace("L")
        assert surely_zero(L.project(a) @ L.perp(b))
        assert not surely_zero(L.project(a) @ b)
        assert not surely_zero(L.perp(a) @ b)


def test_every_identity_holds(expanded):
    for name, found in expanded.items():
        assert found, name
        assert [e.relation.text for e in found if not e.holds] == [], name


@pytest.mark.parametrize("strings", [((0,),), ((0,), (1,), (2,), (3,)), ((0, 1, 0, 2),)])
def test_the_averaging_identities_hold_for_other_strings(strings):
    assert all(e.holds for e in expansions(ALGORITHMS["ghsd"], strings))


def test_identities_are_listed_under_their_claims():
    found = {identity.claim: identity for identity in identities(ALGORITHMS["decoupling-firm"])}
    assert {"fejer", "fejer-strong", "regularity"} <= set(found)
    assert len(found["fejer"].premises) == 1
    assert {"mean", "composition"} <= {i.claim for i in identities(ALGORITHMS["ghsd"])}


def test_every_proof_in_the_source_is_verified(expanded):
    verified = {place(e.relation.proof) for found in expanded.values() for e in found}
    written = set()
    for path in [*PACKAGE.glob("algorithms/*/claims.py"), *PACKAGE.glob("analysis/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef) and node.name == "proof":
                written.add((path, node.lineno))
            elif isinstance(node, ast.keyword) and node.arg == "proof":
                written |= (
                    {(path, node.value.lineno)} if isinstance(node.value, ast.Lambda) else set()
                )
    assert len(written) > 25
    assert written - verified == set()


def test_every_proof_that_check_meets_is_verified_for_its_algorithm(expanded):
    def proofs(relation):
        if relation is not None and relation.proof is not None:
            yield place(relation.proof)
            for _, term in relation.proof():
                yield from proofs(term)

    for name in examples():
        problem, met = certify.load(name), set()
        if problem.algorithm is None:
            continue

        def observe(context, outcomes, met=met):
            for results in outcomes.values():
                met.update(found for outcome in results for found in proofs(outcome.relation))

        summary.check(problem, 1, Flint(), False, observe)
        assert met <= {place(e.relation.proof) for e in expanded[problem.algorithm.name]}, name


@pytest.mark.parametrize("name", ["decoupling", "decoupling-firm", "decoupling-pseudo"])
def test_the_papers_own_lines_are_identities_too(name, monkeypatch):
    def no_values(*arguments):
        raise Missing

    monkeypatch.setattr(papers, "inclusion", no_values)
    with Formal(split=True) as formal:
        setting = FormalSetting(ALGORITHMS[name], True, ((0,),))
        setting.m.r, setting.m.e = formal.unknown("r"), formal.unknown("e")
        state = setting.point("state")
        monkeypatch.setattr("certify.symbolic.algebra.unsure", lambda: False)  # r > e and r > 0
        c = Context(setting, 1, state, setting.m.step(1, *state))
        proof = papers.paper_proof(c, decoupling.fejer(c))
        lines = {label.removeprefix("as "): relation for label, relation, _ in proof.lines}
        assert all(surely_zero(lines[label].slack) for label in ("", "(3.11)", "(3.12)"))
        assert surely_zero(lines["(3.9)"].slack - decoupling.elicited(c).slack)
        assert surely_zero(lines["(3.10)"].slack - lines["(3.9)"].slack)
        ((weight, closing),) = proof.closing
        assert surely_zero(decoupling.fejer(c).slack - weight * closing.slack)


def test_what_regularity_carries_is_an_induction(monkeypatch):
    """Its premise about the earlier steps is 0 ≥ 0 at first, and then gains each step's (3.13)."""
    monkeypatch.setattr("certify.symbolic.algebra.unsure", lambda: False)
    with Formal(split=True):
        setting = FormalSetting(ALGORITHMS["decoupling"], True, ((0,),))
        state, carried, earlier = setting.point("state"), {}, 0
        for k in range(3):
            c = Context(setting, k, state, setting.m.step(k, *state), carried=carried)
            (relation,) = decoupling.regularity.relations(c)
            assert surely_zero(next(iter(relation.proof()))[1].slack - earlier)
            state, carried = setting.m.next_state(c.s), c.carry
            earlier += decoupling.fejer(c).slack
