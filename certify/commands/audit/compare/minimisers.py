"""A local minimiser is not a prox.

Where a prox is found by Newton's method, it is only a stationary point of the subproblem. Unless
that subproblem is convex, to agree with it proves nothing, and to differ refutes nothing. An
output is then refuted only by a point at which the subproblem's objective is lower.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.analysis.definiteness import inertia
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import real_text, vector_text
from certify.engine.problem import Problem, Recipe, realise, recipes
from certify.parts import describe
from refimpl import parts
from refimpl.arithmetic import FLOAT64, current, number, sq, vector
from refimpl.errors import STEP_FAILURES
from refimpl.formulas.tree import coordinates
from refimpl.parts.functions import FormulaFunction
from refimpl.parts.functions.by_entries import by_entries

if TYPE_CHECKING:
    from certify.commands.audit.report.findings import Stretch
    from certify.formats.traces import Trace

ONLY_STATIONARY = (
    "the prox's subproblem is not known to be convex, so the point that was found may be only a "
    "local minimiser; state the function as `separable`, or take a smaller step"
)
_SEARCHED_ROWS = 40
_ROUNDINGS = 1_000


def allow_for_local_prox(
    total: Stretch, problem: Problem, trace: Trace, rtol: float | None
) -> None:
    """Withdraw what rests on a comparison with a point that may be only a local minimiser."""
    is_compared = total.witness is None or "due" in total.witness
    if total.steps and is_compared and has_local_prox(problem):
        total.witness, total.reason = beaten_output(problem, trace, rtol), ONLY_STATIONARY
        total.bad = int(total.witness is not None)


def has_local_prox(problem: Problem) -> bool:
    """Whether the first step takes a prox by Newton's method that may not be the global one."""
    has_formula = any(
        each.build in (FormulaFunction, parts.Separable) for each in recipes(problem.recipe)
    )
    solved = _solved_by_newton(problem) if has_formula else {}
    return not all(_is_global(recipe, *where) for recipe, where in solved.items())


def _solved_by_newton(problem: Problem) -> dict[Recipe, tuple[int, float]]:
    """The functions, each with its dimension and its step."""
    built: dict[Recipe, Any] = {}
    asked: dict[Recipe, tuple[int, float]] = {}
    solved: set[Recipe] = set()

    def watched(recipe: Recipe, own: Any) -> type:
        def prox(function: Any, v: np.ndarray, step: float) -> np.ndarray:
            asked[recipe] = len(v), step
            return own.prox(function, v, step)

        def add_subdifferential(function: Any, *arguments: Any) -> None:
            solved.add(recipe)
            own.add_subdifferential(function, *arguments)

        members = {"prox": prox, "add_subdifferential": add_subdifferential}
        return type(own.__name__, (own,), members)

    with FLOAT64, np.errstate(all="ignore"), suppress(*STEP_FAILURES):
        top = realise(problem.recipe, built)
        for recipe, part in built.items():
            if isinstance(part, parts.Function) and not part.always_convex:
                part.__class__ = watched(recipe, type(part))
        if problem.algorithm is None:
            top(np.ones(problem.sizes[0]))
        else:
            start = tuple(map(vector, problem.start))
            top.started_at(*start).step(0, *start)
    return {recipe: where for recipe, where in asked.items() if recipe in solved}


def _is_global(recipe: Recipe, n: int, step: float) -> bool:
    with Flint(), suppress(*STEP_FAILURES):
        function = realise(recipe)
        if (known := describe(function, n)).convex() or getattr(known, "prox_is_global", False):
            return True
        if floor := known.curvature_floor():
            return inertia(current().identity(n) + number(step) * floor.value).sign > 0
        is_formula = recipe.build is FormulaFunction
        return is_formula and by_entries(function.value, coordinates("x", n)) is not None
    return False


def beaten_output(problem: Problem, trace: Trace, rtol: float | None) -> dict[str, Any] | None:
    """For a table of a prox: the witness that some row's output is no minimiser."""
    if problem.recipe.build is not parts.Prox:
        return None
    inputs, outputs = (trace.floats(name, 0, _SEARCHED_ROWS) for name in trace.state)
    share = max(_ROUNDINGS * max(float(trace.precision.unit), 2.0**-53), rtol or 0)
    with FLOAT64:
        floats = realise(problem.recipe)
    for row, (v, out) in enumerate(zip(inputs, outputs, strict=True)):
        if not np.isfinite([v, out]).all():
            continue
        printing = max(np.max(trace.radius(name, row, row + 1)) for name in trace.state)
        reach = share * abs(np.array([v, out])).max() + 2 * printing
        with FLOAT64, np.errstate(all="ignore"):
            rival = min(_rivals(floats, v, out), key=lambda u: _objective(floats, u, v))
        if witness := _witness(problem, row, (v, out, rival), reach):
            return witness
    return None


def _objective(prox: Any, u: Any, v: Any) -> Any:
    try:
        return prox.step * prox.function(u) + sq(u - v) / 2
    except STEP_FAILURES:
        if current().rounds:
            return np.inf
        raise


def _rivals(prox: Any, v: np.ndarray, out: np.ndarray) -> Iterator[np.ndarray]:
    from scipy.optimize import minimize

    with suppress(*STEP_FAILURES):
        yield prox(v)
    for start in (0 * v, v, out):
        yield start
        options = {"maxfev": 200}
        yield minimize(lambda u: _objective(prox, u, v), start, method="Powell", options=options).x


def _witness(
    problem: Problem, row: int, points: tuple[np.ndarray, ...], reach: float
) -> dict[str, Any] | None:
    """The rival must beat every point within `reach` of the output, for every input as near."""
    with Flint() as exact, suppress(*STEP_FAILURES, ValueError):
        prox, (v, out, rival) = realise(problem.recipe), (vector(p.tolist()) for p in points)
        blur = vector([exact.between(-number(reach), number(reach))] * len(v))
        if _objective(prox, out + blur, v + blur) > _objective(prox, rival, v + blur):
            found, less = (_objective(prox, u, v) for u in (out, rival))
            shown = [float(exact.fraction(exact.rational(value))) for value in (found, less)]
            return {
                "step": row,
                "statement": f"out in row {row} is no minimiser: the prox's objective is "
                f"{shown[0]:.9g} there, and {shown[1]:.9g} at {points[2].tolist()}",
                "state": {"in": vector_text(v)},
                "row": row,
                "points": [vector_text(out), vector_text(rival)],
                "found": real_text(found),
                "due": real_text(less),
            }
    return None
