"""Why the CQ methods work: the claims of Moudafi, "Alternating CQ-algorithms"."""

from collections.abc import Iterator

from certify.analysis.hypotheses import cutter_at, fixes
from certify.analysis.properties import CUTTER
from certify.engine.claim import (
    CONCLUSION,
    HYPOTHESIS,
    Claim,
    Relation,
    Term,
    because,
    claim,
    same,
    square,
)
from certify.engine.context import Context, shared
from refimpl.arithmetic import Vector, number, sq

PAPER = "Split problems"


def norm_bound(c: Context, matrix: str, v: Vector, image: Vector, text: str) -> Relation:
    """λ‖v‖² >= ‖image‖², where the image is that of v under the matrix or its transpose."""
    known = because(f"λ_{matrix} is at least ‖{matrix}‖²")
    return Relation(text, c.constant(f"lambda_{matrix}") * sq(v), sq(image), known=known)


# CQ and Censor-Segal


@claim("solution", HYPOTHESIS, "", "Ux* = x* and TAx* = Ax*", "once")
def one_sided_solution(c: Context) -> Iterator[Relation]:
    image = c.m.A @ c.x_star
    yield fixes("Ux* = x*", c.m.U, c.x_star, c.established("feasible"))
    yield fixes("TAx* = Ax*", c.m.T, image, c.established("feasible"))


@shared
def one_sided_cutters(c: Context) -> list[Relation]:
    s = c.s
    return [
        cutter_at(c, "U", c.m.U, (s.u, s.x_next), c.x_star, "a = u, b = x*"),
        cutter_at(c, "T", c.m.T, (s.Ax, s.TAx), c.m.A @ c.x_star, "a = Ax, b = Ax*"),
    ]


@claim(
    "fejer",
    CONCLUSION,
    "(1.3), (3.2)",
    "‖x − x*‖² − γ(2 − γλ_A)‖Ax − TAx‖² − ‖x⁺ − u‖² ≥ ‖x⁺ − x*‖²",
)
def fejer(c: Context) -> Iterator[Relation]:
    s, gamma = c.s, c.parameter("gamma")
    r = s.Ax - s.TAx
    gain = gamma * (2 - gamma * c.constant("lambda_A")) * sq(r) + sq(s.x_next - s.u)

    def proof() -> list[Term]:
        h_U, h_T = one_sided_cutters(c)
        bound = norm_bound(c, "A", r, c.m.A.T @ r, "λ_A‖Ax − TAx‖² ≥ ‖Aᵀ(Ax − TAx)‖²")
        return [(1, h_U), (gamma, h_T), (gamma * gamma, bound)]

    yield Relation(fejer.formula, sq(s.x - c.x_star) - gain, sq(s.x_next - c.x_star), proof=proof)


# The alternating methods


@claim("solution", HYPOTHESIS, "", "Ux* = x*, Ty* = y* and Ax* = By*", "once")
def alternating_solution(c: Context) -> Iterator[Relation]:
    known = c.established("feasible")
    yield fixes("Ux* = x*", c.m.U, c.x_star, known)
    yield fixes("Ty* = y*", c.m.T, c.y_star, known)
    yield same("Ax* = By*", c.m.A @ c.x_star, c.m.B @ c.y_star, known)


@shared
def alternating_cutters(c: Context) -> list[Relation]:
    s = c.s
    return [
        cutter_at(c, "U", c.m.U, (s.u, s.x_next), c.x_star, "a = x − γAᵀp, b = x*"),
        cutter_at(c, "T", c.m.T, (s.v, s.y_next), c.y_star, "a = y + γBᵀs, b = y*"),
    ]


@shared
def errors(c: Context, ahead: int) -> tuple[Vector, Vector, Vector]:
    """x - x*, y - y* and A(x - x*), now or after the step."""
    x, y = (c.s.x_next, c.s.y_next) if ahead else (c.s.x, c.s.y)
    error = x - c.x_star
    return error, y - c.y_star, c.m.A @ error


@shared
def Gamma(c: Context, ahead: int) -> Vector:
    dx, dy, image = errors(c, ahead)
    return sq(dx) + sq(dy) - c.parameter("gamma", ahead) * sq(image)


@claim(
    "lyapunov",
    CONCLUSION,
    "(⋆)",
    "Γ − γ(1 − γλ_A)‖p‖² − γ(1 − γλ_B)‖s‖² − ‖x⁺ − x + γAᵀp‖² − ‖y⁺ − y − γBᵀs‖² ≥ Γ⁺",
)
def lyapunov(c: Context) -> Iterator[Relation]:
    m, s, gamma = c.m, c.s, c.parameter("gamma")
    gain = (
        gamma * (1 - gamma * c.constant("lambda_A")) * sq(s.p)
        + gamma * (1 - gamma * c.constant("lambda_B")) * sq(s.s)
        + sq(s.x_next - s.u)
        + sq(s.y_next - s.v)
    )

    def proof() -> Iterator[Term]:
        yield from ((1, h) for h in alternating_cutters(c))
        yield gamma * gamma, norm_bound(c, "A", s.p, m.A.T @ s.p, "λ_A‖p‖² ≥ ‖Aᵀp‖²")
        yield gamma * gamma, norm_bound(c, "B", s.s, m.B.T @ s.s, "λ_B‖s‖² ≥ ‖Bᵀs‖²")
        growth = c.parameter("gamma", 1) - gamma if callable(m.gamma) else 0
        yield growth, square("A(x⁺ − x*)", errors(c, 1)[2])
        sides = s.s @ (m.A @ c.x_star), s.s @ (m.B @ c.y_star)
        yield -2 * gamma, Relation("⟨s, Ax*⟩ = ⟨s, By*⟩", *sides, "=", known=because("Ax* = By*"))

    yield Relation(lyapunov.formula, Gamma(c, 0) - gain, Gamma(c, 1), proof=proof)


@claim("lyapunov-bound", CONCLUSION, "(2.3)", "Γ ≥ (1 − γλ_A)‖x − x*‖² + ‖y − y*‖²")
def lyapunov_bound(c: Context) -> Iterator[Relation]:
    gamma, (dx, dy, image) = c.parameter("gamma"), errors(c, 0)
    floor = (number(1) - gamma * c.constant("lambda_A")) * sq(dx) + sq(dy)

    def proof() -> list[Term]:
        return [(gamma, norm_bound(c, "A", dx, image, "λ_A‖x − x*‖² ≥ ‖A(x − x*)‖²"))]

    yield Relation(lyapunov_bound.formula, Gamma(c, 0), floor, proof=proof)


ONE_SIDED = (
    one_sided_solution,
    Claim("cutter", HYPOTHESIS, "", CUTTER.formula, one_sided_cutters),
    fejer,
)
ALTERNATING = (
    alternating_solution,
    Claim("cutter", HYPOTHESIS, "", CUTTER.formula, alternating_cutters),
    lyapunov,
    lyapunov_bound,
)
