"""A group: one problem or operator, with its cases."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from certify.arithmetic.exact import Flint
from certify.engine.problem import Problem
from certify.errors import BadInput
from certify.formats.problems import from_document
from certify.formats.values import standard
from certify.generator.cases import Entries, outcome
from certify.generator.choosing import Chooser
from certify.generator.subjects import Candidate, state_names
from refimpl.errors import STEP_FAILURES, ParameterError

SHARP = 1e-9  # a case whose tolerance is more than this share of its size is a last resort
TASK = 50
NO_DOUBLES = (
    "no vector of doubles was found that lies exactly in C. Scale the problem so that its "
    "equations have whole numbers on the right"
)
Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]  # an ordered map
Outcome = Entries | str  # or why there is none


def cases_of(
    problem: Problem, count: int, seed: int, spread: Spread, progress: Callable[[int], None]
) -> list[Entries]:
    """Up to `count` cases. There are fewer only if the inputs, or the trials, run out."""
    chooser = Chooser(problem, count, seed)
    candidates = islice(chooser, 5 * count + 60)
    identity = _identity(problem)
    cases: list[Entries] = []
    blunt: list[Entries] = []
    errors, reason = 0, NO_DOUBLES
    most_errors = count // 20 + (count > 4)
    while batch := list(islice(candidates, count - len(cases))):
        tasks = [(problem.document, batch[i : i + TASK]) for i in range(0, len(batch), TASK)]
        results = (result for done in spread(_outcomes, tasks) for result in done)
        for candidate, result in zip(batch, results, strict=True):
            if isinstance(result, str):
                reason = result
                continue
            case = _case(problem, identity, candidate, result)
            if "error" in result:
                errors, reason = errors + 1, result["error"]
                if candidate.fails_in_floats and errors <= most_errors:
                    cases.append(case)
            elif candidate.fails_in_floats:
                reason = "the step cannot be taken in float64"
            else:
                size = max(chooser.reach, _size(case["input"]), _size(case["nearest"]))
                (cases if case["tolerance"] <= SHARP * size else blunt).append(case)
            progress(len(cases))
    cases += blunt[: count - len(cases)]
    if all("error" in case for case in cases):
        raise BadInput(f"{problem.name}: no case can be made: {reason}")
    return cases


def _outcomes(task: tuple[dict[str, Any], list[Candidate]]) -> list[Outcome]:
    """Each task reads the problem anew, so that no cache ties a result to the number of jobs."""
    problem = from_document(task[0], "the problem")
    return [_outcome(problem, candidate) for candidate in task[1]]


def _outcome(problem: Problem, candidate: Candidate) -> Outcome:
    try:
        return outcome(problem, candidate.k, candidate.state, Flint())
    except ParameterError as error:
        if candidate.k == 0:
            raise
        return str(error)
    except STEP_FAILURES as error:
        return str(error) or "the step divides by zero"


def _size(state: dict[str, list[float]]) -> float:
    return max(abs(value) for values in state.values() for value in values)


def _identity(problem: Problem) -> str:
    """The problem's text, without the entries that have no bearing on a step."""
    idle = ("title", "format", "solution", "constants", "region", "properties", "claims")
    kept = {key: value for key, value in problem.document.items() if standard(key) not in idle}
    return hashlib.sha256(json.dumps(kept, sort_keys=True).encode()).hexdigest()


def _case(problem: Problem, identity: str, candidate: Candidate, result: Entries) -> Entries:
    given = dict(zip(state_names(problem), map(list, candidate.state), strict=True))
    digest = hashlib.sha256(json.dumps([identity, candidate.k, given]).encode()).hexdigest()
    found = {
        candidate.flag: True,
        "integer": all(value.is_integer() for values in given.values() for value in values),
        "fixed-point": result.get("nearest") == given,
        "tie": "alternatives" in result,
        "undefined": "error" in result,
    }
    return {
        "id": f"{kind_of(problem)}-{digest[:12]}",
        "k": candidate.k,
        "input": given,
        **result,
        "flags": [flag for flag, applies in found.items() if applies],
    }


def kind_of(problem: Problem) -> str:
    """The algorithm's name, or the types of the operator and of its one part: "prox-huber"."""
    if problem.algorithm:
        return problem.algorithm.name
    table = _lowered(_lowered(problem.document)["operator"])
    inner = [_lowered(value) for value in table.values() if isinstance(value, dict)]
    types = [table["type"], *(member["type"] for member in inner if "type" in member)]
    return "-".join(map(standard, types[:2]))


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    return {standard(key): value for key, value in table.items()}
