"""What is known of a bifunction's constants and curvature."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from certify import analysis
from certify.analysis.constants import Constant, squared_norm
from certify.analysis.definiteness import inertia
from certify.analysis.hypotheses import counterexample
from certify.analysis.inclusions import is_subset
from certify.analysis.properties import STRICT_PSEUDOCONTRACTION
from certify.analysis.rules import bifunction_matrices
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import HYPOTHESIS, Claim, Relation
from certify.engine.context import Context, Setting, shared
from certify.parts import describe
from refimpl.arithmetic import Scalar, Vector, current, number, sq, surely_nonnegative, zeros
from refimpl.errors import StepError, Undecided
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.memo import remembered
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set


def is_smooth(f: Bifunction) -> bool:
    return describe(f, 0).is_smooth


def fixes(S: Operator, C: Set, c: Context) -> str | None:
    """Why S fixes a solution that is only enclosed."""
    K = describe(S, c.n).projects_on()
    inside = K and is_subset(C, K, c.n) and c.established("equilibrium")()
    return "S fixes every point of C" if inside else None


@shared
def coupling(setting: Setting) -> Constant | None:
    """The least κ with f(a, b) + f(b, c) - f(a, c) >= -κ‖b - a‖‖c - b‖, or a bound of it."""
    f = setting.m.f
    if form := bifunction_matrices(f, setting.n):
        return squared_norm(form[0] - form[1].T).root()
    return remembered(f, "kappa", setting.n, lambda: analysis.estimates.coupling(setting))


def lipschitz_type_constant(setting: Setting, other: str) -> Constant | None:
    """c1 or c2. They need 4 c1 c2 >= κ², and are equal unless the other one is given."""
    if (kappa := coupling(setting)) is None:
        return None
    given = number(setting.problem.constants.get(other, 0))
    if setting.arithmetic.is_exact(given) and given > 0:
        found = kappa.squared().times(1 / (4 * given))
    else:
        found = kappa.times(number(1) / 2)
    return replace(found.from_above(), domain=kappa.domain)


def covers(kappa: Constant, c1: Scalar, c2: Scalar) -> bool:
    """Whether 4 c1 c2 >= κ² is sure."""
    with suppress(Undecided):
        least = rigorous().bounds(4 * c1 * c2)[0]
        return (
            surely_nonnegative(c1)
            and surely_nonnegative(c2)
            and kappa.squared().compare(least) <= 0
        )
    return False


def is_lipschitz_type(setting: Setting, c1: Scalar, c2: Scalar, in_C: bool = True) -> str | None:
    """Why (A5) holds at all points of C. Unless `in_C`, it must hold on the whole space."""
    kappa = coupling(setting)
    if kappa is None or (kappa.domain and (kappa.domain.local or not in_C)):
        return None
    return "4c₁c₂ is at least the squared norm of f's coupling" if covers(kappa, c1, c2) else None


def concave_direction(f: Bifunction, C: Set, x: Vector) -> Iterator[Relation]:
    """For a Cournot bifunction whose Q is not semidefinite: points of C that may show it."""
    if (hessian := describe(f, len(x)).hessian()) is None:
        return
    with suppress(StepError, Undecided):
        sign, d = inertia(hessian)
        for length in (number(2) ** power for power in (0, -10, 10)) if sign < 0 else ():
            a, b = C.project(x + length * d), C.project(x - length * d)
            tangent = f(x, a) + f.subgradient(x, a) @ (b - a)
            if current().signs(f(x, b) - tangent)[1] < 0:
                yield Relation(
                    "f(x, b) ≥ f(x, a) + ⟨∇₂f(x, a), b − a⟩",
                    f(x, b),
                    tangent,
                    points=(x, a, b),
                    off_run=True,
                )
                return


def _decidable(setting: Setting) -> list[str]:
    m, given, n = setting.m, setting.problem.constants, setting.n
    names = ["xi"] if "xi" in given and m.S.affine_form(n) else []
    return names + (["c1"] if {"c1", "c2"} & set(given) and bifunction_matrices(m.f, n) else [])


def _inside(C: Set, points: tuple[Vector, ...], near: Vector) -> tuple[Vector, ...] | None:
    """A shifted and scaled copy of the points that lies in C."""
    reach = [sign * point for point in points for sign in (1, -1)]
    centre = sum((C.project(near + point) for point in reach), near) / (len(reach) + 1)
    for power in (0, 4, 12, 40):
        copy = tuple(rigorous().middle(centre) + point / 2**power for point in points)
        if all(C.surely_contains(point) for point in copy):
            return copy
    return None


def _supplied(c: Context) -> Iterator[Relation]:
    """A constant that fails only off C is not wrong, so a failure is carried into C."""
    m, x0 = c.m, c.x0
    yield Relation("no supplied constant fails on C's affine data", number(0), number(0))
    if "xi" in _decidable(c.setting):
        xi = c.constant("xi")
        for failure in counterexample(STRICT_PSEUDOCONTRACTION, "S", m.S, c.n, xi):
            if pair := _inside(m.C, failure.points, x0):
                d = pair[0] - pair[1]
                sides = STRICT_PSEUDOCONTRACTION.at(d, m.S(pair[0]) - m.S(pair[1]), xi, None)
                yield Relation(failure.text, *sides, points=pair, off_run=True)
    if "c1" in _decidable(c.setting):
        c1, c2 = c.constant("c1"), c.constant("c2")
        form: Any = bifunction_matrices(m.f, c.n)
        M = form[0] - form[1].T
        sign, d = inertia(4 * c1 * c2 * current().identity(c.n) - M.T @ M)
        triple = (
            _inside(m.C, (d, zeros(c.n), M @ d / (2 * c2)), x0) if sign < 0 and c2 > 0 else None
        )
        if triple:
            a, b, v = triple
            right = m.f(a, v) - c1 * sq(b - a) - c2 * sq(v - b)
            text = "f(a, b) + f(b, c) ≥ f(a, c) − c₁‖b − a‖² − c₂‖c − b‖²"
            yield Relation(text, m.f(a, b) + m.f(b, v), right, points=triple, off_run=True)


SUPPLIED = Claim(
    "constants",
    HYPOTHESIS,
    "",
    "the supplied constants survive a test along their worst direction",
    _supplied,
    "once",
    lambda setting: bool(_decidable(setting)),
)
