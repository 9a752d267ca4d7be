"""All that one proof may speak of: free vectors and numbers, the parts' calls, and known signs.

A convex function may be +∞ at a point where it has no subgradient. Its value there is a variable
that only has lower bounds, and may only be added and scaled. So a proof holds for every large
value in its place, and then for +∞ too. A claim in which it would meet itself is rejected.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from .algebra import Atom, Letter, Number, Vector, number_text
from .assumptions import CALLS
from .errors import Mistyped, Rejected
from .formulas import Scope
from .parts import Part, Sample, Term, same
from .signs import NONNEGATIVE, NONZERO, POSITIVE, UNKNOWN, Sign, Signs
from .syntax import Tree, comparisons, parse, written
from .theorem import Theorem

_WORDS = {POSITIVE: "positive", NONNEGATIVE: "nonnegative", NONZERO: "nonzero"}


class Call(NamedTuple):
    name: str
    arguments: list[Term]
    result: Number | Vector


class World:
    """`hints` are a certificate's `signs`. Each is taken up as soon as it can be checked."""

    def __init__(self, theorem: Theorem, hints: Sequence[str] = ()) -> None:
        self.parts = {n: Part(n, kind, theorem.assumed[n]) for n, kind in theorem.parts.items()}
        self.letters: dict[str, Letter] = {}
        for name, kind in theorem.parts.items():
            if kind == "matrix":
                self.letters[name] = Letter(name, f"{name}t")
                self.letters[f"{name}t"] = Letter(f"{name}t", name)
            elif kind == "subspace":
                self.letters[f"P_{name}"] = Letter(f"P_{name}", f"P_{name}")
        self.signs, self.hints = Signs(), list(hints)
        self.variables = Scope(self, None, {})  # where the hints are read
        self.labels: list[Tree] = []  # of the free vectors
        self.atoms: dict[Atom, None] = {}  # all that were met, in order
        self.calls: list[Call] = []
        self.minima: dict[str, list[Number]] = {}
        self.infinite: set[str] = set()  # the functions' values that may be +∞
        self.is_closed = False  # a certificate may repeat a call, but not make a new one
        self._is_assuming = self._is_reading_hints = False

    def free_vector(self, label: Tree) -> Vector:
        self.labels.append(label)
        self.atoms[atom := Atom(len(self.labels) - 1)] = None
        return Vector([(atom, Number.of(1))])

    def variable(self, name: str, sign: Sign = UNKNOWN) -> Number:
        value = Number.variable(name)
        self.variables.terms[name] = Term(value, ("name", name))
        self.signs.assume(value, sign, name)
        return value

    def least(self, numbers: list[Number]) -> Number:
        if (name := f"min({', '.join(map(number_text, numbers))})") in self.minima:
            return Number.variable(name)
        for a in numbers:
            if all(self.signs.of(b - a) <= NONNEGATIVE for b in numbers):
                return a
        signs = [self.signs.of(a) for a in numbers]
        value = self.variable(name, Sign(range(min(map(min, signs)), min(map(max, signs)) + 1)))
        self.minima[name] = numbers
        for a in numbers:
            self.signs.assume(a - value, NONNEGATIVE, name)
        return value

    def is_finite(self, value: Number | Vector) -> bool:
        return not (self.infinite and isinstance(value, Number) and value.variables & self.infinite)

    def finite(self, value: Number) -> Number:
        if not self.is_finite(value):
            raise Rejected("a function's value that may be +∞ can only be added and scaled")
        return value

    def forbid_two_infinities(self, a: Number | Vector, b: Number | Vector) -> None:
        numbers = [v for v in (a, b) if isinstance(v, Number) and self.infinite]
        if numbers[1:] and numbers[0].variables & numbers[1].variables & self.infinite:
            raise Rejected("a function's value may be +∞, and the formula then meets ∞ − ∞")

    # Signs

    @contextmanager
    def checking(self, is_hypothesis: bool = False) -> Iterator[None]:
        """A hypothesis that holds is defined, so its divisors are not 0. Others must be shown."""
        before, self._is_assuming = self._is_assuming, is_hypothesis
        try:
            yield
        finally:
            self._is_assuming = before

    def require(self, value: Number, wanted: Sign, text: str) -> None:
        if self._is_assuming and not self._is_reading_hints:
            self.signs.assume(value, wanted, f"{text} is {_WORDS[wanted]}")
        elif not self.shows(value, wanted):
            raise Rejected(f"{text} is not known to be {_WORDS[wanted]}")

    def shows(self, value: Number, wanted: Sign) -> bool:
        if not self.signs.of(value) <= wanted:
            self.read_hints()
        return self.signs.of(value) <= wanted

    def read_hints(self) -> None:
        """A hint is an identity, whose right side shows the sign of its left."""
        if self._is_reading_hints:
            return
        self._is_reading_hints = True
        try:
            for hint in list(self.hints):
                with suppress(Rejected):
                    kind, left, right = comparisons(hint)[0]
                    value, sign = self.variables.number(left), self.variables.sign(right)
                    if kind == "=" and self.signs.vanishes(value - self.variables.number(right)):
                        self.signs.assume(value, sign, hint)
                        if len(sign) == 1:  # a weaker sign may be sharpened by later facts
                            self.hints.remove(hint)
        finally:
            self._is_reading_hints = False

    # Calls

    def call(
        self, name: str, arguments: list[Term], label: Tree, result: Vector | None = None
    ) -> Number | Vector | None:
        """A part's answer, or None if no part has this name. Equal calls get equal answers.

        `result` is the answer, where a hypothesis such as T(x) = x gives it.
        """
        if name in self.letters:
            image = _vectors(name, arguments, 1)[0].under(self.letters[name])
            self.atoms.update(dict.fromkeys(image.terms))
            return image
        for call in self.calls:
            if call.name == name and _same_arguments(call.arguments, arguments):
                return call.result
        if (answer := self._answerer(name, len(arguments))) is None:
            return None
        if self.is_closed or self._is_reading_hints:
            raise Rejected(f"the method never calls {written(label)[:80]}")
        self.calls.append(Call(name, arguments, answer(arguments, label, result)))
        return self.calls[-1].result

    def _answerer(self, name: str, count: int) -> Callable[..., Number | Vector] | None:
        for part in self.parts.values():
            for kind, form, arity in CALLS:
                if (part.kind, name, count) == (kind, form.format(part.name), arity):
                    return lambda *rest, p=part, key=(kind, form, arity): self._ask(p, key, *rest)
            if part.name == name and part.kind == "function":
                return lambda arguments, label, _, f=part: self._evaluate(f, arguments)
            if part.name == name and part.kind == "bifunction":
                return lambda *_: Number.variable(f"<{name} {len(self.calls)}>")
            if part.name == name and part.kind == "map":
                return lambda arguments, label, _: self.free_vector(label)
        return None

    def _ask(
        self,
        part: Part,
        key: tuple[str, str, int],
        arguments: list[Term],
        label: Tree,
        result: Vector | None,
    ) -> Vector:
        (v,) = _vectors(part.name, arguments[:1], 1)
        if key[1] == "{}" or (key[1] == "grad_{}" and part.has("smooth")):  # it is single-valued
            for sample in part.at(v):
                if sample.value:
                    return sample.value.value
        if key[1] == "prox_conj_{}" and not part.has("convex"):
            raise Rejected(f"the conjugate of {part.name} tells nothing, unless it is convex")
        if len(arguments) > 1:
            if not isinstance(t := arguments[1].value, Number):
                raise Mistyped(f"the step of {written(label)[:80]} must be a number")
            wanted = NONZERO if key[1] == "solve_{}" else POSITIVE
            self.require(self.finite(t), wanted, written(arguments[1].tree)[:80])
        renamed = {}
        if len(arguments) > 2:
            matrix = arguments[2].value
            if not isinstance(matrix, Letter) or matrix.name == matrix.transpose:
                raise Rejected(f"the third argument of prox_{part.name} must be a matrix")
            renamed = {"K": matrix.name, "Kt": matrix.transpose}
        p = self.free_vector(label) if result is None else result
        scope = Scope(self, None, dict(zip("vt", arguments, strict=False)) | {"p": Term(p, label)})
        self.sample(part, *(scope.term(calling(parse(text), renamed)) for text in CALLS[key]))
        return p

    def _evaluate(self, f: Part, arguments: list[Term]) -> Number:
        (v,) = _vectors(f.name, arguments, 1)
        if not f.at(v) and f.has("smooth"):
            self.call(f"grad_{f.name}", arguments, ("call", f"grad_{f.name}", arguments[0].tree))
        elif not f.at(v):
            self.sample(f, arguments[0], None)
        level = f.at(v)[0].level
        assert level is not None
        return level.value

    def sample(self, part: Part, point: Term, value: Term | None) -> None:
        if value and part.holds(point.value, value.value):
            return
        level = None
        if part.kind == "function":
            variable = Number.variable(f"<{part.name} {len(part.samples)}>")
            earlier = [sample.level for sample in part.at(point.value) if sample.level]
            level = earlier[0] if earlier else Term(variable, ("call", part.name, point.tree))
            names = level.value.variables
            self.infinite = self.infinite - names if value else self.infinite | names
        part.samples.append(Sample(point, value, level))


def calling(tree: Tree, names: dict[str, str]) -> Tree:
    """The tree, with other functions called in place of some."""
    if tree[0] == "call":
        tree = ("call", names.get(tree[1], tree[1]), *tree[2:])
    return tuple(calling(part, names) if isinstance(part, tuple) else part for part in tree)


def _vectors(name: str, arguments: list[Term], count: int) -> list[Vector]:
    values = [argument.value for argument in arguments]
    if len(values) != count or not all(isinstance(value, Vector) for value in values):
        raise Mistyped(f"{name} takes a vector")
    return values


def _same_arguments(first: list[Term], second: list[Term]) -> bool:
    return len(first) == len(second) and all(
        a.value == b.value if isinstance(a.value, Letter) else same(a.value, b.value)
        for a, b in zip(first, second, strict=True)
    )
