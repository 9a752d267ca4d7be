"""The CQ methods: ranges, constants, and how to find a solution."""

from collections.abc import Iterator
from typing import Any

from certify import analysis
from certify.algorithms.split import claims
from certify.analysis.constants import Constant, squared_norm
from certify.analysis.infeasibility import first_found, of_sets
from certify.analysis.properties import CUTTER
from certify.analysis.ranges import ZERO, End, Range, parameters
from certify.analysis.solutions import (
    around_fixed_points,
    attempts,
    points_of,
    snapped,
    some_fixed_points,
)
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.claim import Relation
from certify.engine.context import Setting
from refimpl import split
from refimpl.arithmetic import current, zeros
from refimpl.parts.sets import AffineSet, Intersection, Product, Set


def step_limit(matrix: str, numerator: int) -> End:
    def bound(setting: Setting) -> Constant | None:
        inverse = setting.constant(f"lambda_{matrix}").reciprocal()
        return inverse and inverse.times(numerator)

    return End(f"{numerator}/λ_{matrix}", bound)


def coupled(setting: Setting, around_U: Set, around_T: Set) -> tuple[Set, list[int]]:
    """The pairs (x, y) of these sets with Ax = By, and their sizes. In CQ, B is the identity."""
    m, arithmetic = setting.m, current()
    B = m.B if isinstance(m, split.Alternating) else arithmetic.identity(m.A.shape[0])
    sizes = [setting.n, B.shape[1]]
    pairs = zip(arithmetic.nonzeros(m.A), arithmetic.nonzeros(-B), strict=True)
    rows = [a | {sizes[0] + j: value for j, value in b.items()} for a, b in pairs]
    coupling = AffineSet(arithmetic.from_nonzeros(rows, sum(sizes)), zeros(len(rows)))
    return Intersection([Product([around_U, around_T], sizes), coupling]), sizes


def candidates(setting: Setting) -> Iterator[Candidate]:
    m, arithmetic, (x0, *others) = setting.m, current(), setting.start

    def feasible() -> Iterator[Candidate]:
        y0 = others[0] if others else m.A @ x0
        region, sizes = coupled(setting, some_fixed_points(m.U, x0), some_fixed_points(m.T, y0))
        for z in points_of(region, arithmetic.join([x0, y0])):
            point = tuple(arithmetic.split(z, sizes))
            yield Candidate(point[: len(setting.start)], frozenset(["feasible"]))

    return attempts(feasible, lambda: snapped(setting))


def size_of_T(setting: Setting) -> int:
    m = setting.m
    return m.B.shape[1] if isinstance(m, split.Alternating) else m.A.shape[0]


def no_solution(setting: Setting) -> Relation | None:
    def search() -> Relation | None:
        around_U = around_fixed_points(setting.m.U, setting.n)
        around_T = around_fixed_points(setting.m.T, size_of_T(setting))
        region, sizes = coupled(setting, around_U, around_T)
        return of_sets([region], sum(sizes))

    return first_found(search)


def assumptions(setting: Setting) -> Iterator[Any]:
    assume, m = analysis.assumptions, setting.m
    size = size_of_T(setting)
    yield assume.has(CUTTER, "U", m.U, setting.n)
    yield assume.closed_at_zero("demiclosed", "U", m.U, setting.n)
    yield assume.on_another_space(assume.has(CUTTER, "T", m.T, size))
    yield assume.on_another_space(assume.closed_at_zero("demiclosed", "T", m.T, size))


def landing_sets(setting: Setting) -> dict[str, Set]:
    m = setting.m
    return (
        dict(zip(setting.m.state, (m.C, m.Q), strict=False)) if isinstance(m, split.OnSets) else {}
    )


def one_sided(name: str, method: type, parts: dict[str, str]) -> Algorithm:
    return Algorithm(
        name,
        claims.PAPER,
        method,
        {"A": "matrix", **parts},
        (parameters("", "0 < γ < 2/λ_A"), *claims.ONE_SIDED),
        candidates,
        lambda setting: [Range("gamma", "γ", ZERO, step_limit("A", 2))],
        {"lambda_A": lambda setting: squared_norm(setting.m.A)},
        assumes=assumptions,
        lands_in=landing_sets,
        no_solution=no_solution,
    )


def alternating(name: str, method: type, parts: dict[str, str]) -> Algorithm:
    return Algorithm(
        name,
        claims.PAPER,
        method,
        {"A": "matrix", "B": "matrix:y", **parts},
        (
            parameters("Theorem 2.1", "0 < γ ≤ γ⁺ and γ < min(1/λ_A, 1/λ_B)"),
            *claims.ALTERNATING,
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
        lands_in=landing_sets,
        no_solution=no_solution,
    )


ALGORITHMS = (
    one_sided("cq", split.CQ, {"C": "set", "Q": "set:y"}),
    one_sided("censor-segal", split.CensorSegal, {"U": "operator", "T": "operator:y"}),
    alternating("alternating-cq", split.AlternatingCQ, {"C": "set", "Q": "set:y"}),
    alternating("alternating-scfp", split.AlternatingSCFP, {"U": "operator", "T": "operator:y"}),
)
