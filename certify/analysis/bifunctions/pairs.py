"""Pairs of a domain's points at which to try a statement about a bifunction."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice, permutations

from certify.analysis.decisions import failing
from certify.analysis.domains import Domain
from certify.analysis.operators.witnesses import (
    GRAINS,
    short_directions,
)
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Relation
from refimpl.arithmetic import Vector
from refimpl.errors import STEP_FAILURES

Points = tuple[Vector, Vector]
Test = Callable[[Vector, Vector], Iterable[Relation | None]]


def first_failure(test: Test, pairs: Iterable[Points]) -> Relation | None:
    for a, b in pairs:
        with suppress(*STEP_FAILURES):
            if found := next(filter(None, map(failing, test(a, b))), None):
                return found
    return None


def sampled_pairs(domain: Domain, count: int = 20) -> Iterator[Points]:
    return permutations(domain.samples(count), 2)


def pairs_along(domain: Domain, d: Vector) -> Iterator[Points]:
    for short in short_directions(d) if domain.centre is not None else ():
        steps = (short / rigorous().size(short) / 2**bits for bits in GRAINS)
        ends = ((domain.centre + s * step, domain.centre) for step in steps for s in (1, -1))
        yield from islice((pair for pair in ends if domain.holds(*pair)), 1)


def variations(domain: Domain, a: Vector, b: Vector) -> Iterator[Points]:
    """The pair, both ways round, and shorter copies of it that leave room for a third point."""
    yield from ((a, b), (b, a))
    for middle in (v for v in ((a + b) / 2, domain.centre) if v is not None):
        for step in ((a - b) / 2**bits for bits in (2, 6, 12, 40)):
            yield from (
                p for p in ((middle + step, middle), (middle - step, middle)) if domain.holds(*p)
            )
