"""The theorem's claims, as an audit sees them.

A hypothesis is about the problem, so it is judged at the true step from each recorded state. A
conclusion, and `state`, is judged at the recorded result. Each may fail by as much as the step's
tolerance can move it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto

import numpy as np

from certify.arithmetic.batch_paths import SAFETY, Array
from certify.arithmetic.exact import Flint
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.claims import rounded_data
from certify.commands.audit.compare.conformity import Judgement
from certify.commands.audit.read.columns import Chunk
from certify.engine.claim import HYPOTHESIS, Claim, Missing
from certify.engine.context import Context, Setting
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult
from certify.engine.tally import Tally
from certify.engine.verdict import PROVED, Outcome, overall
from refimpl.arithmetic import Vector, entries
from refimpl.driver import Record
from refimpl.errors import STEP_FAILURES


class View(Enum):
    """What a claim is shown of a step."""

    PARAMETERS = auto()  # no result, and no tolerance
    TRUE_STEP = auto()
    RECORDED = auto()  # the program's result, uncertain by its tolerance
    DRIFTED = auto()  # the same, and by all the earlier roundings

    @classmethod
    def of(cls, claim: Claim) -> View:
        if claim.moment == "before":
            return cls.PARAMETERS
        if claim.id == "state":
            return cls.DRIFTED
        return cls.TRUE_STEP if claim.role == HYPOTHESIS else cls.RECORDED


class Theorem:
    """A problem's claims, with its solution and constants found once.

    `setting` is in the arithmetic that decides. `filtering` is in FLINT's, which the filter needs.
    """

    def __init__(self, problem: Problem, arithmetic: Rigorous) -> None:
        self.setting = Setting(problem, arithmetic)
        self.filtering = self.setting if type(arithmetic) is Flint else Setting(problem, Flint())
        self.tolerated: list[str] = []  # the hypotheses that hold within the data's rounding
        with arithmetic:
            self.claims = [self._tolerant(c) for c in self.setting.claims if c.moment != "once"]
        for setting in {self.setting, self.filtering}:
            _prepare(setting)
        # Whether a failure is excused depends on the hypotheses, so they come first.
        self.claims.sort(key=lambda claim: claim.role != HYPOTHESIS)

    def _tolerant(self, claim: Claim) -> Claim:
        if claim.id != "parameters" or self.setting.problem.first_revision:
            return claim
        if tolerant := rounded_data.tolerant_parameters(self.setting, claim):
            self.tolerated.append(claim.id)
        return tolerant or claim

    def is_conclusion_of_paper(self, claim: Claim) -> bool:
        is_own = claim not in self.setting.algorithm.claims
        return claim.role != HYPOTHESIS and claim.moment != "once" and not is_own

    def is_from_file(self, claim: Claim) -> bool:
        return claim not in self.setting.algorithm.claims or hasattr(self.setting.m, "definition")

    def may_tie(self, claim: Claim) -> bool:
        """Whether the tolerance serves this claim's strict inequalities too.

        For a claim from a file it does not, or a < a would hold. The papers' own say that a
        divisor is positive, which rounding may spoil once a run has converged.
        """
        return not self.is_from_file(claim)

    def judged_once(self) -> dict[str, ClaimResult]:
        """The claims that do not depend on the trace."""
        with self.setting.arithmetic:
            return {c.id: self._once(c) for c in self.setting.claims if c.moment == "once"}

    def _once(self, claim: Claim) -> ClaimResult:
        setting, tally, is_solution = self.setting, Tally(claim), claim.id == "solution"
        outcomes = setting.reference.outcomes if is_solution else Context(setting).outcomes(claim)
        if overall(o.verdict for o in outcomes) != PROVED and not setting.problem.first_revision:
            nearby = None
            if is_solution and rounded_data.is_rounded_solution(setting):
                nearby = [Outcome(PROVED, "ball")]
            elif claim.id == "constants":
                nearby = rounded_data.with_looser_constants(setting, claim)
            self.tolerated += [claim.id] * bool(nearby)
            outcomes = nearby or outcomes
        tally.add(outcomes)
        return tally.result()

    @contextmanager
    def with_parameters_of(self, chunk: Chunk) -> Iterator[None]:
        methods = {setting: setting.m for setting in (self.setting, self.filtering)}
        try:
            for setting, method in methods.items():
                setting.m = chunk.with_parameters(method)
            yield
        finally:
            for setting, method in methods.items():
                setting.m = method

    def with_results(self, record: Record, results: dict[str, Vector]) -> Record:
        """The record with the program's results, under each name that it has for them."""
        method = self.setting.m
        aliases = [name for name in method.aliases if getattr(record, name) is record.x_next]
        same = dict.fromkeys(aliases, results["x_next"]) if "x_next" in results else {}
        for name in (f"{name}_next" for name in method.numbers):
            same |= {name: entries(results[name])[0]} if name in results else {}
        return record._replace(**(results | same))


def _prepare(setting: Setting) -> None:
    """Find the solution and the constants that the claims need, with the file's parameters.

    A batch must not be the first to ask for them. So each claim is tried once, on step 0.
    """
    with setting.arithmetic:
        if setting.problem.selected is None:
            setting.reference  # noqa: B018
            for name in setting.algorithm.constants:
                with suppress(Missing, *STEP_FAILURES):
                    setting.constant(name)
            return
        claims = [claim for claim in setting.claims if claim.moment != "once"]
        with suppress(Missing, *STEP_FAILURES):
            record = setting.m.step(0, *setting.start) if claims else None
            for claim in claims:
                with suppress(Missing, *STEP_FAILURES):
                    list(claim.relations(Context(setting, 0, setting.start, record)))


class Leeway:
    """How far each entry of a chunk's recorded results may be from where a claim needs it."""

    def __init__(self, setting: Setting, judgement: Judgement) -> None:
        chunk, tolerance = judgement.chunk, judgement.tolerance
        limits = dict(zip(chunk.found, judgement.limits, strict=True))
        # Errors that lead out of a subspace are never corrected, so they add up.
        unit = max(tolerance.unit, tolerance.rtol or 0) * bool(setting.homes)
        steps = chunk.first + np.arange(1, len(chunk) + 1)
        self.drift: Array = SAFETY * setting.n * steps * unit * chunk.peak
        self.in_one_step: dict[str, Array] = {name: limits[name] for name in chunk.results}
        self.with_drift: dict[str, Array] = {
            name: limits[name] + self.drift for name in chunk.results
        }
