"""Read the probabilities of scenarios."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from certify.parts.facts import Impostor
from certify.parts.keys import Value

FEWEST_DECIMALS, MOST_DECIMALS = 3, 7  # 0.33 may be a slip, and float32 is good to 7


def read_probabilities(value: Value, count: int | None) -> list[Fraction]:
    """They add up to 1. Those that miss it by the rounding of their last digits are scaled."""
    found = [item.at_least(0, strictly=True) for item in value.written_out().items(count)]
    if not all(isinstance(p, Fraction) for p in found):
        value.fail("they must be rational, so that their sum is known to be 1")
    if (whole := sum(found)) == 1:
        return found
    digits = range(FEWEST_DECIMALS, MOST_DECIMALS)
    decimals = next(
        (d for d in digits if all(10**d % p.denominator == 0 for p in found)), MOST_DECIMALS
    )
    if abs(whole - 1) > Fraction(len(found), 2 * 10**decimals):
        shown = f"{float(whole):.10g}" if whole < 10**100 else "far more"
        value.exclude(f'they add up to {shown}, and must add up to 1; write thirds as "1/3"')
    value.note(
        f"they miss a sum of 1 by {float(abs(whole - 1)):.2g}, so each was divided by their sum"
    )
    return [p / whole for p in found]


def plain_mean(
    build: Callable[..., Any], arguments: Mapping[str, Any], key: str
) -> Iterator[Impostor]:
    if len(set(given := arguments.get(key, ()))) > 1:
        equal = {**arguments, key: [Fraction(1, len(given))] * len(given)}
        words = "The probabilities are ignored: the scenarios are averaged with equal weights."
        yield Impostor("plain-mean", words, build, equal)
