"""Misprints in Vuong, Strodiot and Nguyen (2012)."""

from certify.algorithms.misprints import Evidence, FirstStep, misprint, solves, stated
from certify.engine.claim import Relation
from refimpl.arithmetic import sq


@misprint(
    "cut-distance",
    "Ky Fan inequalities, after Proposition 4.5",
    "Algorithm 2a's w is closer to the solution set than Algorithm 2's",
    "not always; both satisfy Proposition 4.4(i)",
    "C = {v₂ ≥ 0, v₁ + v₂ ≥ 0, 2v₁ + v₂ + v₃ ≥ −1}, F ≡ (2, 1, 1), S ≡ (−1, 1, 0), λ = α = 1, "
    "from x = (1, 0, 0). The only solution is the value of S",
)
def cut_distance(first_step: FirstStep) -> Evidence:
    def constant(value: list[int]) -> dict[str, object]:
        return {"type": "affine", "matrix": [[0] * 3] * 3, "offset": value}

    rows = [[0, -1, 0], [-1, -1, 0], [-2, -1, -1]]
    plain, cut = (
        first_step(
            algorithm,
            problem={
                "f": {"type": "variational", "F": constant([2, 1, 1])},
                "C": {"type": "polyhedron", "matrix": rows, "rhs": [0, 0, 1]},
                "S": constant([-1, 1, 0]),
            },
            parameters={"lambda": 1, "alpha": 0, "beta": "1/2", "armijo": 1, "backtrack": "1/2"},
            start={"x": [1, 0, 0]},
            solution={"x": [-1, 1, 0]},
        )
        for algorithm in ("hybrid-linesearch", "hybrid-linesearch-cut")
    )
    yield from solves(plain)
    distances = (sq(c.s.w - c.x_star) for c in (plain, cut))
    yield "printed", Relation("‖w − x*‖² of Algorithm 2 ≥ that of Algorithm 2a", *distances)
    for c, name in ((plain, "2"), (cut, "2a")):
        relation = stated(c, "projection")
        yield "corrected", relation._replace(text=f"{relation.text}, in Algorithm {name}")


MISPRINTS = (cut_distance,)
