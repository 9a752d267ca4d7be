"""Decide a theorem's hypotheses, or an operator's declared properties, at all points."""

from certify.arithmetic.exact import Flint
from certify.commands.check import naming
from certify.commands.prove.proving import DEFAULT_BUDGET, prove_in
from certify.engine.report import Report
from certify.engine.selection import Claims, select
from certify.errors import BadInput
from certify.formats.problems import Source, load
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
) -> Report:
    """Decide the hypotheses at all points, and find the best constants.

    `budget` is the number of boxes that branch and bound may spend on one statement.
    `claims` names the only hypotheses to judge.

    >>> report = prove("saddle")
    >>> report.verdict, report.constants["e"]
    ('proved', '4')
    """
    loaded = select(load(problem), claims)
    for name, value, most in (("jobs", jobs, MAX_JOBS), ("budget", budget, MAX_BUDGET)):
        if isinstance(value, bool) or not hasattr(value, "__index__") or not 1 <= value <= most:
            raise BadInput(f"{name} must be a whole number from 1 to {most:,}")
    with naming(loaded.name):
        return prove_in(loaded, Flint(), budget=int(budget), jobs=int(jobs), scheduler=scheduler)
