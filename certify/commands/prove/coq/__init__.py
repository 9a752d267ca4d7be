"""Write a report's proved claims as theorems that Coq checks.

library.v   inner product spaces, and the tactics
terms       a formula in Coq's syntax
statements  one obligation as a theorem: its variables, hypotheses and conclusion
scripts     its proof, from the certificate
"""

from pathlib import Path

from certify.checker.obligations import Plan, obligations
from certify.checker.theorem import read_theorem
from certify.commands.prove.coq.scripts import Script
from certify.commands.prove.coq.statements import Statement
from certify.commands.prove.coq.terms import Inexpressible, comment, identifier
from certify.engine.report import Report

BY_INDUCTION = (
    "The potential does not grow from one step to the next, so it never exceeds its first value. "
    "The last theorem takes that as a hypothesis."
)


def coq_text(report: Report) -> tuple[str, list[str]]:
    """The file, and a note on each part of a proof that it leaves out."""
    theorem, notes = read_theorem(report.details["method"]), []
    blocks = [(Path(__file__).parent / "library.v").read_text(encoding="utf-8")]
    stated: set[str] = set()
    for result in report.claims:
        if not (certificate := getattr(result, "certificate", None)):
            continue
        claim = theorem.claims.get(result.id) or theorem.kept
        plan = Plan(**{key: value for key, value in certificate.items() if key != "proofs"})
        source = f", {result.source}" if result.source else ""
        blocks.append(
            comment(f"{result.id}{source}: {result.formula}" + f". {BY_INDUCTION}" * plan.potential)
        )
        count = 0
        for obligation, proof in zip(
            obligations(theorem, claim, plan), certificate["proofs"], strict=True
        ):
            try:
                statement = Statement(theorem, claim, plan, obligation, proof)
                if (text := statement.text()) not in stated:
                    count += 1
                    name = identifier(f"claim_{result.id}") + f"_{count}" * (count > 1)
                    name += "'" * sum(f"Theorem {name}" in block for block in blocks)
                    script = Script(statement, proof).text()
                    blocks.append(f"{comment(proof['shows'])}\nTheorem {name}{text}\n{script}\n")
                    stated.add(text)
            except Inexpressible as error:
                notes.append(f"The Coq file leaves out {proof['shows']} of {result.id}: {error}.")
                blocks.append(comment(notes[-1]))
    return "\n".join(blocks), list(dict.fromkeys(notes))
