"""What a report on a whole class says in words."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from certify.checker.obligations import set_by_method
from certify.checker.syntax import written
from certify.checker.theorem import Theorem
from certify.engine.report import listed
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED
from certify.formats.theorem_files import TheoremFile

LONGEST_SHOWN = 400  # characters of a counterexample


def summary(theorem: Theorem, results: Sequence[Any], steps: int | None) -> str:
    when = (
        "at every step"
        if steps is None
        else "at step 0"
        if steps == 1
        else f"at steps 0 to {steps - 1}"
    )
    sentences = []
    if len(set_by_method(theorem)) < len(theorem.invariant):
        when += ", from any start that meets the invariant"
    for verdict, one, many, ending in (
        (
            PROVED,
            "holds",
            "hold",
            f"{when}, for every problem that meets the assumptions, in every dimension",
        ),
        (REFUTED, "fails", "fail", "on a problem that meets the assumptions"),
        (UNDECIDED, "is", "are", "undecided"),
    ):
        if ids := [result.id for result in results if result.verdict == verdict]:
            noun, verb = ("claims", many) if ids[1:] else ("claim", one)
            sentences.append(f"The {noun} {listed(ids)} {verb} {ending}.")
    return " ".join(sentences)


def notes(
    file: TheoremFile, theorem: Theorem, results: Sequence[Any], details: dict[str, Any]
) -> list[str]:
    found = (
        [f"Left out, and not judged: {listed(details['left_out'])}."]
        if details.get("left_out")
        else []
    )
    found.append(f"Assumed: {'; '.join(_assumptions(theorem)) or 'nothing'}.")
    if asked := [link for link in theorem.invariant if link not in set_by_method(theorem)]:
        found.append(f"Assumed of the start, where k = 0: {'; '.join(map(written, asked))}.")
    found += file.remarks
    for result in results:
        claim = theorem.claims.get(result.id)
        if claim and claim.first and result.verdict == PROVED:
            found.append(f"The claim {result.id} speaks of the steps from {claim.first} on.")
        if given := list(
            dict.fromkeys(by for by, _ in (claim.given if claim and result.certificate else ()))
        ):
            found.append(
                f"The proof of {result.id} takes these as given, at the step's points: "
                f"{'; '.join(given)}."
            )
        if result.witness:
            found.append(
                f"The counterexample to {result.id}: {_problem(result.witness['problem'])}."
            )
    if any(result.certificate for result in results):
        found.append("--json or -o gives the certificates, which `fejer verify` checks.")
    return found


def _assumptions(theorem: Theorem) -> Iterator[str]:
    for name, assumed in theorem.assumed.items():
        if theorem.parts[name] in ("set", "subspace"):
            yield f"{name} is a closed {theorem.parts[name].replace('set', 'convex set')}"
        elif assumed:
            words = (
                key + (f" ({written(constant)})" if constant else "")
                for key, constant in assumed.items()
            )
            yield f"{name} {'has the' if theorem.parts[name] == 'matrix' else 'is'} {listed(words)}"
    if theorem.require:
        yield ", ".join(map(written, theorem.require))
    if theorem.fixed:
        yield ", ".join(f"{name} = {written(value)}" for name, value in theorem.fixed.items())


def _problem(document: dict[str, Any]) -> str:
    entries = [
        f"{name}{mark} = {_value(value)}"
        for key, mark in (
            ("problem", ""),
            ("parameters", ""),
            ("constants", ""),
            ("start", "0"),
            ("solution", "*"),
        )
        for name, value in document.get(key, {}).items()
    ]
    text = "; ".join(entries)
    return text if len(text) <= LONGEST_SHOWN else "see witness.problem, with --json"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        keys = ", ".join(f"{key} {_value(a)}" for key, a in value.items() if key != "type")
        return f"{value['type']}({keys})" if keys else value["type"]
    return json.dumps(value).replace('"', "")
