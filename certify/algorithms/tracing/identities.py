"""Whether the proof identities of an algorithm's claims hold, for all parts and parameters."""

from typing import NamedTuple

from certify.algorithms.tracing.method import STRINGS, Trace, traced
from certify.algorithms.tracing.parts import Strings
from certify.analysis.proofs.papers import identities_hold
from certify.analysis.proofs.texts import theorem_text
from certify.engine.algorithm import Algorithm


class Identity(NamedTuple):
    """The slack of `statement` is a weighted sum of the slacks of `premises`, if it `holds`."""

    claim: str
    statement: str
    premises: tuple[str, ...]
    holds: bool


_judged: dict[int, tuple[Trace, tuple[Identity, ...]]] = {}


def identities(algorithm: Algorithm, strings: Strings = STRINGS) -> tuple[Identity, ...]:
    """The weights' signs are left to `prove --class`, which takes longer.

    >>> from certify.algorithms.registry import ALGORITHMS
    >>> [(identity.claim, identity.holds) for identity in identities(ALGORITHMS["cq"])]
    [('fejer', True)]
    """
    trace = traced(algorithm, strings)
    if id(trace) not in _judged:
        verdicts = identities_hold(theorem_text(trace.method, [], {}), trace.proofs)
        found = (
            Identity(
                id,
                algorithm.claim(id).formula,
                tuple(dict.fromkeys(p.words for p in proof.premises())),
                verdicts[id],
            )
            for id, proof in trace.proofs.items()
        )
        _judged[id(trace)] = trace, tuple(found)
    return _judged[id(trace)][1]
