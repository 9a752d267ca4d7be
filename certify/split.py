"""Why the CQ methods work: the claims of Moudafi, "Alternating CQ-algorithms"."""

from collections.abc import Iterator
from typing import Any

from certify import theory
from certify.engine.algorithm import Algorithm, Candidate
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
from certify.engine.context import Context, Setting, shared
from certify.theory.constants import Constant, squared_norm
from certify.theory.hypotheses import cutter_at
from certify.theory.properties import CUTTER
from certify.theory.ranges import ZERO, End, Range, parameters
from certify.theory.solutions import attempts, points_of, snapped, some_fixed_points
from refimpl import split
from refimpl.arithmetic import Vector, current, number, sq, zeros
from refimpl.parts.sets import AffineSet, Intersection, Product

PAPER = "Split problems"


def norm_bound(c: Context, matrix: str, v: Vector, image: Vector, text: str) -> Relation:
    """λ‖v‖² >= ‖image‖², where the image is that of v under the matrix or its transpose."""
    known = because(f"λ_{matrix} is at least ‖{matrix}‖²")
    return Relation(text, c.constant(f"lambda_{matrix}") * sq(v), sq(image), known=known)


def step_limit(matrix: str, numerator: int) -> End:
    def bound(setting: Setting) -> Constant | None:
        inverse = setting.constant(f"lambda_{matrix}").reciprocal()
        return inverse and inverse.times(numerator)

    return End(f"{numerator}/λ_{matrix}", bound)


def candidates(setting: Setting) -> Iterator[Candidate]:
    """Points (x, y) with x fixed by U, y fixed by T and Ax = By. In CQ, B is the identity."""
    m, arithmetic, x0 = setting.m, current(), setting.start[0]
    alternating = len(setting.start) == 2

    def feasible() -> Iterator[Candidate]:
        B = m.B if alternating else arithmetic.identity(m.A.shape[0])
        y0 = setting.start[1] if alternating else m.A @ x0
        rows = [a + b for a, b in zip(arithmetic.rows(m.A), arithmetic.rows(-B), strict=True)]
        sizes = [len(x0), len(y0)]
        fixed = Product([some_fixed_points(m.U, x0), some_fixed_points(m.T, y0)], sizes)
        region = Intersection([fixed, AffineSet(rows, zeros(len(rows)))])
        for z in points_of(region, arithmetic.join([x0, y0])):
            point = tuple(arithmetic.split(z, sizes))
            yield Candidate(point[: len(setting.start)], frozenset(["feasible"]))

    return attempts(feasible, lambda: snapped(setting))


# CQ and Censor-Segal


@claim("solution", HYPOTHESIS, "", "Ux* = x* and TAx* = Ax*", "once")
def one_sided_solution(c: Context) -> Iterator[Relation]:
    image = c.m.A @ c.x_star
    yield same("Ux* = x*", c.m.U(c.x_star), c.x_star, c.established("feasible"))
    yield same("TAx* = Ax*", c.m.T(image), image, c.established("feasible"))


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
    yield same("Ux* = x*", c.m.U(c.x_star), c.x_star, known)
    yield same("Ty* = y*", c.m.T(c.y_star), c.y_star, known)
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


def assumptions(setting: Setting) -> Iterator[Any]:
    assume, m = theory.assumptions, setting.m
    size = len(setting.start[1]) if len(setting.start) == 2 else m.A.shape[0]
    yield assume.has(CUTTER, "U", m.U, setting.n)
    yield assume.closed_at_zero("demiclosed", "U", m.U, setting.n)
    yield assume.on_another_space(assume.has(CUTTER, "T", m.T, size))
    yield assume.on_another_space(assume.closed_at_zero("demiclosed", "T", m.T, size))


def one_sided(name: str, method: type, parts: dict[str, str]) -> Algorithm:
    return Algorithm(
        name,
        PAPER,
        method,
        {"A": "matrix", **parts},
        (
            parameters("", "0 < γ < 2/λ_A"),
            one_sided_solution,
            Claim("cutter", HYPOTHESIS, "", CUTTER.formula, one_sided_cutters),
            fejer,
        ),
        candidates,
        lambda setting: [Range("gamma", "γ", ZERO, step_limit("A", 2))],
        {"lambda_A": lambda setting: squared_norm(setting.m.A)},
        assumes=assumptions,
    )


def alternating(name: str, method: type, parts: dict[str, str]) -> Algorithm:
    return Algorithm(
        name,
        PAPER,
        method,
        {"A": "matrix", "B": "matrix:y", **parts},
        (
            parameters("Theorem 2.1", "0 < γ ≤ γ⁺ and γ < min(1/λ_A, 1/λ_B)"),
            alternating_solution,
            Claim("cutter", HYPOTHESIS, "", CUTTER.formula, alternating_cutters),
            lyapunov,
            lyapunov_bound,
        ),
        candidates,
        lambda setting: [
            Range("gamma", "γ", ZERO, step_limit("A", 1), ("nondecreasing",)),
            Range("gamma", "γ", None, step_limit("B", 1)),
        ],
        {
            "lambda_A": lambda setting: squared_norm(setting.m.A),
            "lambda_B": lambda setting: squared_norm(setting.m.B),
        },
        assumes=assumptions,
    )


ALGORITHMS = (
    one_sided("cq", split.CQ, {"C": "set", "Q": "set:y"}),
    one_sided("censor-segal", split.CensorSegal, {"U": "operator", "T": "operator:y"}),
    alternating("alternating-cq", split.AlternatingCQ, {"C": "set", "Q": "set:y"}),
    alternating("alternating-scfp", split.AlternatingSCFP, {"U": "operator", "T": "operator:y"}),
)
