from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from certify.analysis.ranges import TWO, ZERO, Range, member, parameters
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.claim import CONCLUSION, HYPOTHESIS, Relation, claim
from refimpl.arithmetic import Vector, sq
from refimpl.driver import Method, Parameter, at
from refimpl.parts import Set

# The step, which belongs in refimpl.


class RelaxedStep(NamedTuple):
    x: Vector
    p: Vector
    x_next: Vector


@dataclass
class RelaxedProjection(Method):
    """Find a point of C.

    Method: p is the projection of x on C, and x⁺ = x + t(p - x).
    Guarantee: it converges if 0 < t < 2.
    """

    C: Set
    t: Parameter

    def step(self, k: int, x: Vector) -> RelaxedStep:
        p = self.C.project(x)
        return RelaxedStep(x, p, x + at(self.t, k) * (p - x))


# The claims, which belong in certify. c.m is the method, and c.s the step's record.


@claim("solution", HYPOTHESIS, "", "x* ∈ C", "once")
def solution(c):
    yield member(solution.formula, c.x_star, c.m.C)


@claim("fejer", CONCLUSION, "", "‖x − x*‖² − t(2 − t)‖p − x‖² ≥ ‖x⁺ − x*‖²")
def fejer(c):
    s, t = c.s, c.parameter("t")
    left = sq(s.x - c.x_star) - t * (2 - t) * sq(s.p - s.x)
    yield Relation(fejer.formula, left, sq(s.x_next - c.x_star))


# The registration.

RELAXED = Algorithm(
    "relaxed-projection",
    paper="Relaxed projections",
    method=RelaxedProjection,
    parts={"C": "set"},
    claims=(parameters("", "0 < t < 2"), solution, fejer),
    candidates=lambda setting: [Candidate((setting.m.C.project(setting.start[0]),))],
    ranges=lambda setting: [Range("t", "t", ZERO, TWO)],
)
