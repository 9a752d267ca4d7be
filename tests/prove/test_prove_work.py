"""Branch and bound: the same report whoever does the work, and a budget that bounds the work."""

import json

import pytest

import certify
from certify.analysis.calculus import subdivision
from certify.analysis.calculus.semidefinite import Semidefinite
from certify.analysis.shrinking import boxes
from certify.parallel import ordered_map
from tests.core.support import ball, command, example, formula, projection
from tests.prove.support import MONOTONE, proving

SQUARE = {"lower": [-2, -2], "upper": [2, 2]}
WAVY = formula("x1*sin(3*x1 + x2)^2 + x1*cos(3*x1 + x2)^2 - x1/2", "9*x2")
# It moves by 0.6 times the distance to 0, but for a small dip around (1.3, 0.7).
DIP = "(1 - exp(-900*((x1 - 1.3)^2 + (x2 - 0.7)^2)))"
SEARCHES = {
    "proved by Jacobians": {
        "operator": WAVY,
        "region": {"lower": [-1, -1], "upper": [1, 1]},
        "properties": MONOTONE,
    },
    "proved shrinking": {
        "operator": {"type": "mean", "operators": [projection(ball([c, 0], 1)) for c in (0, 1)]},
        "region": SQUARE,
        "properties": {"approximately-shrinking": {"eta": 1, "gamma": "1/4"}},
    },
    "refuted shrinking": {
        "operator": formula(*(f"{x} - {x}*({DIP} + 0.2)/2" for x in ("x1", "x2"))),
        "region": SQUARE,
        "properties": {"approximately-shrinking": {"eta": "1/2", "gamma": "1/5"}},
    },
}


@pytest.fixture(scope="module", autouse=True)
def early_rounds():
    """So that a short search for (3.3) is handed out too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(boxes, "FIRST_BOXES", 4)
        patch.setattr(boxes._MovesByRecipe, "task_boxes", 4)
        yield


@pytest.fixture
def spread(monkeypatch):
    """The jobs and the scheduler of each round that was handed out."""
    rounds = []

    def watched(function, tasks, jobs, scheduler):
        rounds.append((jobs, scheduler))
        return ordered_map(function, tasks, jobs, scheduler)

    monkeypatch.setattr(subdivision, "ordered_map", watched)
    return rounds


@pytest.fixture(scope="module")
def serial():
    return {name: certify.prove(document).to_json() for name, document in SEARCHES.items()}


@pytest.fixture(scope="module")
def address():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("name", SEARCHES)
def test_more_processes_change_nothing(name, serial, spread):
    assert certify.prove(SEARCHES[name], jobs=2).to_json() == serial[name]
    assert serial[name]["verdict"] == name.split()[0] and (2, None) in spread


@pytest.mark.parametrize("name", SEARCHES)
def test_a_cluster_changes_nothing(name, serial, address, spread, tmp_path, capsys):
    (file := tmp_path / "operator.json").write_text(json.dumps(SEARCHES[name]))
    _, output, _ = command(capsys, "prove", file, "--scheduler", address, "--json")
    assert json.loads(output) == serial[name] and (1, address) in spread


@pytest.mark.parametrize("name", ["proved by Jacobians", "proved shrinking"])
def test_a_search_stops_at_its_budget(name):
    (claim,) = certify.prove(SEARCHES[name], budget=50).claims
    assert claim.verdict == "undecided" and "--budget" in claim.reason
    assert 45 <= claim.checked <= 60


def test_a_box_of_a_long_formula_counts_for_several(monkeypatch):
    tested, test = [], Semidefinite.test
    monkeypatch.setattr(Semidefinite, "test", lambda *box: tested.append(1) or test(*box))
    total = " + ".join(f"x{j}" for j in range(1, 13))
    waves = " + ".join(f"sin({k}*({total}))^2 + cos({k}*({total}))^2 - 1" for k in (1, 2, 3))
    operator = formula(*(f"x{i} + x1*({waves})" for i in range(1, 13)))
    (claim,) = proving(operator, MONOTONE, (-1, 1), budget=600).claims
    assert claim.verdict == "undecided" and len(tested) < 0.8 * claim.checked


@pytest.mark.parametrize("component", ["(((2*x1)^1000)^1000)^1000", "((x1 + 1/3)^300 + 1)^299"])
def test_huge_powers_stay_short(component):
    claim = proving(formula(component), {"lipschitz": 1}, (-1, 1)).claims[0]
    assert claim.verdict == "refuted" and len(json.dumps(claim.witness)) < 10**6


def test_a_schedule_with_huge_coefficients_is_left_to_intervals():
    gamma = "1/20 + 1/(1e3000 + (k - 1e3000)^12)/(1 + (k - 7)^12)"
    assert certify.prove(example("cq", parameters={"gamma": gamma})).verdict != "refuted"
