"""Change one entry of a saved document at a time."""

import json
from fractions import Fraction
from itertools import islice

from certify import BadInput, verify

WORDS = {"title", "summary", "notes", "source", "formula", "reason", "rules", "statement", "text"}
WORDS |= {"premises"}
SWAPS = {
    "proved": ["refuted", "undecided"],
    "refuted": ["proved", "undecided"],
    "undecided": ["proved", "refuted"],
    "run": ["everywhere"],
    "region": ["everywhere"],
    "everywhere": ["run"],
    "hypothesis": ["conclusion"],
    "conclusion": ["hypothesis"],
}


def saved(result):
    return json.loads(json.dumps(result.to_json()))


def exit_code(document):
    try:
        return verify(document).exit_code
    except BadInput:
        return 2


def place(report, id):
    return "claims", [claim["id"] for claim in report["claims"]].index(id)


def changed(document, path, value):
    """A copy with this value at the path. With ..., the entry is dropped."""
    copy = owner = json.loads(json.dumps(document))
    for key in path[:-1]:
        owner = owner[key]
    if value is ...:
        del owner[path[-1]]
    else:
        owner[path[-1]] = value
    return copy


def is_interval(value):
    texts = isinstance(value, list) and len(value) == 2 and all(isinstance(a, str) for a in value)
    return texts and any(mark in "".join(value) for mark in ".e") and is_number(value[0])


def is_number(text):
    try:
        return Fraction(text) is not None
    except ValueError:
        return False


def leaves(item, skipped=(), path=()):
    if isinstance(item, dict):
        for key, value in item.items():
            if key not in WORDS and key not in skipped:
                yield from leaves(value, skipped, (*path, key))
    elif isinstance(item, list) and not is_interval(item):
        for i, value in enumerate(item):
            yield from leaves(value, skipped, (*path, i))
    else:
        yield path, item


def falsehoods(value):
    """Other values of the same kind."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1 if isinstance(value, int) else 2 * value + 1]
    if isinstance(value, list):
        low, high = map(Fraction, value)
        shift = 2 * (high - low) + (abs(high) + 1) / 10**12
        return [[str(low + shift), str(high + shift)]]
    if value is None:
        return ["1"]
    if is_number(value):
        return [str(Fraction(value) + (abs(Fraction(value)) + 1) / 10**12)]
    return SWAPS.get(value, [f"{value}x"])


def survivors(document, skipped=(), stride=1):
    """The single changes outside the problem that `verify` does not call false."""
    return [
        (path, other, code)
        for path, value in islice(
            leaves(document, {"format", "revision", "command", "problem", *skipped}),
            0,
            None,
            stride,
        )
        for other in falsehoods(value)
        if (code := exit_code(changed(document, path, other))) != 1
    ]
