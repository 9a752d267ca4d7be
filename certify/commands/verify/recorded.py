"""Let a recomputation use a report's own constants and solution, once they pass their tests.

Both come from guesses in floats, which differ between machines, and the slacks depend on them.
A recorded value that fails its test is not used, and so shows as a difference.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from certify.algorithms.methods.quantities import definition_of, starred_sizes
from certify.analysis.constants import Constant
from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.commands.verify.comparing import claims_by_id
from certify.commands.verify.orbits import reals_of
from certify.commands.verify.saved import Entry, ends_of
from certify.engine.algorithm import Candidate
from certify.engine.context import Setting
from certify.engine.problem import Problem
from certify.engine.selection import select
from refimpl.arithmetic import number, vector
from refimpl.errors import Undecided

LOOSEST = Fraction(1, 2**24)  # how far, relatively, a recorded bound may be from a computed one


class Recorded:
    """`problem` is the report's problem, which now prefers the recorded values."""

    def __init__(self, problem: Problem, report: Entry) -> None:
        if "selected" in report:
            problem = select(problem, [id.of_type(str) for id in report["selected"].members()])
        problem = replace(problem, first_revision=report.get("revision", 1).raw == 1)
        self.problem, self.report = problem, report
        self.has_bounds = False  # whether some constant is known by a bound alone
        self.solution = None
        if (algorithm := problem.algorithm) is None:
            return
        self.solution = _exact_solution(problem, report)
        constants = dict(algorithm.constants)
        for name, real in report.get("constants", {}).raw.items():
            if name in constants and isinstance(real, str) and (ends := ends_of(real)):
                constants[name] = partial(self._constant, constants[name], ends[0])
        candidates = partial(_candidates, algorithm.candidates, self.solution)
        algorithm = replace(algorithm, constants=constants, candidates=candidates)
        self.problem = replace(problem, algorithm=algorithm)

    def _constant(
        self, compute: Callable[[Setting], Constant | None], recorded: Fraction, setting: Setting
    ) -> Constant | None:
        constant, value = compute(setting), number(recorded)
        if constant is None or constant.is_exact or not setting.arithmetic.is_exact(constant.value):
            return constant
        self.has_bounds = True
        safe_side = {constant.upper: -1, constant.lower: 1}.get(constant.value)
        with suppress(Undecided):
            is_near = abs(value - constant.value) <= abs(constant.value) * number(LOOSEST)
            is_likely = is_near or setting.problem.first_revision  # whose bounds were looser
            if safe_side and is_likely and constant.compare(value) in (0, safe_side):
                return replace(constant, value=value)
        return constant

    def aligned(self, fresh: dict[str, Any]) -> dict[str, Any]:
        """A range's slack is measured from unrecorded bounds, and may differ as they do."""
        for id, claim in claims_by_id(fresh).items() if self.problem.first_revision else ():
            stored = claims_by_id(self.report.raw).get(id, {})
            if (claim.get("witness") or {}).get("off_run") and stored.get("scope") == "run":
                claim["scope"] = "run"  # revision 1 gave a command's claims one scope
        old, new = _parameters(self.report.raw), _parameters(fresh)
        said, due = ends_of(old.get("slack")), ends_of(new.get("slack"))
        if (
            self.has_bounds
            and said
            and due
            and max(abs(a - due[0]) for a in said) <= abs(due[0]) * LOOSEST
        ):
            new["slack"] = old["slack"]
        return fresh


def _parameters(report: dict[str, Any]) -> dict[str, Any]:
    return claims_by_id(report).get("parameters", {})


def _exact_solution(problem: Problem, report: Entry) -> list[list[Fraction]] | None:
    if "solution" not in report:
        return None
    algorithm = problem.require_algorithm()
    stored = (
        reals_of(report["solution"], name, algorithm.method.numbers)
        for name in algorithm.solution_names
    )
    point = [[entry.real() for entry in reals] for reals in stored]
    is_exact = all(low == high for v in point for low, high in v)
    fits = tuple(map(len, point)) == _solution_sizes(problem)
    return [[low for low, _ in v] for v in point] if is_exact and fits else None


def _solution_sizes(problem: Problem) -> tuple[int, ...]:
    if definition_of(problem.require_algorithm()) is None:
        return problem.sizes
    return starred_sizes(Setting(problem, Flint() if problem.is_large else Plain()))


def _candidates(
    search: Callable[[Setting], Any], recorded: list[list[Fraction]] | None, setting: Setting
) -> Iterator[Candidate]:
    """The claim `solution` examines each candidate, so the recorded one is only tried first."""
    if recorded is not None:
        yield Candidate(tuple(map(vector, recorded)))
    yield from search(setting)
