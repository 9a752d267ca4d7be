"""The quick campaign, and proof that it would notice a wrong verdict."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from certify.algorithms.registry import ALGORITHMS
from certify.arithmetic.exact import Flint
from certify.engine import context, tally, verdict
from refimpl import classical
from tests.campaign.judge import Score, Trial, drawn, trial
from tests.campaign.theorems import CASES

ROUNDS = 6


def seeds_of(algorithm, rounds=ROUNDS):
    return range(list(CASES).index(algorithm), rounds * len(CASES), len(CASES))


def wrong_in(algorithm, rounds):
    return (text for seed in seeds_of(algorithm, rounds) for text in trial(seed).wrong)


@pytest.mark.parametrize("algorithm", CASES)
def test_no_verdict_is_wrong(algorithm):
    score = sum(
        (trial(seed, 3, verifies=seed < 24, proves=seed < 48) for seed in seeds_of(algorithm)),
        Score(),
    )
    assert score.wrong == []
    assert score.counts["proved"] > 3 * ROUNDS


@pytest.mark.parametrize("algorithm", ["haugazeau", "forward-backward", "mann"])
def test_no_verdict_is_wrong_once_rounding_starts(algorithm):
    tried = [Trial(seed, steps=12) for seed in seeds_of(algorithm, 12)]
    assert [text for one in tried for text in one.run().wrong] == []
    assert any("largest_rounding" in (one.report or {}) for one in tried)


def test_every_algorithm_is_drawn():
    assert set(CASES) == set(ALGORITHMS)


def test_every_type_of_part_is_drawn():
    types = """span kernel consensus whole box halfspace hyperplane slab affine polyhedron simplex
    ball l1-ball second-order-cone intersection product linear quadratic l1 l2 huber max-affine
    indicator sum formula identity projection subgradient-projection prox resolvent relaxation
    equilibrium-resolvent composition mean blocks cases subdifferential normal-cone variational
    cournot cyclic max-displacement simultaneous sequential strings schedule"""
    text = "".join(str(drawn(seed)[1]) for seed in range(8 * len(CASES)))
    assert [kind for kind in types.split() if f"'type': '{kind}'" not in text] == []


@pytest.mark.parametrize("name", ["algebra", "parts", "theorems"])
def test_the_plain_evaluation_shares_no_code(name):
    tree = ast.parse(Path(__file__).with_name(f"{name}.py").read_text(encoding="utf-8"))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert not any(isinstance(node, ast.Import) for node in ast.walk(tree))
    allowed = {"tests", "dataclasses", "fractions", "functools", "itertools", "math", "random"}
    assert {module.split(".")[0] for module in modules} <= allowed | {"types"}


def test_a_tolerance_of_1e_minus_60_would_show(monkeypatch):
    def lenient(relation, premises_hold=False):
        nudged = relation._replace(left=relation.left + Flint().number(10) ** -60)
        outcome = verdict.decide(relation, premises_hold)
        return (
            outcome._replace(verdict=verdict.decide(nudged).verdict)
            if relation.kind == ">="
            else outcome
        )

    monkeypatch.setattr(context, "decide", lenient)
    assert any("is called proved" in text for text in wrong_in("mann", 100))


def test_a_wrong_step_would_show(monkeypatch):
    step = classical.ForwardBackward.step

    def longer(method, k, x):
        return step(replace(method, gamma=2 * method.gamma), k, x)

    monkeypatch.setattr(classical.ForwardBackward, "step", longer)
    assert any("is not the step" in text for text in wrong_in("forward-backward", 20))


def test_a_wrong_witness_would_show(monkeypatch):
    honest = tally.witness_of

    def shifted(relation, *place):
        return honest(relation._replace(left=relation.left - 1), *place)

    monkeypatch.setattr(tally, "witness_of", shifted)
    assert any("witness" in text for text in wrong_in("mann", 100))
