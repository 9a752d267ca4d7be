"""The names of a theorem, and of each step of a formal run."""

from collections.abc import Callable, Collection
from functools import partial

from .algebra import Number
from .errors import Mistyped, Rejected
from .formulas import Scope
from .parts import Term
from .syntax import Tree
from .theorem import Theorem
from .world import World


class Common(Scope):
    """What all steps share: the parameters, the constants, the solution and the start."""

    def __init__(self, world: World, theorem: Theorem, numbers: Collection[str]) -> None:
        super().__init__(world, None, {})
        self.theorem, self.numbers = theorem, numbers
        self.steps: dict[str, Step] = {}  # by the mark that their names carry

    def name(self, name: str) -> Term:
        if name not in self.terms:
            self.terms[name] = self._meaning(name)
        return self.terms[name]

    def _meaning(self, name: str) -> Term:
        theorem, tree = self.theorem, ("name", name)
        plain, bracket, mark = name.partition("[")
        if bracket + mark in self.steps and bracket:
            return self.steps[bracket + mark].name(plain)
        if name in theorem.fixed:
            return Term(self.number(theorem.fixed[name]), tree)
        if name in theorem.symbols:
            return Term(self.world.variable(name), tree)
        if name.removesuffix("_next") in theorem.symbols:
            return self.name(name.removesuffix("_next"))
        if name in self.world.letters:
            return Term(self.world.letters[name], tree)
        if name.endswith("_star"):
            return self.anything(name.removesuffix("_star"), name)
        if name.endswith("0") and name[:-1] in theorem.state:
            return self._start(name[:-1])
        raise Rejected(f"the name {name} has no meaning here")

    def _start(self, entry: str) -> Term:
        if entry not in self.theorem.start:
            return self.anything(entry, f"{entry}0")
        start = Step(self, "[0]", Term(Number.of(0), ("number", "0")), is_first=True)
        label = ("name", f"{entry}0")
        with self.world.checking():
            return Term(self.typed(entry, start.term(self.theorem.start[entry], label)), label)

    def anything(self, entry: str, label: str) -> Term:
        tree = ("name", label)
        is_number = entry in self.numbers
        return Term(self.world.variable(label) if is_number else self.world.free_vector(tree), tree)

    def typed(self, entry: str, term: Term) -> Number:
        if isinstance(term.value, Number) != (entry in self.numbers):
            raise Mistyped(f"{entry} is a number at one step, and a vector at another")
        return self.world.finite(term.value)

    def define(self, name: str, term: Term) -> bool:
        is_symbol = name in self.theorem.symbols and name not in self.theorem.fixed
        is_free = isinstance(term.value, Number) if is_symbol else name.endswith("_star")
        if is_free and name not in self.terms:
            self.terms[name] = Term(self.world.finite(term.value), ("name", name))
            return True
        return False


class Step(Scope):
    """One step. Its state is the start, or what `previous` leaves, or else anything.

    A line is evaluated when it is first needed. In formulas its names carry `mark`, as in y[2].
    """

    def __init__(
        self,
        common: Common,
        mark: str,
        k: Term,
        previous: "Step | None" = None,
        is_first: bool = False,
    ) -> None:
        super().__init__(common.world, common, {"k": k})
        self.common, self.theorem, self.mark = common, common.theorem, mark
        self.previous, self.is_first = previous, is_first
        self.following_mark: str | None = None  # if set, x_next is written as the next step's x

    def name(self, name: str) -> Term:
        if name in self.terms:
            return self.terms[name]
        if name in self.theorem.lines:
            label = self._label(name)
            with self.world.checking():
                term = self.term(self.theorem.lines[name], label)
            if (entry := name.removesuffix("_next")) != name and entry in self.theorem.state:
                self.common.typed(entry, term)
            self.terms[name] = Term(term.value, label)
        elif name not in self.theorem.state:
            return self.common.name(name)
        elif self.previous:
            self.terms[name] = self.previous.name(f"{name}_next")
        elif self.is_first:
            self.terms[name] = self.common.name(f"{name}0")
        else:
            self.terms[name] = self.common.anything(name, name + self.mark)
        return self.terms[name]

    def _label(self, name: str) -> Tree:
        entry = name.removesuffix("_next")
        if self.following_mark is not None and entry in self.theorem.state:
            return ("name", entry + self.following_mark)
        return ("name", name + self.mark)

    def define(self, name: str, term: Term) -> bool:
        is_free = not self.previous and not self.is_first and name in self.theorem.state
        if is_free and name not in self.terms:
            self.terms[name] = Term(self.common.typed(name, term), ("name", name + self.mark))
            return True
        return False

    def function(self, name: str) -> Callable[..., Term] | None:
        return partial(self._local, name) if name in self.theorem.functions else None

    def _local(self, name: str, *arguments: Term) -> Term:
        names, body = self.theorem.functions[name]
        if len(names) != len(arguments):
            raise Rejected(f"{name} takes {len(names)} argument(s)")
        return self.within(dict(zip(names, arguments, strict=True))).term(body)

    def take(self) -> None:
        for name in (*self.theorem.state, *self.theorem.lines):
            self.name(name)
        for entry in self.theorem.state:
            self.name(f"{entry}_next")


class Abbreviation(Scope):
    """One name of a claim's `let`. Its formula sees only the names before it.

    It is evaluated only where it is used, so that no step is taken in vain.
    """

    def __init__(self, outer: Scope, name: str, tree: Tree) -> None:
        super().__init__(outer.world, outer, {})
        self.own, self.meaning = name, partial(outer.term, tree)

    def name(self, name: str) -> Term:
        if name == self.own and name not in self.terms:
            self.terms[name] = self.meaning()
        return super().name(name)
