"""Misprints in Moudafi and Lehdili (2020)."""

from typing import Any

from certify.algorithms.decoupling.claims import gauge
from certify.algorithms.misprints import (
    Evidence,
    FirstStep,
    misprint,
    only,
    scaling,
    solves,
    stated,
)
from certify.analysis.properties import (
    COCOERCIVE,
    ELICITED_PSEUDO,
    NONEXPANSIVE,
    STRONGLY_MONOTONE,
)
from certify.engine.claim import Relation
from certify.engine.context import Context
from refimpl.arithmetic import current, entries, number, sq, total, vector
from refimpl.parts.operators import Affine
from refimpl.parts.subspaces import Span

HALVING = "L = {0}, Q = x/2, r = 2, e = 0, from x = 0 and y = 3. The solution is 0"


def halving(first_step: FirstStep) -> Context:
    return first_step(
        "decoupling-firm",
        problem={"Q": scaling("1/2"), "L": {"type": "span", "vectors": []}},
        parameters={"r": 2, "e": 0},
        start={"x": [0], "y": [3]},
        solution={"x": [0], "y": [0]},
    )


def two_copies(first_step: FirstStep, Q: Any, r: int, start: Any, solution: Any) -> Context:
    return first_step(
        "decoupling-firm",
        problem={
            "Q": {"type": "blocks", "operators": [Q, Q]},
            "L": {"type": "consensus", "copies": 2},
        },
        parameters={"r": r, "e": 0},
        start=start,
        solution=solution,
    )


@misprint(
    "decoupling-sign",
    "Progressive decoupling, both proofs",
    "u = −(y − y⁺)/(r − e)",
    "u = (y − y⁺)/(r − e)",
    HALVING,
)
def sign(first_step: FirstStep) -> Evidence:
    c = halving(first_step)
    s, u = c.s, (c.s.y - c.s.y_next) / (c.parameter("r") - c.parameter("e"))
    moved = only(s.x_hat - s.x_next)
    yield "printed", Relation("x̂ − x⁺ = −(y − y⁺)/(r − e)", moved, only(-u), "=")
    yield "corrected", Relation("x̂ − x⁺ = (y − y⁺)/(r − e)", moved, only(u), "=")


@misprint(
    "decoupling-bracket",
    "Progressive decoupling, (3.12)",
    "the last square stands outside the bracket",
    "it stands inside",
    HALVING,
)
def bracket(first_step: FirstStep) -> Evidence:
    c = halving(first_step)
    y, y_next, y_bar, gap = c.s.y, c.s.y_next, c.y_star, c.parameter("r") - c.parameter("e")
    left = 2 * ((y - y_next) / gap @ (y_next - y_bar))
    first_two, last = sq(y - y_bar) - sq(y_next - y), sq(y_next - y_bar)
    outside = "2⟨u, y⁺ − ȳ⟩ = (‖y − ȳ‖² − ‖y⁺ − y‖²)/(r − e) − ‖y⁺ − ȳ‖²"
    inside = "2⟨u, y⁺ − ȳ⟩ = (‖y − ȳ‖² − ‖y⁺ − y‖² − ‖y⁺ − ȳ‖²)/(r − e)"
    yield "printed", Relation(outside, left, first_two / gap - last, "=")
    yield "corrected", Relation(inside, left, (first_two - last) / gap, "=")


@misprint(
    "decomposable-subproblem",
    "Progressive decoupling, the decomposable and splitting forms",
    "x̂_i = Q_i(x̂_i + y_i)",
    "x̂_i = Q_i((1 − r)x̂_i + y_i + rx_i)",
    "Two copies of Q_i = x/2, r = 3, e = 0, from x = 0 and y = (1, −1). The solution is 0",
)
def subproblem(first_step: FirstStep) -> Evidence:
    origin = {"x": [0, 0], "y": [0, 0]}
    c = two_copies(first_step, scaling("1/2"), 3, {"x": [0, 0], "y": [1, -1]}, origin)
    yield from solves(c)
    # With w = x̂ + y, the printed subproblem is w − Qw = y.
    c.m.subproblem = lambda x, y, r: c.m.Q.resolve(y, number(-1)) - y
    s = c.m.step(0, *c.state)
    before = gauge(c, s.x - c.x_star, s.y - c.y_star)
    after = gauge(c, s.x_next - c.x_star, s.y_next - c.y_star)
    yield "printed", Relation("|z − z̄| ≥ |z⁺ − z̄|", before, after)
    yield "corrected", stated(c, "fejer")


@misprint(
    "splitting-mean",
    "Progressive decoupling, the splitting form",
    "x⁺ = Σx̂_i",
    "x⁺ is the mean of the x̂_i",
    "Two copies of Q_i ≡ 1, r = 1, e = 0, from the solution x = 1 and y = 0, which must stay",
)
def mean(first_step: FirstStep) -> Evidence:
    solution = {"x": [1, 1], "y": [0, 0]}
    c = two_copies(first_step, scaling(0, 1), 1, solution, solution)
    yield from solves(c)
    x = entries(c.s.x)[0]
    yield "printed", Relation("Σx̂_i = x", total(entries(c.s.x_hat)), x, "=")
    yield "corrected", Relation("x⁺ = x", entries(c.s.x_next)[0], x, "=")


@misprint(
    "pseudo-contractive",
    "Progressive decoupling, after (3.1)",
    "a pseudo-contractive operator is nonexpansive",
    "only the converse holds",
    "Q = −2x, at a = 1 and b = 0. It is linear, so this pair speaks for all",
)
def pseudo_contractive(first_step: FirstStep) -> Evidence:
    d = vector([1])
    image = Affine([[-2]])(d)
    pseudo = Relation("‖a − b‖² ≥ ⟨Qa − Qb, a − b⟩", *ELICITED_PSEUDO.at(d, image, 0, Span([])))
    nonexpansive = Relation("‖a − b‖² ≥ ‖Qa − Qb‖²", *NONEXPANSIVE.at(d, image, None, None))
    converse = "2·(the first slack) = (the second slack) + ‖(a − b) − (Qa − Qb)‖²"
    yield "premise", pseudo
    yield "printed", nonexpansive
    yield "corrected", Relation(converse, 2 * pseudo.slack, nonexpansive.slack + sq(d - image), "=")


@misprint(
    "cocoercive-inverse",
    "Progressive decoupling, after (3.2)",
    "I − Q is σ-strongly monotone if and only if Q is (1 + σ)-cocoercive",
    "Q⁻¹ − I in place of I − Q",
    "Q = −x and σ = 1, at a = 1 and b = 0",
)
def cocoercive(first_step: FirstStep) -> Evidence:
    d, sigma = vector([1]), number(1)
    image = Affine([[-1]])(d)
    strong = STRONGLY_MONOTONE.at(d, d - image, sigma, None)
    of_inverse = STRONGLY_MONOTONE.at(image, d - image, sigma, None)
    coercive = Relation(
        "⟨Qa − Qb, a − b⟩ ≥ (1 + σ)‖Qa − Qb‖²", *COCOERCIVE.at(d, image, 1 + sigma, None)
    )
    equivalent = "σ-strong monotonicity of Q⁻¹ − I, at Qa and Qb, has the same slack"
    yield "premise", Relation("⟨(a − Qa) − (b − Qb), a − b⟩ ≥ σ‖a − b‖²", *strong)
    yield "printed", coercive
    yield "corrected", Relation(equivalent, of_inverse[0] - of_inverse[1], coercive.slack, "=")


@misprint(
    "subproblem-existence",
    "Progressive decoupling, Theorem 3.2",
    "x̂ exists",
    "it exists if Q is continuous",
    "L = R, Q = −sign, r = 1, e = 0, from x = 1. A decreasing Q satisfies (3.19)",
)
def existence(first_step: FirstStep) -> Evidence:
    # Each value s of the sign leaves one candidate for 2x̂ + s = 1.
    candidates = [(1 - number(s)) / 2 for s in (-1, 0, 1)]
    count = sum(2 * x + current().sign(x) == 1 for x in candidates)
    text = "the number of solutions of 2x̂ + sign(x̂) = 1 is ≥ 1"
    yield "printed", Relation(text, number(count), number(1))
    c = first_step(
        "decoupling-pseudo",
        problem={
            "Q": {"type": "formula", "components": ["-max(-1, min(1, 4*x1))"]},
            "L": {"type": "span", "vectors": [[1]]},
        },
        parameters={"r": 1, "e": 0},
        start={"x": [1], "y": [0]},
    )
    text = "2x̂ − Qx̂ = 1, for the continuous Q = −max(−1, min(1, 4x))"
    yield "corrected", Relation(text, only(2 * c.s.x_hat - c.m.Q(c.s.x_hat)), number(1), "=")


MISPRINTS = (sign, bracket, subproblem, mean, pseudo_contractive, cocoercive, existence)
