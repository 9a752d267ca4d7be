"""Read a theorem: a method and its claims, with no problem."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certify.algorithms.methods.quantities import definition_of
from certify.algorithms.methods.statements import SOURCE, Statement, symbols_of
from certify.algorithms.registry import ALGORITHMS
from certify.analysis.proofs import texts
from certify.engine.algorithm import Algorithm
from certify.engine.problem import Problem
from certify.engine.report import FORMAT
from certify.formats.documents import plain
from certify.formats.files import read_document
from certify.formats.method_files import Origin, read_algorithm
from certify.formats.own_claims import read_own_claims
from certify.formats.problems import Source, examples, load
from certify.formats.values import Reading, Value, match
from refimpl.formulas.notation import as_text
from refimpl.methods import BUNDLED, StatedClaim

_OF_A_PROBLEM = ("problem", "start", "solution", "region", "parameters", "constants", "title")


@dataclass(frozen=True)
class Wording:
    source: str
    formula: str


@dataclass(frozen=True, eq=False)
class TheoremFile:
    name: str  # where it came from, for messages
    title: str
    document: dict[str, Any] = field(repr=False)  # as JSON, standing alone
    algorithm: Algorithm = field(repr=False)
    text: str = field(repr=False)  # what the checker reads
    wordings: dict[str, Wording] = field(repr=False)  # of each claim
    hints: dict[str, Any] = field(repr=False)  # each claim's `weights`, or its paper's proof
    numbers: tuple[str, ...] = ()
    starred: tuple[str, ...] = ()  # the names of [solution]
    remarks: list[str] = field(default_factory=list)


def is_theorem(source: Source) -> bool:
    if isinstance(source, Problem) or not (isinstance(source, Mapping) or os.path.isfile(source)):
        return False
    document = source if isinstance(source, Mapping) else read_document(Path(source))
    keys = {
        match(str(key), ["algorithm", "method", "problem", "start", "verdict", "groups"])
        for key in document
    }
    return bool(keys & {"algorithm", "method"}) and not keys & {
        "problem",
        "start",
        "verdict",
        "groups",
    }


def load_theorem(source: Source) -> TheoremFile:
    """Of a problem, only the algorithm and the claims are taken. A method may be given by name."""
    if is_theorem(source):
        if isinstance(source, Mapping):
            return theorem_from(source, "the theorem", Path())
        path = Path(source)  # type: ignore[arg-type]
        return theorem_from(read_document(path), str(path), path.parent, path)
    is_name = isinstance(source, str) and not os.path.isfile(source)
    if is_name and (source in BUNDLED or (source in ALGORITHMS and source not in examples())):
        return theorem_from({"algorithm": source}, str(source), Path())
    problem = load(source)
    problem.require_algorithm()
    kept = {key: value for key, value in problem.document.items() if not match(key, _OF_A_PROBLEM)}
    return theorem_from(kept, problem.name, Path())


def theorem_from(
    given: Any, name: str, folder: Path | None = None, path: Path | None = None
) -> TheoremFile:
    """With no `folder`, as for the theorem inside a report, other files are refused."""
    root = Value(plain(given, name, folder), "", Reading(name, is_saved=folder is None))
    algorithm, _ = read_algorithm(root, folder, path)
    keys = root.table(
        [], ["algorithm", "method", "format", "title", "parameters", "constants", "claims"]
    )
    if "format" in keys:
        keys["format"].whole(1, FORMAT)
    with Origin(name, path).blamed():
        own = read_own_claims(keys["claims"], algorithm) if "claims" in keys else ()
    remarks: list[str] = []
    if definition := definition_of(algorithm):
        method, tables = texts.method_table(definition), list[dict[str, Any]]()
        stated, hints = (*definition.claims, *own), dict[str, Any]()
        wordings = {claim.id: Wording(claim.source, claim.formula) for claim in algorithm.claims}
        numbers, starred, title = texts.numbers_of(definition), definition.starred, definition.title
    else:
        from certify.algorithms.tracing import traced

        trace = traced(algorithm)
        if own and trace.has_list:
            keys["claims"].fail(
                f"{algorithm.name} takes any number of operators in turns, so claims of your own "
                "cannot be decided for its class; write your arrangement as a method file"
            )
        remarks = trace.remarks
        method, tables, stated, hints = trace.method, list(trace.claims), own, dict(trace.proofs)
        wordings = {claim.id: Wording(claim.source, claim.formula) for claim in algorithm.claims}
        numbers, starred, title = (), algorithm.method.state, algorithm.name
    symbols = symbols_of(algorithm) if own else {}
    wordings |= {claim.id: Wording(SOURCE, Statement(claim, symbols).text) for claim in own}
    hints |= {claim.id: texts.hints_of(claim) for claim in stated}
    values = _fixed_values(keys, method, stated)
    tables += [texts.claim_table(claim, values.get(claim.sharpest or "")) for claim in stated]
    sharpest = {claim.sharpest for claim in stated}
    text = texts.theorem_text(
        method, tables, {n: a for n, a in values.items() if n not in sharpest}
    )
    title = (
        keys["title"].text()
        if "title" in keys
        else title or (path.stem if path else algorithm.name)
    )
    return TheoremFile(
        name, title, root.raw, algorithm, text, wordings, hints, numbers, starred, remarks
    )


def _fixed_values(
    keys: dict[str, Value], method: Mapping[str, Any], claims: tuple[StatedClaim, ...]
) -> dict[str, str]:
    assumed = (
        value for part in method["parts"].values() for key, value in part.items() if key != "is"
    )
    constants = [a for a in assumed if isinstance(a, str) and a.isidentifier()]
    constants = [
        *constants,
        *method.get("constants", ()),
        *(c.sharpest for c in claims if c.sharpest),
    ]
    known = {
        "parameters": method["parameters"],
        "constants": [
            name for name in dict.fromkeys(constants) if name not in method["parameters"]
        ],
    }
    values = {}
    for table, names in known.items():
        for name, value in keys[table].table([], names).items() if table in keys else ():
            formula = value.formula(["k"])
            if formula.variables:
                value.fail(
                    "a theorem's parameters do not depend on k; write the schedule into the step, "
                    "as halpern does"
                )
            values[name] = as_text(formula)
    return values
