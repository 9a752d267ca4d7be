"""Random methods and claims. What is proved must hold on random problems, run by plain numpy."""

import random
from collections import Counter

import numpy as np

import certify

CAMPAIGN = 24
CLASSES = {
    "monotone": ({"monotone": True}, lambda R: np.eye(2) - R),
    "cocoercive": ({"cocoercive": 1}, lambda R: (np.eye(2) + R) / 2),
    "lipschitz": ({"lipschitz": 1}, lambda R: R),
    "strongly-monotone": ({"strongly-monotone": 1}, lambda R: 2 * np.eye(2) - R),
}


def random_theorem(dice):
    """y is a forward or a backward step on A, and x⁺ a relaxed backward or forward one on B."""
    kinds = [dice.choice(list(CLASSES)) for _ in "AB"]
    steps = [dice.choice([0.25, 0.5, 0.75]) for _ in "AB"]
    implicit = [
        kind.endswith("monotone") or (kind == "cocoercive" and dice.random() < 0.5)
        for kind in kinds
    ]
    t, a, b = (
        dice.choice([0.5, 1, 1.5]),
        dice.choice([0.5, 1, 1, 2, 4]),
        dice.choice([0, 0, 0.25, 1]),
    )
    moves = [
        f"J_{name}({v}, {step})" if is_implicit else f"{v} - {step}*{name}({v})"
        for name, v, step, is_implicit in zip("AB", "xy", steps, implicit, strict=True)
    ]
    method = {
        "parts": {
            name: {"is": "operator", **CLASSES[kind][0]}
            for name, kind in zip("AB", kinds, strict=True)
        },
        "state": ["x"],
        "step": f"y = {moves[0]}\nx_next = x + {t}*({moves[1]} - x)",
        "solution": ["0 in A(x_star)", "0 in B(x_star)"],
        "claims": [{"formula": f"sq(x_next - x_star) <= {a}*sq(x - x_star) - {b}*sq(y - x)"}],
    }

    def least_slack(generator):
        maps = []
        for kind, step, is_implicit in zip(kinds, steps, implicit, strict=True):
            U, sizes, V = np.linalg.svd(generator.normal(size=(2, 2)))
            M = CLASSES[kind][1](U * np.minimum(2 * sizes, 1) @ V)
            maps.append(
                np.linalg.inv(np.eye(2) + step * M) if is_implicit else np.eye(2) - step * M
            )
        move, after = maps[0] - np.eye(2), (1 - t) * np.eye(2) + t * maps[1] @ maps[0]
        return np.linalg.eigvalsh(a * np.eye(2) - b * move.T @ move - after.T @ after)[0]

    return {"method": method}, least_slack


def test_no_random_problem_refutes_a_proved_claim():
    dice, generator, verdicts = random.Random(1), np.random.default_rng(1), Counter()
    for _ in range(CAMPAIGN):
        theorem, least_slack = random_theorem(dice)
        report = certify.prove(theorem, seconds=2)
        verdicts[report.verdict] += 1
        if report.verdict == "proved":
            assert min(least_slack(generator) for _ in range(100)) > -1e-9, theorem
        assert certify.verify(report).truthful, theorem
    assert min(verdicts["proved"], verdicts["refuted"]) >= CAMPAIGN // 5
    assert verdicts["undecided"] <= CAMPAIGN // 10
