"""Misprints in Moudafi's paper on alternating CQ algorithms."""

from certify.algorithms.misprints import Evidence, FirstStep, misprint, only, solves, stated
from certify.analysis.properties import CUTTER, NONEXPANSIVE
from certify.engine.claim import Relation
from refimpl.arithmetic import Scalar, Vector, sq, vector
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
def signs(first_step: FirstStep) -> Evidence:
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
def byrne(first_step: FirstStep) -> Evidence:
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
def nonexpansive(first_step: FirstStep) -> Evidence:
    x, reflection, halfway = vector([1]), Affine([[-1]]), Affine([[0]])

    def shrinks(name: str, T: Operator) -> Relation:
        x_next = CensorSegal([[1]], Identity(), T, 1).step(0, x).x_next
        return Relation(f"‖x‖² > ‖x⁺‖², for {name}", sq(x), sq(x_next), ">")

    sides = NONEXPANSIVE.at(x, reflection(x), None, None)
    yield "premise", Relation("T is nonexpansive: ‖x‖² ≥ ‖Tx‖²", *sides)
    yield "printed", shrinks("T", reflection)
    yield "premise", Relation("(I + T)/2 is a cutter", *CUTTER.at(x, halfway(x), None, None))
    yield "corrected", shrinks("(I + T)/2", halfway)


MISPRINTS = (signs, byrne, nonexpansive)
