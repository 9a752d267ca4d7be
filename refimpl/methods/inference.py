"""Find which names of a method are numbers, and which of its vectors share a space.

A file does not say that FISTA's t is a number: it is one because its formulas make sense only so.
Each name is tried as a vector first. If no choice fits, the one with the fewest faults shows the
author's mistake.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from refimpl.formulas import Formula, FormulaError
from refimpl.formulas.tree import constant
from refimpl.formulas.vocabulary import NUMBER, Vocabulary
from refimpl.methods.definition import part_labels
from refimpl.methods.entries import Entry, MethodError

MAX_ATTEMPTS = 400  # for each number of faults


class Usage(NamedTuple):
    """A formula of the method. If it gives a name its value, `defines` is that name."""

    entry: Entry
    formula: Formula
    defines: str = ""


class Attempt(NamedTuple):
    vocabulary: Vocabulary
    faults: list[MethodError]
    squares: dict[str, Entry]


class _Unchosen(Exception):
    """A formula uses a name that is not yet taken to be a vector or a number."""


def infer(vocabulary: Vocabulary, owners: Mapping[str, str], usages: Sequence[Usage]) -> Attempt:
    """`owners` maps each open name to the one whose space it has, as x_next and x0 to x."""

    def attempts(chosen: dict[str, str], allowed: int) -> Iterator[Attempt | None]:
        try:
            attempt = _attempt(vocabulary, owners, usages, chosen, allowed)
        except _Unchosen as unchosen:
            (name,) = unchosen.args
            for space in (f"space of {name}", NUMBER):
                yield from attempts(chosen | {name: space}, allowed)
        else:
            has_vector = any(attempt.vocabulary.names.values())
            yield attempt if len(attempt.faults) <= allowed and has_vector else None

    for allowed in (0, 1, 2, len(usages)):
        if found := next(filter(None, islice(attempts({}, allowed), MAX_ATTEMPTS)), None):
            if found.faults:
                raise found.faults[0]
            return found
    raise AssertionError("with every fault allowed, the first attempt is good enough")


def _attempt(
    vocabulary: Vocabulary,
    owners: Mapping[str, str],
    usages: Sequence[Usage],
    chosen: dict[str, str],
    allowed: int,
) -> Attempt:
    class Names(dict[str, str]):
        def __missing__(self, name: str) -> str:
            raise _Unchosen(owners[name]) if name in owners else KeyError(name)

    defined = {usage.defines for usage in usages}
    names = Names({n: own for n, own in vocabulary.names.items() if n not in {*owners, *defined}})
    names.update({name: chosen[owner] for name, owner in owners.items() if owner in chosen})
    attempt = Attempt(replace(vocabulary.copy(), names=names), [], {})
    spaces = attempt.vocabulary.spaces
    for entry, formula, name in usages:
        try:
            space = attempt.vocabulary.space(formula)
            if name not in owners:
                names.update({name: space} if name else {})
            elif bool(space) == bool(names[name]):
                spaces.join(names[name], space)
            elif formula != constant(0) or name != owners[name]:
                raise FormulaError(_mismatch(name, owners[name], bool(space)))
        except FormulaError as error:
            attempt.faults.append(MethodError(str(error), entry))
        except KeyError:  # it uses a line that has a fault already
            continue
        if len(attempt.faults) > allowed:
            return attempt
        for matrix in vocabulary.matrices:
            if len({*map(spaces.find, part_labels(matrix, "matrix"))}) == 1:
                attempt.squares.setdefault(matrix, entry)
    if not attempt.faults:
        attempt.vocabulary.names = {name: names[name] for name in vocabulary.names}
    return attempt


def _mismatch(name: str, owner: str, is_vector: bool) -> str:
    given, used = ("a vector", "a number") if is_vector else ("a number", "a vector")
    fix = "take sq(v), norm(v) or dot(a, b)" if is_vector else "multiply it by a vector"
    return f"this makes {name} {given}, but {owner} is used as {used}; {fix}"
