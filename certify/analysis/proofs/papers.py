"""Turn a paper's proof identity into the terms of a certificate.

Each premise is recognised as an instance of an assumption, and the sign of its weight is shown on
the range. What is left over, such as a multiple of Px = x, goes to the general search.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from certify.analysis.proofs.effort import Clock, NotFound
from certify.analysis.proofs.programs import Program, as_column, is_data
from certify.analysis.proofs.ranges import SearchingWorld
from certify.analysis.proofs.systems import System, eliminated
from certify.analysis.proofs.writing import term
from certify.arithmetic.rational_functions import Field
from certify.checker.algebra import Number
from certify.checker.derivation import Derivation
from certify.checker.obligations import EVERY_STEP, Obligation, Plan
from certify.checker.signs import Sign
from certify.checker.syntax import ZERO, Tree, comparisons, matches, parse, substituted, written
from certify.checker.theorem import read_theorem
from certify.checker.world import World

_TRUE = (">=", ZERO, ZERO)


class Premise(NamedTuple):
    weights: tuple[Tree, ...]  # whose product is its weight
    link: Tree
    words: str


class PaperProof(NamedTuple):
    """For each comparison of a claim, the premises whose weighted slacks add up to its slack."""

    links: dict[Tree, list[Premise]]

    def premises(self) -> list[Premise]:
        return [premise for premises in self.links.values() for premise in premises]

    def trees(self) -> Iterator[Tree]:
        yield from self.links
        for premise in self.premises():
            yield from (premise.link, *premise.weights)


class _Trusting(World):
    """For identities alone: whatever must be nonzero or positive is taken to be so."""

    def shows(self, value: Number, wanted: Sign) -> bool:
        return True


def _any_step(text: str, id: str | None = None) -> Derivation:
    theorem = read_theorem(text)
    claim, plan = theorem.claims[id] if id else theorem.kept, Plan(invariant=True)
    return Derivation(_Trusting(theorem), theorem, claim, plan, Obligation(EVERY_STEP, _TRUE))


def _field(*values: Number) -> Field:
    return Field(set().union(*(value.variables for value in values)), {})


def identities_hold(text: str, proofs: Mapping[str, PaperProof]) -> dict[str, bool]:
    """By claim. The solution's and the invariant's equations may be used."""
    derivation, slacks = _any_step(text), dict[Tree, Number]()

    def slack(link: Tree) -> Number:
        if link not in slacks:
            slacks[link] = derivation.scope.slack(link)
        return slacks[link]

    def holds(link: Tree, premises: list[Premise]) -> bool:
        weights = (
            reduce(Number.__mul__, map(derivation.scope.number, p.weights), Number.of(1))
            for p in premises
        )
        rest = slack(link) - Number.sum(
            w * slack(p.link) for w, p in zip(weights, premises, strict=True)
        )
        if derivation.world.signs.vanishes(rest) or not derivation.equations:
            return derivation.world.signs.vanishes(rest)
        whole = Program(derivation, as_column(rest), []).system
        field = _field(*(a for column in (whole.target, *whole.free) for a in column.values()))
        system = System(whole.target, [], [], whole.free).mapped(
            lambda a: field.ratio(a.above, a.denominator)
        )
        return len(whole.free) not in eliminated(system.equations().values(), lambda j, _: j)

    return {id: all(holds(*item) for item in proof.links.items()) for id, proof in proofs.items()}


class _Recogniser:
    def __init__(self, derivation: Derivation) -> None:
        self.derivation, self.facts = derivation, list(derivation.facts())
        self.columns: dict[int, dict] = {}

    def instance(self, link: Tree) -> tuple[str, Tree, Number] | None:
        """Why a fact holds, the fact, and the factor that takes its slack to the premise's."""
        one = Number.of(1)
        for fact in self.facts:
            if fact.link == link:
                return fact.by, link, one
        for by, pattern, _ in self.derivation.rules():
            if matches(pattern, link, {}):
                return by, link, one
        try:
            wanted = as_column(self.derivation.scope.slack(link))
            for i, fact in enumerate(self.facts if wanted and link[0] != "=" else ()):
                if i not in self.columns:
                    self.columns[i] = as_column(fact.slack()) if fact.samples else {}
                if (column := self.columns[i]).keys() == wanted.keys():
                    first = next(iter(wanted))
                    if not any(
                        wanted[key] * column[first] - a * wanted[first] for key, a in column.items()
                    ):
                        return fact.by, fact.link, wanted[first] * column[first].inverse()
        except NotFound:
            pass
        return self._as_norm_bound(link)

    def _as_norm_bound(self, link: Tree) -> tuple[str, Tree, Number] | None:
        """Also where the premise writes the image Kv by a name of its own."""
        found: dict[str, Tree] = {}
        if matches(comparisons("_c*sq(_v) >= sq(_w)")[0], link, found):
            v = self.derivation.scope.term(found["_v"])
            for by, pattern, slack in self.derivation.rules():
                if by.startswith("the norm") and not slack(_v=v) - self.derivation.scope.slack(
                    link
                ):
                    return by, substituted(pattern, found), Number.of(1)
        return None


def _squares_in(tree: Tree, weights: tuple[Tree, ...]) -> Iterator[Premise]:
    """A premise such as a‖u‖² + b‖v‖² ≥ 0, as its squares."""
    if tree[0] == "+":
        for part in tree[1:]:
            yield from _squares_in(part, weights)
    elif tree[0] == "*" and tree[2][:2] == ("call", "sq"):
        yield Premise((*weights, tree[1]), (">=", tree[2], ZERO), "")
    elif tree[0] == "/":
        yield from _squares_in(tree[1], (*weights, ("/", parse("1"), tree[2])))
    elif tree != ZERO:
        yield Premise(weights, (">=", tree, ZERO), "")


def _split(premises: Sequence[Premise]) -> Iterator[Premise]:
    for premise in premises:
        if premise.link[::2] == (">=", ZERO):
            pieces = list(_squares_in(premise.link[1], premise.weights))
            if all(piece.link[1][:2] == ("call", "sq") for piece in pieces):
                yield from pieces
                continue
        yield premise


def unmatched(text: str, id: str, premises: Sequence[Premise]) -> list[Premise]:
    """The premises that are no instance of what the method's text assumes."""
    recogniser = _Recogniser(_any_step(text, id))
    return [premise for premise in _split(premises) if not recogniser.instance(premise.link)]


def _factors(tree: Tree) -> Iterator[Tree]:
    if tree[0] == "*":
        yield from (*_factors(tree[1]), *_factors(tree[2]))
    else:
        yield tree


def paper_terms(
    derivation: Derivation, premises: Sequence[Premise], clock: Clock
) -> tuple[list[dict[str, str]], Number]:
    """The terms of the premises that are recognised, and what they leave of the slack."""
    world, scope, recogniser = derivation.world, derivation.scope, _Recogniser(derivation)
    assert isinstance(world, SearchingWorld)
    weights: dict[tuple[str, Tree, tuple[Tree, ...]], Number] = {}
    slacks: dict[Tree, Number] = {}
    for premise in _split(premises):
        clock.tick()
        link = (premise.link[0], *(scope.term(side).tree for side in premise.link[1:]))
        if (found := recogniser.instance(link)) is None:
            continue
        by, fact, weight = found
        on_data = []
        for factor in (factor for tree in premise.weights for factor in _factors(tree)):
            if any(map(is_data, (value := scope.number(factor)).variables)):
                on_data.append(factor)
            else:
                weight = weight * value
        key = by, fact, tuple(on_data)
        weights[key] = weights.get(key, Number.of(0)) + weight
    terms, summands = [], []
    for (by, fact, factors), weight in weights.items():
        ratio = _field(weight).ratio(weight.above, weight.denominator)
        if not weight:
            continue
        if fact[0] != "=" and not world.is_nonnegative(ratio):
            raise NotFound(f"the weight {world.text(ratio)} could not be shown to be nonnegative")
        tree = reduce(
            lambda a, b: b if a == parse("1") else ("*", a, b), factors, parse(world.text(ratio))
        )
        terms.append(term(written(tree), by, fact))
        summands.append(
            scope.number(tree) * (slacks.get(fact) or slacks.setdefault(fact, scope.slack(fact)))
        )
    return terms, derivation.goal - Number.sum(summands)
