"""Write a proposed counterexample as a problem file, and have `check` judge it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from certify.algorithms.methods.assumed import assumed_by
from certify.algorithms.methods.constants import why_it_holds
from certify.algorithms.methods.quantities import definition_of, dimension
from certify.analysis.convexity import convex_function
from certify.analysis.proofs.instances import Instance
from certify.arithmetic.exact import Flint
from certify.commands.prove.proving import prove_in
from certify.engine import summary
from certify.engine.checking import Outcomes
from certify.engine.claim import HYPOTHESIS, Missing
from certify.engine.context import Context, Setting
from certify.engine.problem import Problem
from certify.engine.report import listed
from certify.engine.verdict import PROVED, REFUTED
from certify.errors import BadInput
from certify.formats.documents import plain
from certify.formats.problems import from_document
from certify.formats.theorem_files import TheoremFile
from certify.formats.values import match
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.methods import BUNDLED, bundled
from refimpl.parts.samples import Samples

_CONTINUOUS = frozenset(["lipschitz", "cocoercive", "nonexpansive", "firmly-nonexpansive"])
MAX_PROPOSALS = 40


class NoCounterexample(Exception):
    """The problem does not refute the claim. The message says why."""


class Failure(NamedTuple):
    witness: dict[str, Any]  # as `check` gives it
    slacks: list[Fraction | None]  # of each of the claim's comparisons at that step, if exact


def as_problem(
    theorem: TheoremFile, instance: Instance, constants: Mapping[str, str]
) -> dict[str, Any]:
    tables = ("parameters", "constants")
    document = {
        match(key, tables) or key: a
        for key, a in theorem.document.items()
        if not match(key, ["title"])
    }
    name = document.get("algorithm")
    if name in BUNDLED and document["method"] == bundled(name).table:
        del document["method"]
    definition = definition_of(theorem.algorithm)
    named = definition.constants if definition else theorem.algorithm.constants
    free = {
        name: a
        for name, a in instance.values.items()
        if not name.startswith("lambda_") and not name.endswith("_next")
    }
    chosen = {
        "parameters": {name: a for name, a in free.items() if name not in named},
        "constants": {name: a for name, a in free.items() if name in named} | dict(constants),
        "problem": instance.parts,
        "start": {name[:-1]: v for name, v in instance.points.items() if name.endswith("0")},
        "solution": {name[:-5]: v for name, v in instance.points.items() if name.endswith("_star")},
    }
    if definition and not definition.solution:
        del chosen["solution"]
    for key, table in chosen.items():
        if table or key in ("problem", "start"):
            document[key] = document.get(key, {}) | table
    return plain(document, "the counterexample", None)


def failure_on(theorem: TheoremFile, document: Any, id: str, step: int) -> Failure:
    """Raises NoCounterexample, unless every hypothesis holds and the claim fails by this step."""
    slacks: list[Fraction | None] = []

    def observe(context: Context, outcomes: Outcomes) -> None:
        exact = context.setting.arithmetic
        slacks[:] = [
            exact.fraction(o.slack) if o.slack is not None and exact.is_exact(o.slack) else None
            for o in outcomes.get(id, ())
        ]

    try:
        problem = from_document(document, "the counterexample")
        report = summary.check(problem, step + 1, Flint(), False, observe)
        failing = [c.id for c in report.claims if c.role == HYPOTHESIS and c.verdict != PROVED]
        failing += _not_everywhere(problem) + _ill_defined(theorem, problem)
        claim = report.claim(id)
    except (BadInput, KeyError, Missing, Undecided, *STEP_FAILURES) as error:
        raise NoCounterexample(str(error)) from None
    if failing:
        raise NoCounterexample(f"it is not proved to meet {listed(dict.fromkeys(failing))}")
    if report.details["steps_taken"] <= step:
        raise NoCounterexample(f"its run does not reach step {step}")
    return Failure(claim.witness or {} if claim.verdict == REFUTED else {}, slacks)


def _not_everywhere(problem: Problem) -> list[str]:
    """A run meets only some points, but the problem must lie in the class."""
    definition = definition_of(problem.require_algorithm())
    if definition is None:
        return [
            c.id
            for c in prove_in(problem, Flint()).claims
            if c.verdict != PROVED or c.scope != "everywhere"
        ]
    with Flint() as arithmetic:
        c = Context(Setting(problem, arithmetic))
        # `check` has held all pairs of a part's samples to the interpolation theorem.
        by_formula = [
            a for a in assumed_by(definition) if not isinstance(getattr(c.m, a.part), Samples)
        ]
        return [assumed.id for assumed in by_formula if not why_it_holds(c, assumed)]


def _ill_defined(theorem: TheoremFile, problem: Problem) -> list[str]:
    """What a call presumes, wherever it stands. Of a function that is not convex, a part's prox
    may be a mere stationary point.
    """
    definition, lacks = definition_of(theorem.algorithm), []
    called = set(re.findall(r"(\w+)\(", theorem.text))
    applied = set(re.findall(r"(?<!\bin )\b(\w+)\(", theorem.text))
    with Flint() as arithmetic:
        setting = Setting(problem, arithmetic)
        for name, declared in definition.parts.items() if definition else ():
            part, is_convex = getattr(setting.m, name), "convex" in " ".join(declared.assumptions)
            if declared.kind == "operator" and name in called and not part.single_valued:
                lacks.append(f"{name} is single-valued")
            is_continuous = _CONTINUOUS & declared.assumptions.keys()
            if isinstance(part, Samples) and {name, f"J_{name}"} <= applied and not is_continuous:
                # A maximal extension of monotone samples may have to take several values.
                lacks.append(f"{name} is both maximal and single-valued")
            if declared.kind == "function" and called & {f"prox_{name}", f"prox_conj_{name}"}:
                n = dimension(setting, name)
                if not is_convex and (isinstance(part, Samples) or not convex_function(part, n)):
                    lacks.append(f"prox_{name} is a minimiser")
    return lacks


def witnesses(
    theorem: TheoremFile, id: str, instances: Iterable[Instance], constants: Mapping[str, str]
) -> Iterator[dict[str, Any]]:
    """Those of the proposals that `check` confirms."""
    for instance in islice(instances, MAX_PROPOSALS):
        document = as_problem(theorem, instance, constants)
        try:
            found = failure_on(theorem, document, id, instance.step).witness
        except NoCounterexample:
            continue
        if found:
            shown = {
                key: found[key] for key in ("step", "statement", "left", "right") if key in found
            }
            yield shown | {"problem": document}


def is_tight(
    theorem: TheoremFile, witness: Mapping[str, Any], id: str, name: str, value: str
) -> bool:
    """Whether a comparison that fails on the witness has a slack of 0 when `name` has this value.

    The slack is affine in the constant, so it then fails for every value on that side.
    """
    document, step = witness["problem"], witness["step"]
    changed = document | {"constants": document.get("constants", {}) | {name: value}}
    try:
        pairs = zip(
            *(failure_on(theorem, d, id, step).slacks for d in (document, changed)), strict=True
        )
        return any(worse is not None and worse < 0 and best == 0 for worse, best in pairs)
    except NoCounterexample:
        return False
