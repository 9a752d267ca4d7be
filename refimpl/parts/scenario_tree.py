"""The nonanticipativity subspace of a stochastic program."""

from collections.abc import Mapping, Sequence
from typing import Any

from refimpl.arithmetic import Matrix, Vector, current, number, total
from refimpl.parts.subspaces import Subspace


class ScenarioTree(Subspace):
    """The decisions that do not anticipate: scenarios that share a node take the same ones.

    probabilities: one for each scenario, positive and adding up to 1. x has one equal block for
        each scenario.
    stages: each is `{ size = 2, nodes = [[1, 2], [3]] }`, which says that the next 2 entries of a
        block agree among the scenarios of each node. Entries after the last stage are free.
        Scenarios count from 1 in a file, and from 0 here.

    The inner product is the expectation, ⟨x, y⟩ = Σ p_s ⟨x_s, y_s⟩. So the projection takes the
    conditional expectation at each node, and every claim is measured in this inner product
    (Rockafellar and Wets, "Scenarios and policy aggregation in optimization under uncertainty").

    >>> tree = ScenarioTree([0.5, 0.25, 0.25], [{"size": 1, "nodes": [[0, 1], [2]]}])
    >>> tree.project(current().vector([3, 1, 6, 1, 9, 1]))
    array([4., 1., 4., 1., 9., 1.])
    """

    def __init__(self, probabilities: Any, stages: Sequence[Mapping[str, Any]]) -> None:
        self.probabilities, self.stages = tuple(map(number, probabilities)), tuple(stages)

    def project(self, v: Vector) -> Vector:
        arithmetic, p = current(), self.probabilities
        sizes = [stage["size"] for stage in self.stages]
        free = len(v) // len(p) - sum(sizes)
        sizes += [free] * (free > 0)
        pieces = arithmetic.split(v, sizes * len(p))
        for t, stage in enumerate(self.stages):
            for node in stage["nodes"]:
                mass = total(p[s] for s in node)
                mean = total(p[s] / mass * pieces[s * len(sizes) + t] for s in node)
                for s in node:
                    pieces[s * len(sizes) + t] = mean
        return arithmetic.join(pieces)

    def projector(self, n: int) -> Matrix:
        p, first = self.probabilities, 0
        rows, block = [{i: number(1)} for i in range(n)], n // len(p)
        for stage in self.stages:
            for node in stage["nodes"]:
                mass = total(p[s] for s in node)
                for i in range(first, first + stage["size"]):
                    for s in node:
                        rows[s * block + i] = {other * block + i: p[other] / mass for other in node}
            first += stage["size"]
        return current().from_nonzeros(rows, n)
