"""An inner solve that stops early.

Each wrong step may have its own number of iterations, or its own error in a multiplier. That one
number must then predict all the entries of the step. Small errors alone are no evidence.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np

from certify.commands.audit.diagnose import data
from certify.commands.audit.diagnose.fits import fit_of_one_step
from certify.commands.audit.diagnose.replay import Replay
from certify.commands.audit.diagnose.suspects import FAILURES, Cause, with_part
from certify.commands.audit.diagnose.wrong_steps import overriding
from certify.engine.problem import Problem, Recipe

_MAX_STEPS, _MAX_ITERATIONS, _MAX_SIZE = 8, 60, 2_000
_SLIGHT = 1e-3  # of a radius; a larger error is more likely that of a wrong formula
_ADVICE = "Tighten its tolerance, or give it more iterations."
Iterates = Iterator[np.ndarray]


def inner_solves(replay: Replay, is_spent: Callable[[], bool]) -> Iterator[Cause]:
    steps = replay.wrong[:_MAX_STEPS]
    if steps and len(replay.own) > 1:
        yield from _multiplier_searches(replay, steps)
    if len(steps) > 1:
        yield from _linear_solves(replay, steps, is_spent)


def _cause(replay: Replay, text: str) -> Cause:
    error = max(abs(s.found - s.due).max() for s in replay.own)
    size = max(abs(np.append(s.before, s.found)).max() for s in replay.own)
    text = f"An inner solve stops early: {text} {_ADVICE}"
    return {"id": "inner-solve", "text": text, "error": float(error / size)}


def _multiplier_searches(replay: Replay, steps: list[int]) -> Iterator[Cause]:
    """A bisection for the threshold of a simplex, say, projects exactly on a nearby simplex."""
    wrong = sum(len(replay.wrong_entries(k)) for k in steps)
    for number in data.part_numbers(replay.problem) if wrong > len(steps) + 1 else ():
        if not data.description(number.owner).is_iterative:
            continue
        suspect, given = data.other_values(replay.problem, number), float(number.given)
        errors = []
        for k in steps:
            value = fit_of_one_step(suspect, replay, k)
            if value is None or abs(value - given) > _SLIGHT * abs(given):
                break
            errors.append(value - given)
        scatters = len(errors) == 1 or (errors and np.ptp(errors) > np.abs(errors).max() / 10)
        if len(errors) == len(steps) and scatters:
            off = f"{np.abs(errors).max():.1e}"
            yield _cause(
                replay,
                f"each wrong step is exact for a {number.name} of its own, off by up to {off}, "
                "as after a search for the threshold.",
            )


def _conjugate_gradients(A: np.ndarray, b: np.ndarray, x: np.ndarray) -> Iterates:
    p = r = b - A @ x
    while True:
        size, Ap = r @ r, A @ p
        x, r = x + size / (p @ Ap) * p, r - size / (p @ Ap) * Ap
        p = r + (r @ r) / size * p
        yield x


def _jacobi(A: np.ndarray, b: np.ndarray, x: np.ndarray) -> Iterates:
    while True:
        yield (x := x + (b - A @ x) / np.diag(A))


def _gauss_seidel(A: np.ndarray, b: np.ndarray, x: np.ndarray) -> Iterates:
    from scipy.linalg import solve_triangular

    while True:
        yield (x := x + solve_triangular(A, b - A @ x, lower=True, check_finite=False))


def _fixed_point(A: np.ndarray, b: np.ndarray, x: np.ndarray) -> Iterates:
    while True:
        yield (x := x + b - A @ x)


_SOLVERS = {
    "conjugate gradients": _conjugate_gradients,
    "Jacobi's method": _jacobi,
    "Gauss-Seidel": _gauss_seidel,
    "the fixed-point iteration": _fixed_point,
}
_STARTS = ("the resolvent's argument", "0", "the current point")
_ONE_ITERATION = {
    ("the fixed-point iteration", "0"): "leaves out the inverse of I + tM",
    ("the fixed-point iteration", _STARTS[0]): "takes a gradient step in place of the prox",
    ("Jacobi's method", "0"): "divides by the diagonal of I + tM alone",
}


@dataclass
class _Solver:
    """Solves (I + tM)x = v - tb by a set number of iterations."""

    name: str = ""
    start: str = "0"
    count: int = 1
    point: Any = None  # the state's first entry, in the step that is being taken
    calls: int = 0

    def solve(self, form: Any, v: np.ndarray, step: float) -> np.ndarray:
        self.calls += 1
        matrix = form[0].toarray() if hasattr(form[0], "toarray") else form[0]
        first = dict(zip(_STARTS, (v, 0 * v, self.point), strict=True))[self.start]
        iterates = _SOLVERS[self.name](np.eye(len(v)) + step * matrix, v - step * form[1], first)
        return next(islice(iterates, self.count - 1, None))

    def in_place_of(self, problem: Problem, part: Recipe) -> Problem:
        is_function = hasattr(part.build, "prox")

        def solve(own: Any, right: Any, v: np.ndarray, step: float) -> np.ndarray:
            form = own.gradient_form(len(v)) if is_function else own.affine_form(len(v))
            return self.solve(form, v, step) if form else right(v, step)

        def step(method: Any, right: Any, k: int, *state: np.ndarray) -> Any:
            self.point = state[0]
            return right(k, *state)

        build = overriding(part.build, "prox" if is_function else "resolve", solve)
        problem = with_part(problem, part, Recipe(build, part.arguments))
        if problem.algorithm is None:
            return problem
        method = overriding(problem.recipe.build, "step", step)
        return replace(problem, recipe=Recipe(method, problem.recipe.arguments))


def _linear_solves(
    replay: Replay, steps: list[int], is_spent: Callable[[], bool]
) -> Iterator[Cause]:
    if not 1 < max(replay.problem.sizes) <= _MAX_SIZE:
        return
    for part, label in data.places(replay.problem):
        if not (hasattr(part.build, "prox") or hasattr(part.build, "resolve")):
            continue
        solver = _Solver()
        problem = solver.in_place_of(replay.problem, part)
        for solver.name, solver.start in product(_SOLVERS, _STARTS):
            counts = []
            for k in steps:
                if is_spent() or not (count := _count(replay, problem, solver, k)):
                    break
                counts.append(count)
            if len(counts) == len(steps):
                yield _of_iterations(replay, label, solver, counts)
                return
            if not solver.calls:
                break


def _of_iterations(replay: Replay, label: str, solver: _Solver, counts: list[int]) -> Cause:
    """A single iteration is a closed formula, and no tolerance will mend it."""
    system, how = f"linear system of {label}", f"of {solver.name}, from {solver.start}"
    if max(counts) > 1:
        span = f"{min(counts)}" + f" to {max(counts)}" * (max(counts) > min(counts))
        return _cause(replay, f"the {system} gets {span} iterations {how}.")
    formula = _ONE_ITERATION.get((solver.name, solver.start), f"takes one iteration {how}")
    return {"id": "unsolved-system", "text": f"The {system} is not solved: the code {formula}."}


def _count(replay: Replay, problem: Problem, solver: _Solver, k: int) -> int | None:
    """The number of iterations that gives step k."""
    own = replay.own_misses[k - replay.first]
    with suppress(*FAILURES):
        for solver.count in range(1, _MAX_ITERATIONS + 1):
            (step,) = replay.steps(problem, [k])
            if replay.miss(step) <= max(1e-4 * own, min(replay.noise[k - replay.first], own / 10)):
                return solver.count
            due = replay.own[k - replay.first].due
            if not own / 100 < replay.miss(step._replace(found=due)) < 1e6:
                return None  # it is already more exact than the program, or it diverges
    return None
