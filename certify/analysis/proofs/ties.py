"""Certificates for the commands that judge one problem: they settle its ties, and explain them."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from certify.analysis.proofs import texts
from certify.analysis.proofs.effort import Clock, NotFound, OutOfTime
from certify.analysis.proofs.proving import Prover
from certify.checker import Rejected, check
from certify.checker.theorem import read_theorem
from refimpl.methods import Definition, StatedClaim

SECONDS = 15


def holds_on_class(
    definition: Definition,
    claim: StatedClaim | str,
    values: Mapping[str, Fraction],
    steps: int | None = None,
) -> bool:
    """Whether a claim, or "state", is proved at every step of every run that meets the assumptions.

    `values` fixes parameters and constants. The others range over all that `require` allows.
    With `steps`, only that many steps from the start are asked for.
    """
    fixed = {name: str(value) for name, value in values.items()}
    id, tables, hints = "state", [], []
    if not isinstance(claim, str):
        if claim.sharpest and claim.sharpest not in fixed:
            return False
        id, hints = claim.id, texts.hints_of(claim)
        tables = [texts.claim_table(claim, fixed.get(claim.sharpest or ""))]
    symbols = (*definition.parameters, *definition.constants)
    fixed = {name: value for name, value in fixed.items() if name in symbols}
    text = texts.theorem_text(texts.method_table(definition), tables, fixed)
    numbers = texts.numbers_of(definition)
    return found_certificate(text, id, numbers, tuple(hints), steps) is not None


@lru_cache(maxsize=256)
def found_certificate(
    text: str,
    id: str,
    numbers: tuple[str, ...],
    hints: tuple[str, ...] = (),
    steps: int | None = None,
) -> dict[str, Any] | None:
    """One that the checker accepts, for every step or else for a run of `steps`."""
    try:
        theorem = read_theorem(text)
        prover = Prover(theorem, numbers, Clock(SECONDS))
        claim = theorem.claims.get(id)
        found = prover.prove(claim, steps, hints=hints) if claim else prover.keeps_invariant()
        check(text, id, found)
    except (NotFound, OutOfTime, Rejected):
        return None
    return found
