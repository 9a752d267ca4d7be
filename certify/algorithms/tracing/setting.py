"""Any problem of an algorithm, and its step on it."""

import re
from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from types import SimpleNamespace
from typing import Any

from certify.algorithms.tracing import parts
from certify.algorithms.tracing.classes import CLASSES, Class
from certify.algorithms.tracing.values import (
    Traced,
    TracedNumber,
    TracedVector,
    tree_of,
    vector_call,
)
from certify.checker.syntax import Tree, written
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.context import Reference, Setting
from refimpl.arithmetic import current
from refimpl.driver import Anchored
from refimpl.formulas.notation import in_ascii

STEP = 1  # claims may add checks at step 0 that need coordinates
MAPS = ("minimiser", "subgradient", "armijo_point", "project_on_cuts", "J_equilibrium", "nearest")


def _number(name: str) -> TracedNumber:
    return TracedNumber(("name", name))


class TracedSetting(Setting):
    """`parameters`, `kinds` and `require` gather what the method's table needs."""

    def __init__(self, algorithm: Algorithm, strings: parts.Strings) -> None:
        self.algorithm, self.cache, self.solution_uses = algorithm, {}, 0
        self.constants = {
            name: SimpleNamespace(value=_number(name), failure=None) for name in algorithm.constants
        }
        problem = SimpleNamespace(constants=self.constants, irrational=False, own_claims=())
        vars(self).update(n=None, arithmetic=current(), problem=problem)
        self.declared = CLASSES.get(algorithm.name, Class())
        self.parameters, self.require = list[str](), list(self.declared.require)
        self.kinds: dict[str, dict[str, Any]] = {}
        self.listed: list[str] = []  # the operators of a list
        self.start = self.point("0")
        self.m = self._method(strings).started_at(*self.start)
        self.reference = Reference(Candidate(self.point("_star")), True, [])

    def point(self, mark: str) -> tuple[TracedVector, ...]:
        return tuple(TracedVector(("name", name + mark)) for name in self.algorithm.method.state)

    def _part(self, key: str, kind: str, name: str) -> Any:
        self.kinds[name] = {
            "is": kind.replace("monotone", "operator"),
            **self.declared.assumed.get(key, {}),
        }
        return parts.OF_KIND[kind](name)

    def _method(self, strings: parts.Strings) -> Any:
        algorithm, arguments = self.algorithm, dict[str, Any]()
        ranges = list(algorithm.ranges(self))
        has_strings = any(field.type == "Control" for field in fields(algorithm.method))
        for field in fields(algorithm.method):
            key, kind = field.name, algorithm.parts.get(field.name, "").partition(":")[0]
            if kind == "operators":
                self.listed = (
                    [f"{key}_{i + 1}" for i in range(1 + max(map(max, strings)))]
                    if has_strings
                    else [key]
                )
                arguments[key] = [self._part(key, "operator", name) for name in self.listed]
            elif kind:
                arguments[key] = self._part(key, kind, key)
            elif field.type == "Control":
                arguments[key] = control = parts.AnyWeights(strings)
                self.parameters += control.names
                self.require += [f"{written(tree_of(weight))} > 0" for weight in control.weights]
            elif field.type == "Parameter":
                grows = any(r.name == key and "nondecreasing" in r.sequence for r in ranges)
                arguments[key] = self._parameter(key.rstrip("_"), grows)
        self.require += (text for r in ranges for text in _comparisons(r))
        method = algorithm.method(**arguments)
        for search in MAPS:  # the identities must hold whatever point these return
            if hasattr(method, search):
                setattr(method, search, partial(_searched, search))
        if hasattr(algorithm.method, "equilibrium"):
            vars(method)["equilibrium"] = parts.AnyOperator("equilibrium")
        return method

    def _parameter(self, name: str, grows: bool) -> Any:
        self.parameters.append(name)
        if not grows:
            return _number(name)
        self.parameters.append(f"{name}_next")
        self.require.append(f"{name}_next >= {name}")
        return lambda k: _number(name + "_next" * (k > STEP))

    def named_step(self, lines: dict[str, Tree]) -> Any:
        """The record, with a name for each of its points. Their formulas are added to `lines`."""
        record = self.m.step(STEP, *self.point(""))
        if isinstance(self.m, Anchored):  # only its place in the cuts matters, not its formula
            cut = record.t if hasattr(record, "t") else record.z
            record = record._replace(x_next=vector_call("nearest", self.start[0], record.x, cut))
        names: dict[Tree, Tree] = {}

        def shortened(tree: Any) -> Any:
            return (
                names.get(tree) or tuple(map(shortened, tree)) if isinstance(tree, tuple) else tree
            )

        # The record's own fields come first, so that they give the names.
        for name, value in sorted(
            _leaves(record), key=lambda leaf: (leaf[1].serial, leaf[0][-1].isdigit())
        ):
            is_repeat = value.tree[0] == "name" or value.tree in names
            if name not in self.m.state and not (is_repeat and name[-1].isdigit()):
                formula = shortened(value.tree)
                while lines.setdefault(name, formula) != formula:  # it differs on this branch
                    name += "_else"
                if not is_repeat or name in record._fields:
                    names.setdefault(value.tree, ("name", name))
        return _mapped(record, lambda value: type(value)(shortened(value.tree)))


def _searched(search: str, *arguments: Any) -> TracedVector:
    return vector_call(search, *(a for a in arguments if isinstance(a, Traced)))


def _comparisons(range_: Any) -> Iterator[str]:
    for end, sign in ((range_.lower, ">"), (range_.upper, "<")):
        if end:
            bound = re.sub(r"(?<=\d)(?=[a-z])", "*", in_ascii(end.text).replace("²", "^2"))
            yield f"{range_.name.rstrip('_')} {sign}{'=' * end.closed} {bound}"


def _leaves(item: Any, name: str = "", place: str = "") -> Iterator[tuple[str, Traced]]:
    """A point inside a list is named by its field and its place, as end_1_2."""
    if isinstance(item, Traced):
        yield name + place, item
    elif hasattr(item, "_fields"):
        for field, member in zip(item._fields, item, strict=True):
            yield from _leaves(member, field, place) if field != "plan" else ()
    elif isinstance(item, tuple):
        for i, member in enumerate(item, start=1):
            yield from _leaves(member, name, f"{place}_{i}")


def _mapped(item: Any, change: Any) -> Any:
    if isinstance(item, Traced):
        return change(item)
    if not isinstance(item, tuple):
        return item
    members = [_mapped(member, change) for member in item]
    return type(item)(*members) if hasattr(item, "_fields") else tuple(members)
