"""Claims that a problem file states for itself."""

from certify.engine.algorithm import Algorithm
from certify.engine.claim import Claim
from certify.formats.values import Value


def read_own_claims(value: Value, algorithm: Algorithm) -> tuple[Claim, ...]:
    value.fail("claims of one's own are not supported; remove the key")
