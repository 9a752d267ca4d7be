"""Judge another implementation: by its trace, by a table of its calls, or live.

`tracing` audits a whole trace, and `auditor` puts each chunk of it through the stages:

    read        cut the trace into chunks
    step        take the true step from each recorded state, and rebuild what is not recorded
    compare     hold each recorded entry to its tolerance, and weigh the evidence
    claims      judge the theorem on the recorded iterates
    diagnose    find the cause of a failure
    report      say who is at fault, and what to do

`kinks` lets a step take any subgradient. `operators` audits a table, and `live` a function.
"""

from collections.abc import Callable
from typing import Any

from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.report.reporting import only_selected
from certify.commands.audit.report.summary import CONFORMITY
from certify.commands.audit.tracing import audit_trace, conforming_reading
from certify.commands.check import naming
from certify.engine.problem import Problem
from certify.engine.report import Report
from certify.engine.selection import Claims, select
from certify.engine.verdict import REFUTED
from certify.errors import BadInput
from certify.formats.problems import Source, load
from certify.formats.traces import Options, operator_dimension, other_readings, read_trace

__all__ = ["audit"]


def audit(
    problem: Source,
    trace: Any,
    *,
    rtol: float | None = None,
    precision: str | None = None,
    digits: int | None = None,
    layout: str | None = None,
    columns: str | None = None,
    decimal: str | None = None,
    variable: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    filtered: bool = True,
    claims: Claims = None,
    scale: float | None = None,
) -> Report:
    """Judge each recorded step from the state before it, and the theorem's claims on the iterates.

    `trace` is a file, an array with a row for each state, or a function to be probed. For an
    operator file its rows are inputs and outputs. `rtol` overrides the tolerance, which is
    otherwise a multiple of the formula's rounding error at the trace's `precision`. `digits`,
    `layout`, `columns`, `decimal` and `variable` say how to read an ambiguous file. With
    `filtered=False` every step is judged in exact or ball arithmetic, and none in floats. `jobs`
    processes, or the Dask cluster at `scheduler`, share the work on a file or an array. `claims`
    names those to judge, as "start,step". `scale` bounds the entries of a function's probes.

    >>> rows = [[3, 0, 0, 0], [40 / 13, 0, 0, 16 / 13]]
    >>> audit("saddle", rows).verdict
    'proved'
    >>> rows[1][3] = -16 / 13
    >>> audit("saddle", rows).claim("step").witness["due"]
    '16/13'
    """
    Tolerance(rtol=rtol)  # refuse a bad one before any work
    if callable(trace):
        from certify.commands.audit.live import audit_callable

        loaded = select(load(problem), claims)
        options: Any = {"rtol": rtol, "precision": precision, "seed": seed, "scale": scale}
        return only_selected(audit_callable(loaded, trace, **options), loaded)
    if scale is not None:
        raise BadInput("scale limits the probes of a function; leave it out for a recorded trace")
    options = Options(precision, digits, layout, columns, decimal, variable)
    loaded = select(_loaded(problem, trace, options), claims)
    recorded = read_trace(trace, loaded, options)
    shared: dict[str, Any] = {
        "jobs": jobs, "scheduler": scheduler, "progress": progress, "filtered": filtered,
    }  # fmt: skip
    with naming(loaded.name):
        if loaded.algorithm is None:
            from certify.commands.audit.operators import audit_table

            return only_selected(audit_table(loaded, recorded, rtol, **shared), loaded)
        others = other_readings(trace, loaded, options)
        recorded = conforming_reading(loaded, recorded, others, rtol)
        report = audit_trace(loaded, recorded, rtol, **shared)
        if any(c.role == CONFORMITY and c.verdict == REFUTED for c in report.claims):
            from certify.commands.audit.diagnose.causes import add_diagnosis

            add_diagnosis(report, loaded, recorded, rtol)
    return report


def _loaded(problem: Source, trace: Any, options: Options) -> Problem:
    """An operator file may leave its dimension to the table."""
    try:
        return load(problem)
    except BadInput as error:
        if "dimension" not in str(error) or not (n := operator_dimension(trace, options)):
            raise
    return load(problem, dimension=n)
