"""Write a solution of the program as the terms of a certificate."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from math import lcm
from typing import Any

from certify.analysis.proofs.programs import Program
from certify.analysis.proofs.squares import Square, squares_of
from certify.analysis.proofs.systems import Solution
from certify.checker.derivation import Fact
from certify.checker.syntax import Tree, parse, substituted, written

MAX_CLEARED = 100  # a square's fractions are cleared if their common denominator is at most this


def term(weight: str, by: str, link: Tree) -> dict[str, str]:
    return {"weight": weight, "by": by, "fact": written(link)}


def combination(summands: Iterable[tuple[str, Tree]]) -> Tree:
    """Of vectors, from the text of each one's coefficient. Those that are added come first."""
    total = None
    for coefficient, tree in sorted(summands, key=lambda summand: summand[0].startswith("-")):
        size = coefficient.removeprefix("-")
        if size != "1":
            tree = (
                ("/", tree, parse(size[2:])) if size.startswith("1/") else ("*", parse(size), tree)
            )
        if total is None:
            total = tree if size == coefficient else ("neg", tree)
        else:
            total = ("+" if size == coefficient else "-", total, tree)
    assert total is not None
    return total


def terms(
    program: Program,
    facts: Sequence[Fact],
    solution: Solution,
    text: Callable[[Any], str] = str,
    is_usable: Callable[[Square], bool] = lambda square: True,
) -> Iterator[dict[str, str]]:
    for fact, weight in zip(facts, solution.weights, strict=True):
        if weight:
            yield term(text(weight), fact.by, fact.link)
    multipliers: dict[tuple[str, Tree], list[tuple[str, Tree]]] = {}
    for (by, link, vector), weight in zip(program.free, solution.multipliers, strict=True):
        if weight and vector is None:
            yield term(text(weight), by, link)
        elif weight and vector is not None:
            multipliers.setdefault((by, link), []).append((text(weight), vector.tree))
    for (by, link), summands in multipliers.items():
        yield term("1", by, substituted(link, {"_v": combination(summands)}))
    for block, matrix in reversed(list(zip(program.blocks, solution.blocks, strict=True))):
        for weight, row in map(_cleared, squares_of(matrix, is_usable)):
            combined = combination((text(a), block.basis[i].tree) for i, a in row.items())
            yield term(text(weight), block.by, substituted(block.pattern, {"_v": combined}))


def _cleared(square: Square) -> Square:
    weight, row = square
    if (
        isinstance(weight, Fraction)
        and (n := lcm(*(a.denominator for a in row.values()))) <= MAX_CLEARED
    ):
        return weight / n**2, {i: a * n for i, a in row.items()}
    return square
