"""Verify a fixture file."""

from collections import Counter

import numpy as np

from certify.arithmetic.plain import Plain
from certify.commands.audit.compare.conformity import first_failure
from certify.commands.fixtures.subjects import column_names
from certify.commands.verify.cases import Cases
from certify.commands.verify.orbits import verify_orbit
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry, Unfounded, shown
from certify.engine.problem import Problem, realise
from certify.engine.running import MAX_DIGITS
from certify.formats.traces import Options, read_trace


def verify_fixtures(stored: Entry, review: Review) -> None:
    meanings, ids = stored.get("flags", {}).of_type(dict), Counter[str]()
    for group in stored["groups"].members():
        cases = group["cases"].members()
        for case in cases:
            ids[case["id"].of_type(str)] += 1
            for flag in case.get("flags", []).members():
                if flag.of_type(str) not in meanings:
                    flag.fail(f"the file's `flags` do not say what {shown(flag.raw)} means")
        try:
            _group(group, cases, review)
        except Unfounded as error:
            review.false(error.entry, str(error))
    if not ids:
        stored["groups"].fail("there are no cases")
    for id, count in ids.items():
        if count > 1:
            review.false(f"cases[{shown(id)}].id", f"{count} cases have this id")


def _group(group: Entry, cases: list[Entry], review: Review) -> None:
    problem = group["problem"].problem()
    with Plain():
        if not (problem.algorithm or realise(problem.recipe).single_valued):
            raise Unfounded(group["problem"].path, "a set-valued operator has no one result")
    judge = Cases(problem, review)
    for case in cases:
        judge.judge(case)
        review.checked += 1
    if "orbit" in group:
        _orbit(problem, group["orbit"], review)
    for trace in group.get("wrong_traces", []).members():
        _wrong_trace(problem, trace, review)


def _orbit(problem: Problem, orbit: Entry, review: Review) -> None:
    if problem.algorithm is None:
        raise Unfounded(orbit.path, "an operator file has no orbit")
    verify_orbit(problem, orbit["iterates"], review, digits=orbit["digits"].whole(1, MAX_DIGITS))
    if "float64" in orbit:
        steps = orbit["float64"]["steps"]
        if steps.whole() >= len(orbit["iterates"].raw):
            review.false(steps.path, "it is beyond the orbit's last iterate")
        note = "An orbit's `float64` entry is an estimate, and is not recomputed."
        review.notes += [note] * (note not in review.notes)


def _wrong_trace(problem: Problem, stored: Entry, review: Review) -> None:
    rows = [[value.double() for value in row.members()] for row in stored["rows"].members()]
    columns = column_names(problem)
    if stored["columns"].raw != columns or {len(row) for row in rows} != {len(columns)}:
        raise Unfounded(stored.path, f"the problem's columns are {shown(columns)}")
    trace = read_trace(np.array(rows), problem, Options(precision="float64", layout="rows"))
    failure, step = first_failure(problem, trace, arithmetic=Plain()), stored["step"]
    if failure is None:
        review.unmatched(step.path, "every step of this trace conforms")
    elif not failure.refuted:
        review.doubt(step.path, f"step {failure.step} is too close to call")
    elif failure.step != step.whole():
        review.unmatched(
            step.path, f"it says {step.raw}, but the first wrong step is {failure.step}"
        )
