"""Read the claims that a problem file states for itself, as formulas in the step's points."""

from certify.algorithms.methods.quantities import vocabulary_of
from certify.algorithms.methods.statements import SOURCE, Statement, symbols_of
from certify.algorithms.methods.theorem import why_claim_holds
from certify.engine.algorithm import Algorithm
from certify.engine.claim import Claim
from certify.formats.values import Value
from refimpl.methods import StatedClaim
from refimpl.methods.claims import read_claims
from refimpl.methods.entries import Entry

__all__ = ["SOURCE", "as_claims", "read_own_claims"]


def read_own_claims(value: Value, algorithm: Algorithm) -> tuple[StatedClaim, ...]:
    """Raises MethodError.

    Their formulas are evaluated afresh in each arithmetic, so they leave the data rational.
    """
    taken = {"step", *(claim.id for claim in algorithm.claims)}
    # In a saved problem a name's meaning may have come later, and the user's then stands.
    entry, may_hide = Entry(value.raw, value.path), value.reading.is_saved
    return read_claims(entry, vocabulary_of(algorithm), taken, may_hide)


def as_claims(
    stated: tuple[StatedClaim, ...], algorithm: Algorithm, file: str
) -> tuple[Claim, ...]:
    symbols = symbols_of(algorithm) if stated else {}
    return tuple(Statement(own, symbols, file, why_claim_holds).claim(SOURCE) for own in stated)
