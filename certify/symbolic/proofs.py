"""Run an algorithm's own step and its own claims on formal data, and expand each proof."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from functools import partial
from itertools import chain
from types import SimpleNamespace
from typing import Any, NamedTuple

from certify.arithmetic.enclosure import every_branch
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.claim import Claim, Missing, Relation
from certify.engine.context import Context, Reference, Setting
from certify.symbolic import parts
from certify.symbolic.algebra import Formal, FormalMatrix, NotFormal, formal
from refimpl.arithmetic import number
from refimpl.driver import State
from refimpl.errors import LimitError, StepError
from refimpl.parts.subspaces import Subspace

Strings = tuple[tuple[int, ...], ...]
STRINGS: Strings = ((0, 1, 2), (1,), (2, 0))  # of unequal lengths, sharing operators
STEP = 1  # claims may add checks at step 0 that need coordinates
_PARTS: dict[str, Callable[[str], Any]] = {
    "operator": parts.AnyOperator,
    "monotone": parts.AnyOperator,
    "set": parts.AnySet,
    "subspace": parts.AnySubspace,
    "bifunction": parts.AnyBifunction,
    "matrix": FormalMatrix,
}
# Searches inside a step. The identities must hold whatever point these return.
_SEARCHES = ("armijo_point", "project_on_cuts")


class Identity(NamedTuple):
    """The slack of `statement` is a weighted sum of the slacks of `premises`, if it `holds`."""

    claim: str
    statement: str
    premises: tuple[str, ...]
    holds: bool


class Expansion(NamedTuple):
    claim: Claim
    relation: Relation
    premises: tuple[str, ...]
    holds: bool


_verified: dict[int, tuple[Algorithm, tuple[Identity, ...]]] = {}


def identities(algorithm: Algorithm) -> tuple[Identity, ...]:
    """Each identity that the algorithm's claims rest on, and whether it holds on every branch.

    A method that averages strings is taken on three, of one, two and three operators.

    >>> from certify.algorithms.registry import ALGORITHMS
    >>> [(identity.claim, identity.holds) for identity in identities(ALGORITHMS["cq"])]
    [('fejer', True)]
    """
    if id(algorithm) not in _verified:
        found: dict[str, Identity] = {}
        for claim, relation, premises, holds in expansions(algorithm):
            old = found.get(relation.text, Identity(claim.id, relation.text, (), True))
            merged = tuple(dict.fromkeys(old.premises + premises))
            found[relation.text] = old._replace(premises=merged, holds=old.holds and holds)
        _verified[id(algorithm)] = algorithm, tuple(found.values())
    return _verified[id(algorithm)][1]


def expansions(algorithm: Algorithm, strings: Strings = STRINGS) -> Iterator[Expansion]:
    """Every proof, on every branch, with steady parameters and with ones that depend on k."""

    def expand(steady: bool) -> list[Expansion]:
        with Formal("subspace" in algorithm.parts.values()):
            return _on_one_branch(FormalSetting(algorithm, steady, strings))

    for steady in (True, False):
        yield from chain.from_iterable(every_branch(partial(expand, steady)))


class FormalSetting(Setting):
    """Any problem of the algorithm, with any constants, any start and any solution."""

    def __init__(self, algorithm: Algorithm, steady: bool, strings: Strings) -> None:
        self.algorithm, self.cache = algorithm, {}
        self.constants = {
            name: SimpleNamespace(value=formal().unknown(name), failure=None)
            for name in algorithm.constants
        }
        stand_ins: dict[str, Any] = {
            "n": None,
            "arithmetic": formal(),
            "problem": SimpleNamespace(constants=self.constants, irrational=False, own_claims=()),
        }
        vars(self).update(stand_ins)
        self.m = _method(algorithm, steady, strings)
        self.start = self.point("start")
        self.m = self.m.started_at(self.start[0])
        self.reference = Reference(Candidate(self.point("solution")), True, [])

    def point(self, name: str) -> State:
        """A free state. Of where it lies, a proof may use only that it is in L or L⊥."""
        free = {letter: formal().free(name, letter) for letter in self.m.state}
        return tuple(
            home.project(v) if isinstance(home := self.homes.get(letter), Subspace) else v
            for letter, v in free.items()
        )


def _method(algorithm: Algorithm, steady: bool, strings: Strings) -> Any:
    arguments: dict[str, Any] = {}
    for field in fields(algorithm.method):
        name, kind = field.name, algorithm.parts.get(field.name, "").partition(":")[0]
        if kind == "operators":
            count = 1 + max(map(max, strings))
            arguments[name] = [parts.AnyOperator(f"{name}{i}") for i in range(count)]
        elif kind:
            arguments[name] = _PARTS[kind](name)
        elif field.type == "Control":
            arguments[name] = parts.AnyWeights(strings)
        elif field.type == "Parameter":
            in_k = partial(formal().unknown, "parameter", name)
            arguments[name] = in_k(STEP) if steady or name in algorithm.fixed else in_k
    method = algorithm.method(**arguments)
    for search in _SEARCHES:
        if hasattr(method, search):
            setattr(method, search, partial(_searched, search))
    if hasattr(algorithm.method, "equilibrium"):
        vars(method)["equilibrium"] = parts.AnyOperator("equilibrium")
    return method


def _searched(search: str, *arguments: Any) -> Any:
    return formal().free(search, *(a for a in arguments if not isinstance(a, list)))


def _on_one_branch(setting: FormalSetting) -> list[Expansion]:
    """A claim that sums over steps is also taken at a step that inherits from another."""
    found: list[Expansion] = []
    carried: dict[str, Any] = {}
    for name in ("state", "later state"):
        state = setting.point(name)
        try:
            record = setting.m.step(STEP, *state)
        except LimitError:
            raise
        except StepError:  # the step is undefined on this branch
            break
        context = Context(setting, STEP, state, record, at_home=True, carried=carried)
        found += _expanded(context)
        if not (carried := context.carry):
            break
    return found


def _expanded(c: Context) -> Iterator[Expansion]:
    """Each identity once, under the claim that states it, or else the first that uses it."""
    pending = deque((claim, r) for claim in c.setting.claims for r in _relations(claim, c))
    seen: dict[int, Relation] = {}
    while pending:
        claim, relation = pending.popleft()
        if relation.proof is None or id(relation) in seen:
            continue
        seen[id(relation)] = relation
        terms = list(relation.proof())
        rest = relation.slack - sum((weight * term.slack for weight, term in terms), number(0))
        premises = tuple(dict.fromkeys(term.text for _, term in terms))
        yield Expansion(claim, relation, premises, formal().signs(rest) == (0, 0))
        pending += [(claim, term) for _, term in terms]


def _relations(claim: Claim, c: Context) -> list[Relation]:
    """A claim that needs coordinates has no identity. The tests see that none is missed."""
    found: list[Relation] = []
    with suppress(NotFormal, Missing):
        found.extend(claim.relations(c) if claim.moment == "step" else ())
    return found
