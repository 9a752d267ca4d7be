"""Misprints in the papers on split problems, Ky Fan inequalities and shrinking operators."""

from certify.analysis.properties import CUTTER, NONEXPANSIVE
from certify.commands.errata.misprint import Evidence, first_step, misprint, only, solves, stated
from certify.engine.claim import Relation
from refimpl.arithmetic import Scalar, Vector, number, sq, vector
from refimpl.parts.operators import Affine, Identity, Operator, Projection
from refimpl.parts.sets import Box, Set, Whole
from refimpl.split import AlternatingSCFP, CensorSegal

WHOLE = {"type": "whole"}


@misprint(
    "lyapunov-signs",
    "Alternating CQ, (⋆)",
    "the last two squares are ‖x⁺ − x − γAᵀp‖² and ‖y⁺ − y + γBᵀs‖²",
    "they are ‖x⁺ − x + γAᵀp‖² and ‖y⁺ − y − γBᵀs‖²",
    "A = B = 1, C = Q = R, γ = 1/2, from x = 4 and y = 0, with the solution (0, 0)",
)
def signs() -> Evidence:
    c = first_step(
        "alternating-cq",
        problem={"A": [[1]], "B": [[1]], "C": WHOLE, "Q": WHOLE},
        parameters={"gamma": "1/2"},
        start={"x": [4], "y": [0]},
        solution={"x": [0], "y": [0]},
    )
    s, right = c.s, stated(c, "lyapunov")
    along_x, along_y = (c.parameter("gamma") * v for v in (c.m.A.T @ s.p, c.m.B.T @ s.s))

    def squares(sign: int) -> Scalar:
        return sq(s.x_next - s.x + sign * along_x) + sq(s.y_next - s.y - sign * along_y)

    text = "Γ − γ(1 − γλ_A)‖p‖² − γ(1 − γλ_B)‖s‖² − ‖x⁺ − x − γAᵀp‖² − ‖y⁺ − y + γBᵀs‖² ≥ Γ⁺"
    yield from solves(c)
    yield "printed", Relation(text, right.left + squares(1) - squares(-1), right.right)
    yield "corrected", right


@misprint(
    "byrne-reduction",
    "Alternating CQ, with B = I and γ = 1",
    "it is Byrne's CQ method",
    "only if y₀ = P_Q(Ax₀); and γ = 1 is outside Theorem 2.1",
    "A = 1, C = Q = R, from x₀ = 0",
)
def byrne() -> Evidence:
    x = vector([0])

    def compared(text: str, Q: Set, y: Vector) -> Relation:
        U, T = Projection(Whole()), Projection(Q)
        alternating = only(AlternatingSCFP([[1]], [[1]], U, T, 1).step(0, x, y).x_next)
        plain = only(CensorSegal([[1]], U, T, 1).step(0, x).x_next)
        return Relation(f"the two methods give the same x⁺, {text}", alternating, plain, "=")

    interval = Box([2], [3])
    yield "printed", compared("from y₀ = 1", Whole(), vector([1]))
    yield "corrected", compared("from y₀ = P_Q(Ax₀)", Whole(), Whole().project(x))
    yield (
        "corrected",
        compared("from y₀ = P_Q(Ax₀), with Q = [2, 3]", interval, interval.project(x)),
    )


@misprint(
    "nonexpansive-split",
    "Alternating CQ, (3.2)",
    "it converges for nonexpansive U and T",
    "it converges for cutters",
    "A = 1, U = I, T = −I, γ = 1, from x = 1. The step is linear, so it must shrink x to converge",
)
def nonexpansive() -> Evidence:
    x, reflection, halfway = vector([1]), Affine([[-1]]), Affine([[0]])

    def shrinks(name: str, T: Operator) -> Relation:
        x_next = CensorSegal([[1]], Identity(), T, 1).step(0, x).x_next
        return Relation(f"‖x‖² > ‖x⁺‖², for {name}", sq(x), sq(x_next), ">")

    sides = NONEXPANSIVE.at(x, reflection(x), None, None)
    yield "premise", Relation("T is nonexpansive: ‖x‖² ≥ ‖Tx‖²", *sides)
    yield "printed", shrinks("T", reflection)
    yield "premise", Relation("(I + T)/2 is a cutter", *CUTTER.at(x, halfway(x), None, None))
    yield "corrected", shrinks("(I + T)/2", halfway)


@misprint(
    "cut-distance",
    "Ky Fan inequalities, after Proposition 4.5",
    "Algorithm 2a's w is closer to the solution set than Algorithm 2's",
    "not always; both satisfy Proposition 4.4(i)",
    "C = {v₂ ≥ 0, v₁ + v₂ ≥ 0, 2v₁ + v₂ + v₃ ≥ −1}, F ≡ (2, 1, 1), S ≡ (−1, 1, 0), λ = α = 1, "
    "from x = (1, 0, 0). The only solution is the value of S",
)
def cut_distance() -> Evidence:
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


@misprint(
    "quasi-shrinking",
    "Approximately shrinking operators, Proposition 4.4",
    "such an operator is quasi-shrinking",
    "on bounded sets only",
    "Ux = x³/(1 + x²) fixes only 0. The fall x − Ux would need a bound δ > 0 on x ≥ 1, "
    "but x = 1/δ defeats each δ ≤ 1",
)
def quasi_shrinking() -> Evidence:
    def fall(x: Scalar) -> Scalar:
        return x - x * x * x / (1 + x * x)

    for x in map(number, (1, 10, 100)):
        yield "printed", Relation(f"x − Ux ≥ {1 / x}, at x = {x}", fall(x), 1 / x)
    # The fall is at least δ where the concave x − δ(1 + x²) is not negative, so the ends decide.
    for x in map(number, (1, 100)):
        text = f"x − Ux ≥ 1/101 on [1, 100], where it is least at an end: at x = {x}"
        yield "corrected", Relation(text, fall(x), number(1) / 101)


MISPRINTS = (signs, byrne, nonexpansive, cut_distance, quasi_shrinking)
