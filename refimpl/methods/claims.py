"""Read [[claims]]: those of a method, and those that a problem adds."""

import re
from collections.abc import Collection

from refimpl.formulas import Formula
from refimpl.formulas.notation import in_ascii
from refimpl.formulas.tree import conjuncts
from refimpl.formulas.vocabulary import NUMBER, Vocabulary
from refimpl.methods.definition import StatedClaim
from refimpl.methods.entries import Entry

MAX_CLAIMS = 100
MAX_FIRST_STEP = 10**6
KEYS = ("id", "let", "from", "potential", "sharpest", "weights")


def read_claims(
    entry: Entry, vocabulary: Vocabulary, taken: Collection[str], may_hide: bool = False
) -> tuple[StatedClaim, ...]:
    """`taken` holds the ids in use. With `may_hide`, `let` may give a name a new meaning."""
    items, claims = entry.items(), list[StatedClaim]()
    if len(items) > MAX_CLAIMS:
        entry.fail(f"there are more claims than the limit of {MAX_CLAIMS}")
    for position, item in enumerate(items, start=1):
        keys, used = item.table(["formula"], KEYS), {*taken, *(claim.id for claim in claims)}
        while "id" not in keys and f"claim-{position}" in taken:
            position += 1
        place = keys.get("id") or Entry(f"claim-{position}", f"{item.path}.id")
        id = place.text()
        if not re.fullmatch(r"\w[\w.-]{0,39}", id):
            place.fail("an id has up to 40 letters, digits and hyphens, and no spaces")
        if id in used:
            place.fail(f"there is already a claim {id!r}; choose another id")
        taken = {*taken, id}
        claims.append(_claim(id, keys, vocabulary.copy(), may_hide))
    return tuple(claims)


def read_assertion(entry: Entry, vocabulary: Vocabulary) -> Formula:
    """A chain of comparisons, or a membership. Its spaces are still to be checked."""
    with entry.blamed():
        test = vocabulary.test(entry.text())
    if any(link.kind in ("or", "!=") for link in conjuncts(test)):
        entry.fail("`or` and `!=` are only for the tests of `if` and `first`; use max, min or abs")
    return test


def _claim(id: str, keys: dict[str, Entry], vocabulary: Vocabulary, may_hide: bool) -> StatedClaim:
    sharpest = potential = None
    if "sharpest" in keys:
        sharpest = _new_name(keys["sharpest"], keys["sharpest"].text(), vocabulary, False)
        vocabulary.names[sharpest] = NUMBER
    let = {}
    for key, entry in (keys["let"].named('{ w = "1/r" }') if "let" in keys else {}).items():
        name = _new_name(entry, key, vocabulary, may_hide and in_ascii(key) not in let)
        let[name], vocabulary.names[name] = _value(entry, vocabulary)
        vocabulary.sizes[name] = vocabulary.measure(let[name])
    test = read_assertion(keys["formula"], vocabulary)
    with keys["formula"].blamed():
        vocabulary.space(test)
    if sharpest and all(sharpest not in formula.variables for formula in (test, *let.values())):
        keys["sharpest"].fail(f"the claim does not use {sharpest}; write it into the formula")
    if "potential" in keys:
        potential, space = _value(keys["potential"], vocabulary)
        if space != NUMBER:
            keys["potential"].fail("a potential is a number; for a vector write sq(v)")
    first = keys["from"].formula_text().strip().removesuffix(".0") if "from" in keys else "0"
    if not re.fullmatch("[0-9]{1,7}", first) or int(first) > MAX_FIRST_STEP:
        keys["from"].fail(f"expected the index of a step, from 0 to {MAX_FIRST_STEP:,}")
    weights = keys["weights"].raw if "weights" in keys else None
    return StatedClaim(
        id, test, let, int(first), potential, sharpest, weights, vocabulary, keys["formula"]
    )


def _new_name(entry: Entry, written: str, vocabulary: Vocabulary, may_hide: bool) -> str:
    name = in_ascii(written)
    if not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or not name.isidentifier():
        entry.fail("a name is a letter, then up to 39 letters or digits")
    if name in vocabulary.names and not may_hide:
        entry.fail(f"{name} already has a meaning; choose another name")
    return name


def _value(entry: Entry, vocabulary: Vocabulary) -> tuple[Formula, str]:
    with entry.blamed():
        formula = vocabulary.formula(entry.formula_text())
        return formula, vocabulary.space(formula)
