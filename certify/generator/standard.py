"""The problems and operators of the standard suite, by their groups' ids."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from certify.formats.problems import examples, load
from certify.generator.planted import CONTROLS, PLANS, random_control, random_problem
from certify.generator.planting import Planter, Table, part
from certify.registry import ALGORITHMS

BOX = part("box", lower=["1/2", "-inf", -2], upper=["3/2", 1, "inf"])
HALFSPACE = part("halfspace", normal=[1, -2, 3], offset=2)
BALL = part("ball", center=[1, 0, -1], radius="5/2")
SIMPLEX = part("simplex")
SETS = {
    "whole": part("whole"),
    "box": BOX,
    "box-flat": part("box", lower=[-1, "0.1", 0], upper=[2, "0.1", 0]),
    "halfspace": HALFSPACE,
    "halfspace-small-normal": part("halfspace", normal=["1e-9", "-2e-9", 0], offset="1e-9"),
    "hyperplane": part("hyperplane", normal=[2, -1, 2], offset=3),
    "slab": part("slab", normal=[1, 1, -2], lower=-1, upper=2),
    "affine": part("affine", matrix=[[1, 2, 0], [0, 1, -1]], rhs=[1, 2]),
    "affine-dependent": part("affine", matrix=[[1, 2, 0], [2, 4, 0]], rhs=[1, 2]),
    "affine-badly-scaled": part("affine", matrix=[[4000, 0, 0], [0, "1/2", "1/4"]], rhs=[0, 1]),
    "polyhedron": part("polyhedron", matrix=[[1, 1, 0], [-1, 2, 1], [0, -1, -1]], rhs=[2, 1, 1]),
    "polyhedron-redundant": part(
        "polyhedron", matrix=[[1, 0, 0], [0, 1, 0], [1, 1, 0], [2, 0, 0]], rhs=[1, 1, 2, 2]
    ),
    "simplex": SIMPLEX,
    "simplex-total": part("simplex", total="5/2"),
    "ball": BALL,
    "ball-radius-zero": part("ball", center=[0, 0, 0], radius=0),
    "l1-ball": part("l1-ball", radius=2),
    "l1-ball-small": part("l1-ball", radius="1e-7"),
    "second-order-cone": part("second-order-cone"),
    "intersection": part("intersection", sets=[BOX, HALFSPACE]),
    "product": part("product", sets=[SIMPLEX, part("box", lower=0, upper=2)], sizes=[2, 1]),
}

L1 = part("l1", weight="3/2")
QUADRATIC = part(
    "quadratic", matrix=[[2, 1, 0], [1, 2, 0], [0, 0, 1]], linear=[1, 0, -2], constant=-3
)
MAX_AFFINE = part("max-affine", matrix=[[1, 0, 1], [0, 1, -1], [-1, -1, 0]], offset=[-1, -1, -2])
FUNCTIONS = {
    "linear": part("linear", vector=[1, -2, "1/2"]),
    "quadratic": QUADRATIC,
    "squared-norm": part("quadratic", matrix=[[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
    "l1": L1,
    "l2": part("l2", weight=2),
    "huber": part("huber", delta="5/4"),
    "max-affine": MAX_AFFINE,
    "indicator": part("indicator", set=BOX),
    "sum": part("sum", functions=[L1, part("linear", vector=[1, 0, -1])]),
    "formula": part("formula", value="x1^2 + abs(x2) + (x1 - x3)^2"),
}

AFFINE = part("affine", matrix=[[2, 1, 0], [-1, 1, 2], [0, -2, 1]], offset=[1, 0, -3])
ON_BOX, ON_HALFSPACE = (part("projection", set=table) for table in (BOX, HALFSPACE))
OTHERS = {
    "identity": part("identity"),
    "affine": AFFINE,
    "formula": part("formula", components=["tanh(x1) + x2/2", "sqrt(1 + x3^2)", "max(x1, x2/3)"]),
    "subgradient-projection-quadratic": part("subgradient-projection", function=QUADRATIC),
    "subgradient-projection-max-affine": part("subgradient-projection", function=MAX_AFFINE),
    "resolvent-affine": part("resolvent", operator=AFFINE, step="3/4"),
    "resolvent-normal-cone": part("resolvent", operator=part("normal-cone", set=BALL), step=2),
    "resolvent-subdifferential": part(
        "resolvent", operator=part("subdifferential", function=L1), step="1/4"
    ),
    "equilibrium-resolvent": part(
        "equilibrium-resolvent", f=part("variational", F=AFFINE), C=BOX, step="1/2"
    ),
    "relaxation": part("relaxation", operator=ON_HALFSPACE, alpha="3/2"),
    "composition": part("composition", operators=[ON_BOX, ON_HALFSPACE]),
    "mean": part("mean", operators=[ON_BOX, ON_HALFSPACE], weights=["1/4", "3/4"]),
    "blocks": part(
        "blocks",
        operators=[part("projection", set=SIMPLEX), part("prox", function=L1)],
        sizes=[2, 1],
    ),
    "cases": part("cases", set=HALFSPACE, inside=ON_BOX, outside=ON_HALFSPACE),
}


def _operators() -> Iterator[tuple[str, Table]]:
    yield from ((f"projection-{name}", part("projection", set=C)) for name, C in SETS.items())
    for name, function in FUNCTIONS.items():
        yield f"prox-{name}", part("prox", function=function, step="3/4")
    yield from OTHERS.items()


def _problem(algorithm: str, problem: Table, parameters: Table, **start: Any) -> Table:
    return {"algorithm": algorithm, "problem": problem, "parameters": parameters, "start": start}


def _designed() -> Iterator[tuple[str, Table]]:
    """Problems for what random ones may miss: each control and subspace, schedules, and ties."""
    normals = ([1, 2, 0], [2, 0, -1], [0, -1, 2])  # of one length, so that displacements can tie
    U = [part("projection", set=part("halfspace", normal=a, offset=1)) for a in normals]
    for kind in CONTROLS:
        parameters = {"lambda": "1/(k+8)", "alpha": "3/2"}
        parameters["control"] = random_control(Planter("suite"), len(U), kind)  # type: ignore[assignment]
        yield f"ghsd-{kind}", _problem("ghsd", {"F": AFFINE, "U": U}, parameters, x=[4, 3, 5])
    blocks = [
        part("affine", matrix=[[a]], offset=[b]) for a, b in (("1/2", 1), ("1/4", -2), (0, 3))
    ]
    split = {"Q": part("blocks", operators=blocks), "L": part("consensus", copies=3)}
    start = {"x": [2, 2, 2], "y": [1, -3, 2]}
    yield "decoupling-splitting", _problem("decoupling-firm", split, {"r": 3, "e": "1/2"}, **start)
    for L in (part("span", vectors=[]), part("kernel", matrix=[[1, 2, -1], [2, 4, -2]])):
        linkage, zero = {"T": AFFINE, "L": L}, [0, 0, 0]
        problem = _problem("decoupling", linkage, {"r": 2, "e": "1/2"}, x=zero, y=[1, 2, -1])
        yield f"decoupling-{L['type']}-degenerate", problem
    f = part("formula", value="(2*x1 + x2 + y1 - 1)*(y1 - x1) + (x2 - x1 + y2)*(y2 - x2)")
    equilibrium = {"f": f, "C": part("box", lower=[-1, 0], upper=[3, 2])}
    yield (
        "extragradient-formula",
        _problem("extragradient", equilibrium, {"lambda": "1/4"}, x=[3, 2]),
    )
    f = part("cournot", F=AFFINE, Q=[[1, 0, 0], [0, "1/2", 0], [0, 0, 0]], q=[1, -2, 0])
    cournot = _problem("extragradient", {"f": f, "C": BOX}, {"lambda": "1/8"}, x=[1, -3, 2])
    yield "extragradient-cournot", cournot
    curved = {"f": part("variational", F=AFFINE), "C": BALL}
    yield "extragradient-ball", _problem("extragradient", curved, {"lambda": "1/4"}, x=[2, 1, 0])
    # Armijo's test is an equality at j = 1, wherever the projection does not act.
    f = part("variational", F=part("affine", matrix=[[1, 0], [0, 1]], offset=[-1, 0]))
    search = {"lambda": 1, "armijo": 1, "backtrack": "1/2"}
    equilibrium = {"f": f, "C": part("box", lower=[-2, 1], upper=[4, 3])}
    yield "linesearch-tie", _problem("linesearch", equilibrium, search, x=[4, 3])
    reflection = {"T": [part("affine", matrix=[[-1]])]}
    yield "haugazeau-undefined", _problem("haugazeau", reflection, {}, x=[1])


def _random(algorithm: str, size: int) -> Table:
    problems = (random_problem(algorithm, size, seed) for seed in count())
    return next(problem for problem in problems if _is_quick(problem["problem"]))


def _is_quick(parts: Table) -> bool:
    """A Ky Fan step solves up to four subproblems over C. Designed problems have the slow kinds."""
    simple = ("box", "halfspace", "simplex", "slab")
    return "f" not in parts or (
        parts["f"]["type"] == "variational" and parts["C"]["type"] in simple
    )


def standard_problems() -> dict[str, Table]:
    problems = {name: {"operator": table, "dimension": 3} for name, table in _operators()}
    for name in ALGORITHMS:
        if name in PLANS:
            sizes = (3,) if "bifunction" in ALGORITHMS[name].parts.values() else (2, 4)
            problems |= {f"{name}-{size}": _random(name, size) for size in sizes}
        else:  # an algorithm with no random problems is served by its bundled examples
            bundled = {stem: load(stem).document for stem in examples()}
            problems |= {stem: d for stem, d in bundled.items() if d.get("algorithm") == name}
    return problems | dict(_designed())
