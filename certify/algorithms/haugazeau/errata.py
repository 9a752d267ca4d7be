"""Damage in the copy of the notes on Haugazeau's method. No author is at fault."""

from itertools import islice
from typing import Any

from certify.algorithms.misprints import Evidence, FirstStep, Form, misprint
from certify.engine.claim import Relation
from refimpl.arithmetic import Vector, number, sq, vector
from refimpl.driver import iterate
from refimpl.haugazeau import Haugazeau, HaugazeauForwardBackward
from refimpl.parts.operators import Affine, NormalCone, Projection
from refimpl.parts.sets import HalfSpace, Polyhedron

STEPS = 8


def last_iterate(method: Any, x0: Vector) -> Vector:
    return next(islice(iterate(method, x0), STEPS - 1, None)).x_next


@misprint(
    "haugazeau-anchor",
    "Haugazeau's method, the recursions",
    "the first argument is x_n",
    "it is x₀",
    "A is the normal cone of {0 ≤ v₂ ≤ v₁}, B ≡ (0, 1), γ = 1, from x₀ = (0, 2). The nearest "
    "solution is x* = (0, 0). The printed orbit never moves away from the solution p = (1/4, 0), "
    "so it cannot reach x* once it is nearer p than x* is",
    damage=True,
)
def anchor(first_step: FirstStep) -> Evidence:
    cone = NormalCone(Polyhedron([[0, -1], [-1, 1]], [0, 0]))
    method = HaugazeauForwardBackward(cone, Affine([[0, 0], [0, 0]], [0, 1]), 1)
    x0, x_star, p = vector([0, 2]), vector([0, 0]), vector([number(1) / 4, 0])
    for name, point in (("x*", x_star), ("p", p)):
        residual = sq(method.cut(0, point) - point)
        yield "premise", Relation(f"‖T{name} − {name}‖² = 0", residual, number(0), "=")
    unanchored = x0
    for k in range(STEPS):
        unanchored = method.started_at(unanchored).step(k, unanchored).x_next
    orbits: dict[Form, Vector] = {"printed": unanchored, "corrected": last_iterate(method, x0)}
    for form, x in orbits.items():
        reach = f"‖x − p‖² ≥ ‖x* − p‖², after {STEPS} steps"
        error = f"‖x* − x₀‖² − ‖x − x₀‖² ≥ ‖x − x*‖², after {STEPS} steps"
        yield form, Relation(reach, sq(x - p), sq(x_star - p))
        yield form, Relation(error, sq(x_star - x0) - sq(x - x0), sq(x - x_star))


@misprint(
    "haugazeau-control",
    "Haugazeau's method, the control",
    "each index occurs once",
    "each index occurs in every window of a fixed length",
    "The projections on {v₁ ≤ 0} and {v₁ + v₂ ≥ 2}, from x₀ = 0. The nearest solution is (0, 2)",
    damage=True,
)
def control(first_step: FirstStep) -> Evidence:
    T = [Projection(HalfSpace([1, 0], 0)), Projection(HalfSpace([-1, -1], -2))]
    x0, x_star = vector([0, 0]), vector([0, 2])
    once = Haugazeau(T, [0, 0] + [1] * STEPS)
    stuck, cyclic = last_iterate(once, x0), last_iterate(Haugazeau(T), x0)
    move = sq(once.started_at(x0).step(STEPS, stuck).x_next - stuck)
    yield (
        "premise",
        Relation("the order 1, 1, 2, 2, 2, ... has stopped: ‖x⁺ − x‖² = 0", move, number(0), "="),
    )
    yield "printed", Relation("‖x − x*‖² = 0 there", sq(stuck - x_star), number(0), "=")
    text = f"‖x − x*‖² = 0, after {STEPS} steps in the order 1, 2, 1, 2, ..."
    yield "corrected", Relation(text, sq(cyclic - x_star), number(0), "=")


MISPRINTS = (anchor, control)
