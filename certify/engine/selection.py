"""`--claims`: judge only some claims, and say which were left out. check, prove and audit share it.

problem = select(problem, "fejer,solution")   # `Setting.claims` now holds only these
skipped = left_out(problem, ids)              # before the work, as it refuses an unknown id
mention(report, problem, skipped)
"""

from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from typing import TypeAlias

from certify.engine.problem import Problem
from certify.engine.report import Report, listed
from certify.errors import BadInput

Claims: TypeAlias = str | Iterable[str] | None  # ids, as a list or with commas; None for all


def select(problem: Problem, claims: Claims) -> Problem:
    if claims is None:
        return problem
    given = list(claims) if isinstance(claims, list | tuple | set | frozenset) else [claims]
    texts = [text for text in given if isinstance(text, str)]
    ids = {id.strip() for text in texts for id in text.split(",")} - {""}
    if not ids or len(texts) < len(given):
        raise BadInput("claims must name at least one claim by its id, as in fejer,solution")
    return replace(problem, selected=frozenset(ids))


def left_out(problem: Problem, available: Iterable[str]) -> list[str]:
    """Those of a command's claims that are not selected."""
    ids = list(dict.fromkeys(available))
    for id in sorted((problem.selected or frozenset()) - set(ids)):
        close = "".join(f"did you mean {near!r}? " for near in get_close_matches(id[:60], ids, 1))
        raise BadInput(
            f"{problem.name}: this command has no claim {id[:60]!r}; "
            f"{close}{'It' if close else 'it'} has {listed(ids)}"
        )
    return [id for id in ids if not problem.wants(id)]


def mention(report: Report, problem: Problem, skipped: list[str]) -> Report:
    """Record the selection, as `selected` and `left_out`, so that `verify` can repeat it.

    The notes from reading the problem go in too.
    """
    report.notes[:0] = problem.notes
    if problem.selected is not None:
        report.details |= {"selected": sorted(problem.selected), "left_out": skipped}
    if skipped:
        report.notes.insert(0, f"Left out, and not judged: {listed(skipped)}.")
    return report
