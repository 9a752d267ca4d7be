"""Haugazeau's methods: ranges, assumptions, and how to find the nearest solution."""

from collections.abc import Iterator
from typing import Any

from certify import analysis
from certify.algorithms.classical import registration as classical
from certify.algorithms.haugazeau import claims
from certify.analysis.distances import by_anchor, reported
from certify.analysis.hypotheses import worded
from certify.analysis.inclusions import zero_set
from certify.analysis.properties import CUTTER
from certify.analysis.ranges import ZERO, Range, parameters
from certify.analysis.solutions import (
    attempts,
    no_common_fixed_point,
    no_zero,
    points_of,
    snapped,
    some_fixed_points,
    zeros_of,
)
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.context import Setting
from refimpl import haugazeau
from refimpl.parts.sets import Intersection


def nearest_fixed_point(setting: Setting) -> Iterator[Candidate]:
    x0 = setting.start[0]

    def region() -> Intersection:
        return Intersection([some_fixed_points(T, x0) for T in setting.m.T])

    def nearest() -> Iterator[Candidate]:
        yield Candidate((region().project(x0),), frozenset(["fixed"]))

    def inner() -> Iterator[Candidate]:
        return (Candidate((x,), frozenset(["fixed"])) for x in points_of(region(), x0))

    return attempts(nearest, lambda: snapped(setting), inner)


def nearest_zero(setting: Setting) -> Iterator[Candidate]:
    def nearest() -> Iterator[Candidate]:
        if known := zero_set(setting.m.A, setting.n):
            yield Candidate((known[0].project(setting.start[0]),), frozenset(["zero"]))

    return attempts(
        nearest, lambda: zeros_of(setting, [setting.m.A], "zero"), lambda: snapped(setting)
    )


def assumptions(setting: Setting) -> Iterator[Any]:
    assume, m, n = analysis.assumptions, setting.m, setting.n
    if isinstance(m, haugazeau.Haugazeau):
        for i, T in enumerate(m.T, start=1):
            yield assume.has(CUTTER, f"T_{i}", T, n)
            yield assume.closed_at_zero("demiclosed", f"T_{i}", T, n)
        return
    rule = "the other hypotheses make T firmly nonexpansive"
    yield assume.follows(
        "cutter", worded(CUTTER, "T"), rule, "parameters", "monotone", "cocoercive"
    )
    if isinstance(m, haugazeau.HaugazeauProximal):
        yield from classical.maximal_monotone(setting, "A")
    else:
        yield from classical.forward_backward_assumptions(setting)


ANCHORED: dict[str, Any] = {
    "invariant": claims.invariant,
    "cuts_keep_solutions": claims.cuts_keep_solutions,
    "findings": reported(by_anchor),
    "assumes": assumptions,
}


ALGORITHMS = (
    Algorithm(
        "haugazeau",
        claims.PAPER,
        haugazeau.Haugazeau,
        {"T": "operators"},
        claims.FIXED_POINTS,
        nearest_fixed_point,
        lambda setting: [],
        no_solution=lambda setting: no_common_fixed_point(setting.m.T, setting.n),
        **ANCHORED,
    ),
    Algorithm(
        "haugazeau-proximal",
        claims.PAPER,
        haugazeau.HaugazeauProximal,
        {"A": "monotone"},
        (parameters("", "γ > 0"), *claims.PROXIMAL),
        nearest_zero,
        lambda setting: [Range("gamma", "γ", ZERO)],
        no_solution=lambda setting: no_zero(setting, [setting.m.A]),
        **ANCHORED,
    ),
    Algorithm(
        "haugazeau-forward-backward",
        claims.PAPER,
        haugazeau.HaugazeauForwardBackward,
        {"A": "monotone", "B": "operator"},
        (parameters("", "0 < γ < 2β"), *claims.FORWARD_BACKWARD),
        classical.zero_candidates,
        lambda setting: [classical.GAMMA_RANGE],
        classical.BETA,
        no_solution=classical.no_zero_of_sum,
        **ANCHORED,
    ),
)
