"""Decide a problem's hypotheses at all points, or a theorem's claims for all problems.

proving, theorems, operator_files   one problem or operator
classes, class_wording              every problem of a class
counterexamples                     a problem on which a claim fails, judged by `check`
"""

import os
from collections.abc import Callable
from pathlib import Path

from certify.analysis.proofs.effort import DEFAULT_SECONDS
from certify.arithmetic.exact import Flint
from certify.commands.check import naming
from certify.commands.prove.proving import DEFAULT_BUDGET, prove_in
from certify.engine.problem import Problem, Recipe
from certify.engine.report import Report
from certify.engine.selection import Claims, select
from certify.errors import BadInput
from certify.formats.problems import Source, load
from certify.formats.theorem_files import is_theorem, load_theorem
from certify.formats.values import whole_argument
from certify.parallel import MAX_JOBS

__all__ = ["prove"]

MAX_BUDGET = 10**8


def prove(
    problem: Source,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    budget: int = DEFAULT_BUDGET,
    claims: Claims = None,
    for_class: bool = False,
    steps: int | None = None,
    seconds: float = DEFAULT_SECONDS,
    coq: str | os.PathLike[str] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Report:
    """Decide the hypotheses at all points, and find the best constants.

    `budget` is the number of boxes that branch and bound may spend on one statement.
    `claims` names the only hypotheses to judge.

    A file with no `[problem]` is a theorem: each claim is decided for every problem that meets the
    assumptions. `for_class` does that for a problem's algorithm, or for a method's name. Then
    `steps` limits the claims to the first steps of a run, `seconds` limits the search for each,
    and `coq` names a file for the proved ones. `progress` hears the seconds that have passed.

    >>> report = prove("saddle")
    >>> report.verdict, report.constants["e"]
    ('proved', '4')
    >>> prove("tseng", for_class=True).claim("fejer").certificate["proofs"][0]["terms"][0]["weight"]
    '2*gamma'
    """
    for name, value, most in (("jobs", jobs, MAX_JOBS), ("budget", budget, MAX_BUDGET)):
        if isinstance(value, bool) or not hasattr(value, "__index__") or not 1 <= value <= most:
            raise BadInput(f"{name} must be a whole number from 1 to {most:,}")
    if for_class or is_theorem(problem):
        return _for_class(problem, claims, steps, seconds, coq, progress)
    if steps is not None or coq is not None:
        raise BadInput("--steps and --coq are for a theorem; add --class, or leave them out")
    loaded = select(load(problem), claims)
    with naming(loaded.name):
        return prove_in(loaded, Flint(), budget=int(budget), jobs=int(jobs), scheduler=scheduler)


def _for_class(
    source: Source,
    claims: Claims,
    steps: int | None,
    seconds: float,
    coq: str | os.PathLike[str] | None,
    progress: Callable[[int], None] | None,
) -> Report:
    from certify.checker.obligations import MAX_STEPS
    from certify.commands.prove.classes import prove_class

    if steps is not None:
        steps = whole_argument("steps", steps, 1, MAX_STEPS)
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 < seconds < 10**7:
        raise BadInput("seconds must be a positive number, below 10,000,000")
    theorem = load_theorem(source)
    selected = select(Problem("", {}, "", Recipe(dict, {}), (), False), claims).selected
    report = prove_class(theorem, steps, seconds, selected, progress)
    if coq is not None:
        from certify.commands.prove.coq import coq_text
        from certify.formats.writing import write_text

        text, left_out = coq_text(report)
        write_text(Path(coq), text)
        report.notes += left_out
    return report
